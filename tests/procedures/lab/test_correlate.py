import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from procedures.lab.correlate import wilson_pct
from tests.procedures.lab.cases import GONE, agrees, edited, evaluate, numbers


def test_the_regression():
    pairs = edited("correlate")["pollutants"][0]["vehicles"]
    slope, intercept = np.polyfit(pairs["short"], pairs["reference"], 1)
    expected = {
        "regression.HC.slope": slope,
        "regression.HC.intercept": intercept,
        "regression.HC.r2": np.corrcoef(pairs["short"], pairs["reference"])[0, 1] ** 2,
        "regression.HC.matching_short_limit": (0.2 - intercept) / slope,
    }
    agrees(evaluate("correlate"), expected)


def test_wrong_verdicts_for_each_pollutant_and_for_the_vehicle():
    # Vehicles 7 and 9 to 12 are dirty. The short test misses 7, and fails 3 and 8 wrongly.
    # It misses the NOx of vehicle 10 too, but catches that one by its HC.
    expected = {
        "rates.NOx.false_pass_pct": 100 / 4,
        "rates.HC.false_fail_pct": 100 / 7,
        "rates.all.false_pass_of_all_pct": 100 / 12,
        "false_pass_pct": 100 / 5,
        "false_fail_pct": 200 / 7,
        "HC by limit (%).75.short_limit": 67.5,
        "HC by limit (%).75.false_fail_pct": 200 / 7,
        "HC by limit (%).150.false_pass_pct": 300 / 5,
    }
    agrees(evaluate("correlate"), expected)


def test_a_clean_fleet_has_no_false_pass_rate():
    found = evaluate("correlate", {"pollutants.1": GONE, "pollutants.0.reference_limit": 1})
    assert list(found.results) == ["false_fail_pct"]
    assert numbers(found)["rates.HC.false_pass_pct"] is None


def test_the_interval_solves_wilsons_equation():
    for bound in wilson_pct(3, 20):
        p = bound / 100
        assert abs(3 / 20 - p) == pytest.approx(1.96 * (p * (1 - p) / 20) ** 0.5)


@settings(max_examples=20)
@given(st.lists(st.tuples(st.floats(0, 300), st.floats(0, 0.5)), max_size=20))
def test_a_looser_limit_trades_false_fails_for_false_passes(pairs):
    short, reference = zip((1, 0.1), (2, 0.3), (200, 0.1), *pairs, strict=True)
    vehicles = {"short": short, "reference": reference}
    found = evaluate("correlate", {"pollutants.1": GONE, "pollutants.0.vehicles": vehicles})
    table = found.tables["HC by limit (%)"]
    passes, fails = (list(table[k].values.values()) for k in ("false_pass_pct", "false_fail_pct"))
    assert (passes, fails) == (sorted(passes), sorted(fails, reverse=True))
