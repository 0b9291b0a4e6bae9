import hashlib

import pytest

from procedures.checks.names import Check
from procedures.messages import BadInput
from procedures.programme import parse_programme
from station.files.programmes import load_programme

PROGRAMME = load_programme("gb18285-2018-a")


def edited(old, new):
    assert PROGRAMME.text.count(old) == 1
    return parse_programme(PROGRAMME.text.replace(old, new)).checks


def test_the_periods():
    periods_h = {c.value: h for c in Check if (h := PROGRAMME.checks.period_h(c))}
    assert periods_h == {
        **dict.fromkeys(("leak", "low-gas", "weather", "flow-meter", "coast-down"), 24),
        **dict.fromkeys(("force", "parasitic"), 30 * 24),
        "load-accuracy": 90 * 24,
        "speed": 365 * 24,
    }


def test_the_digest_is_that_of_the_rules_as_sorted_json():
    """Stored checks carry it. If this fails, a release makes every lane's checks due."""
    text = b'[{"every_h":8760.0,"points_kmh":[25.0,40.0,60.0],"tolerance":{"absolute":0.16}}]'
    assert PROGRAMME.checks.digest(Check.SPEED) == hashlib.sha256(text).hexdigest()[:16]


def test_a_changed_rule_changes_the_digests_of_its_own_checks_alone():
    rules = edited("{ absolute = 25, relative_pct = 4 }", "{ absolute = 50, relative_pct = 4 }")
    changed = {c.value for c in Check if rules.digest(c) != PROGRAMME.checks.digest(c)}
    assert changed == {"span", "low-gas", "five-point"}


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("every_h = 8760", "every_h = 0", "checks.speed.every_h"),
        ("every_h = 8760", "every_h = nan", "checks.speed.every_h"),
        ("every_h = 8760", "every_h = inf", "checks.speed.every_h"),
        ("points_kmh = [25, 40, 60]", "points_kmh = []", "checks.speed.points_kmh"),
        ("points_kmh = [25, 40, 60]", "points_kmh = [250]", "checks.speed.points_kmh"),
        ("from_kmh = 35, to_kmh = 15", "from_kmh = 15, to_kmh = 35", "from_kmh must be above"),
        ("from_kmh = 80", "from_kmh = 20", "at least 32"),
        ("{ absolute = 0.16 }", "{ absolute = 50 }", "checks.speed"),
        ("tolerance = { relative_pct = 2 }", "tolerance = { relative_pct = 90 }", "checks.force"),
        ("[checks.leak]\nevery_h = 24\n", "", "leak"),
    ],
)
def test_a_bad_rule_is_named(old, new, named):
    with pytest.raises(BadInput, match=named):
        edited(old, new)
