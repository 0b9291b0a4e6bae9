import asyncio
from statistics import fmean

import pytest
from pytest import approx

from hw.machinery import Calibration, Demand
from hw.sim.clock import run_virtual
from station.benchmarks.brake import felt_inertia_kg, worst_step
from tests.hw.workshop import both_dynos, virtual, workshop


def true_total_n(rollers):
    a, b, c = rollers.loss_n
    return rollers.brake_n + a + b * rollers.speed_kmh + c * rollers.speed_kmh**2


@both_dynos
@pytest.mark.parametrize(
    ("demand", "speed_kmh", "total_n"),
    [
        (Demand(force_n=1362, ramp_from_kmh=15), 25, 1362),
        (Demand(force_n=1362, ramp_from_kmh=15), 17.5, 681),
        (Demand(drag_n_per_kmh2=0.2), 50, 500),
        (Demand(power_kw=10), 40, 900),
    ],
)
@virtual
async def test_the_vehicle_feels_the_demand_with_the_loss_in_it(dyno, demand, speed_kmh, total_n):
    async with workshop(dyno, lift_down=False) as shop:
        shop.rollers.hold(speed_kmh)
        await shop.load(demand, 4)
        readings = []
        with shop.machinery.readings.listening(readings.append):
            await shop.load(demand, 1)
        assert true_total_n(shop.rollers) == approx(total_n, rel=0.015)
        assert fmean(one.force_n for one in readings) == approx(total_n, rel=0.01)
        assert fmean(one.speed_kmh for one in readings) == approx(speed_kmh, abs=0.02)


@both_dynos
@virtual
async def test_a_calibration_feeds_the_load_and_the_readings(dyno):
    async with workshop(dyno, lift_down=False) as shop:
        shop.rollers.load_cell_scale, shop.rollers.weights_n = 1.25, 40
        shop.rollers.speed_sensor_scale = 0.98
        shop.machinery.calibration = Calibration(
            force_gain=0.8, force_offset_n=50, speed_gain=1 / 0.98
        )
        shop.rollers.hold(40)
        await shop.load(Demand(force_n=1000), 5)
        assert shop.rollers.brake_n == approx(1000, rel=0.015)
        assert shop.machinery.readings.latest.speed_kmh == approx(40, abs=0.06)
        assert shop.machinery.raw.latest.brake_n == approx(1300, rel=0.015)


@both_dynos
@virtual
async def test_a_demand_that_is_not_renewed_lapses(dyno):
    async with workshop(dyno, lift_down=False) as shop:
        shop.rollers.hold(40)
        await shop.load(Demand(force_n=1000), 1)
        await asyncio.sleep(1.4)
        assert shop.rollers.brake_n > 800
        await asyncio.sleep(1.0)
        assert shop.released
        assert shop.rollers.duty == 0


@both_dynos
@virtual
async def test_too_great_a_demand_is_held_under_the_trip(dyno):
    async with workshop(dyno, lift_down=False) as shop:
        shop.rollers.fade = 1.0
        shop.rollers.hold(35)
        await shop.load(Demand(force_n=9000), 5)
        assert (shop.machinery.trip, shop.rollers.brake_n) == (None, approx(3420, rel=0.01))


@pytest.mark.parametrize("bad", [float("nan"), float("inf"), -1.0])
def test_nonsense_is_no_demand_and_no_calibration(bad):
    with pytest.raises(ValueError, match="finite"):
        Demand(force_n=bad)
    with pytest.raises(ValueError, match="gain"):
        Calibration(speed_gain=bad)


def test_steps_on_the_reference_plant():
    worst = run_virtual(worst_step())
    assert worst.to_90_pct_ms <= 170
    assert worst.settled_ms <= 200
    assert worst.overshoot_pct <= 15


@pytest.mark.parametrize("gain", [0.7, 1.3])
@pytest.mark.parametrize("lag", [0.7, 1.3])
def test_it_stays_stable_on_a_plant_30_pct_off(gain, lag):
    worst = run_virtual(worst_step(gain=gain, lag=lag))
    assert worst.settled_ms < 1000
    assert worst.overshoot_pct <= 25


@pytest.mark.parametrize("mass_kg", [750, 1400, 2400])
@pytest.mark.parametrize("acceleration_m_s2", [0.5, 1.47, -1.47])
def test_simulated_inertia(mass_kg, acceleration_m_s2):
    assert run_virtual(felt_inertia_kg(mass_kg, acceleration_m_s2)) == approx(mass_kg, rel=0.01)


@both_dynos
def test_the_heaviest_vehicle_does_not_make_the_inertia_loop_ring(dyno):
    assert run_virtual(felt_inertia_kg(3500, 0.5, dyno=dyno)) == approx(3500, rel=0.01)
