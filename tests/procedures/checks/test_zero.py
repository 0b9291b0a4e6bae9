import msgspec
import pytest

from procedures.checks.zero import Air, ZeroCheck, judge_zero, rejudge_zero
from procedures.results import ProcedureName
from station.files.programmes import load_programme

RULES = {name: load_programme(f"gb18285-{name}").checks.zero for name in ("2005", "2018-a")}


def judged(edition="2005", procedure="asm", hang_up_ppm=0, **air):
    air = Air(**{"hc_ppm": 2, "co_pct": 0, "no_ppm": 0} | air)
    return judge_zero(RULES[edition], ProcedureName(procedure), True, air, air.hc_ppm + hang_up_ppm)


@pytest.mark.parametrize(
    ("case", "fault"),
    [
        ({"hc_ppm": 6.9}, None),
        ({"hc_ppm": 7}, "ambient air"),
        ({"edition": "2018-a", "hc_ppm": 14.9}, None),
        ({"edition": "2018-a", "hc_ppm": 15}, "ambient air"),
        ({"co_pct": 0.019}, None),
        ({"co_pct": 0.02}, "ambient air"),
        ({"no_ppm": 24.9}, None),
        ({"no_ppm": 25}, "ambient air"),
        ({"no_ppm": 500, "procedure": "idle"}, None),
        ({"hang_up_ppm": 7}, None),
        ({"hang_up_ppm": -30}, None),
        ({"hang_up_ppm": 7.5}, "HC hangs"),
        ({"hang_up_ppm": 20, "procedure": "idle"}, None),
        ({"hang_up_ppm": 21, "procedure": "idle"}, "21 ppm, and 20 is allowed"),
    ],
)
def test_each_limit_at_its_edge(case, fault):
    check = judged(**case)
    assert check.passed is (fault is None)
    assert fault is None or fault in str(check.failure)


def test_a_check_that_did_not_get_to_its_end_has_not_passed():
    assert "could not zero" in str(judge_zero(RULES["2005"], None, zeroed=False).failure)
    assert not ZeroCheck(points=judged().points[:-1]).passed
    assert not ZeroCheck(points=()).passed


def test_judging_again_goes_by_the_rules_and_not_by_the_stored_limits():
    def again(points):
        return rejudge_zero(RULES["2005"], ProcedureName.ASM, ZeroCheck(points=tuple(points)))

    assert again(judged().points) == judged()
    lax = [msgspec.structs.replace(point, allowed=99) for point in judged(hang_up_ppm=30).points]
    assert not again(lax).passed
    for left_out in range(5):
        assert not again(p for i, p in enumerate(judged().points) if i != left_out).passed
