import pytest
from pytest import approx

from tests.station.end_to_end.runs import MOTORCYCLE_LANE, inspect, values


@pytest.mark.parametrize(
    ("car", "lane", "verdict", "air_ratio"),
    [
        ("clean", {}, "pass", 1.01),
        ("gross", {"analyzer": "fla-502"}, "fail", 0.87),
        ("motorcycle", MOTORCYCLE_LANE, "pass", 0.99),
    ],
)
def test_idle_finds_the_engines_mixture(car, lane, verdict, air_ratio):
    result = inspect(car, "idle", **lane).result
    high, low = result.modes
    assert (result.verdict, high.name, low.name) == (verdict, "high_idle", "idle")
    assert values(high)["lambda"] == approx(air_ratio, abs=0.011)


def test_a_vehicle_that_cannot_go_on_the_rollers_gets_it_unasked():
    inspection = inspect("all-wheel-drive")
    assert (inspection.setup.procedure, inspection.override) == ("idle", None)
    assert inspection.verdict == "pass"
