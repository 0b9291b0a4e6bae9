from dataclasses import replace

import pytest

from hw.analyzers.cross_check import LambdaCrossCheck
from hw.readings import GasReading
from hw.sim.lane import SimLane
from station.simulated.config import simulated_config
from station.simulated.station import running_station
from tests.hw.workshop import virtual


def brettschneider(gas, hcv=1.7261, ocv=0.0176):
    carbon = gas.co2_pct + gas.co_pct
    water = (hcv / 4 * 3.5 / (3.5 + gas.co_pct / gas.co2_pct) - ocv / 2) * carbon
    oxygen = gas.co2_pct + gas.co_pct / 2 + gas.o2_pct + water
    return oxygen / ((1 + hcv / 4 - ocv / 2) * (carbon + 0.0006 * gas.hc_ppm))


def mismatch(co_pct, read_times, co2_pct=14.0, o2_pct=0.5, readings=50, **analyzers_fuel):
    gas = GasReading(0, 85, co_pct, co2_pct, o2_pct, 420, 2000, 85, 25, 55, 101.3, 0, False)
    own_lambda = round(brettschneider(gas, **analyzers_fuel), 2)
    check = LambdaCrossCheck(brettschneider)
    for _ in range(readings):
        check.feed(replace(gas, co_pct=co_pct * read_times, own_lambda=own_lambda))
    return check.mismatch


@pytest.mark.parametrize("co_pct", [0.08, 0.35, 1.0, 4.0])
def test_an_fla_read_as_an_nha(co_pct):
    assert mismatch(co_pct, 10)


@pytest.mark.parametrize("co_pct", [0.7, 1.0, 4.0])
def test_an_nha_read_as_an_fla(co_pct):
    assert mismatch(co_pct, 0.1)


@pytest.mark.parametrize("fuel", [{}, {"hcv": 1.85, "ocv": 0}, {"hcv": 4.0, "ocv": 0}])
def test_the_right_driver_is_never_blamed_whatever_fuel_the_analyzer_is_set_to(fuel):
    for co_pct in (0, 0.01, 0.05, 0.2, 0.5, 1, 3, 8):
        for co2_pct, o2_pct in ((14.7, 0.1), (13, 1.5), (11, 0.3), (9, 7), (0.04, 20.9)):
            assert not mismatch(co_pct, 1, co2_pct, o2_pct, **fuel)


def test_a_few_odd_readings_are_not_enough():
    assert not mismatch(1.0, 10, readings=24)


@pytest.mark.parametrize(
    ("fitted", "configured", "reason"),
    [
        ("fla-502", "nha-503", "analyzer_mismatch"),
        ("nha-503", "fla-502", "analyzer_mismatch"),
        ("nha-503", "nha-503", "fast_fail"),
    ],
)
@virtual
async def test_the_wrong_model_in_the_config_gives_no_verdict(fitted, configured, reason):
    with SimLane(simulated_config(analyzer=fitted)) as lane:
        async with running_station(simulated_config(analyzer=configured), lane=lane) as station:
            assert (await station.inspect("gross", "asm")).body.reason == reason
