import asyncio
from dataclasses import replace
from statistics import fmean, pstdev

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from hw.sim.cars import CARS
from hw.sim.combustion import FUELS, burn
from hw.sim.driver import Cue
from hw.sim.gas import Weather
from hw.sim.lane import SimLane
from hw.sim.settings import sim_settings
from tests.hw.sim.terminal import FAIR, keep_relay_closed, virtual


@pytest.mark.parametrize(("fuel", "a"), [("petrol", 4.644), ("lpg", 5.39), ("cng", 6.64)])
def test_a_perfect_burn_gives_the_co2_that_the_dilution_factor_assumes(fuel, a):
    gas, _ = burn(FUELS[fuel], 1.0, 0, 0, 0)
    assert gas.co2_pct == approx(100 / (a + 1.88), abs=0.1)
    assert gas.o2_pct == approx(0, abs=1e-9)


@given(
    fuel=st.sampled_from(list(FUELS.values())),
    air_ratio=st.floats(0.85, 1.3),
    hc_ppm=st.floats(0, 1000),
    co_pct=st.floats(0, 1),
)
def test_brettschneiders_formula_recovers_the_mixture(fuel, air_ratio, hc_ppm, co_pct):
    (hc, co, co2, o2, _), _ = burn(fuel, air_ratio, hc_ppm, co_pct, 0)
    water = fuel.hydrogen / 4 * 3.5 / (3.5 + co / co2) * (co2 + co)
    found = (co2 + co / 2 + o2 + water) / ((1 + fuel.hydrogen / 4) * (co2 + co + 6e-4 * hc))
    assert found == approx(air_ratio, abs=0.005)


def test_the_weathers_water_is_that_of_the_tables():
    assert Weather(25, 100, 101.325).water_g_per_kg == approx(20.1, abs=0.1)


def on_rollers(lane, car):
    lane.lift.set_valves(up=False, down=True)
    return lane.arrive(car)


async def speeds_kmh(lane, seconds):
    speeds = []
    for _ in range(seconds):
        await keep_relay_closed(lane, 1)
        speeds.append(lane.rollers.speed_kmh)
    return speeds


@pytest.mark.parametrize("mass_kg", [500, 1320, 3000])
@virtual
async def test_the_driver_wanders_about_the_speed_but_keeps_near_it(mass_kg):
    with SimLane(sim_settings(dyno="direct")) as lane:
        on_rollers(lane, CARS["clean"].weighing(mass_kg)).driver.hold_speed(25)
        lane.rollers.set_duty(0.4)
        held = (await speeds_kmh(lane, 100))[25:]
    assert fmean(held) == approx(25, abs=0.4)
    assert 0.08 < pstdev(held) < 0.5


@virtual
async def test_wheels_on_a_raised_lift_turn_no_rollers():
    with SimLane(sim_settings(dyno="direct")) as lane:
        lane.arrive(CARS["clean"]).driver.hold_speed(25)
        assert max(await speeds_kmh(lane, 5)) == 0


@virtual
async def test_load_raises_the_flow_and_the_no():
    with SimLane(sim_settings(dyno="direct"), weather=FAIR) as lane:
        vehicle = on_rollers(lane, CARS["worn-catalyst"])
        vehicle.driver.hold_speed(25)
        await keep_relay_closed(lane, 30)
        light_lps, light_ppm = vehicle.flow_lps, vehicle.exhaust.no_ppm
        lane.rollers.set_duty(0.55)
        await keep_relay_closed(lane, 20)
        assert vehicle.flow_lps > 2 * light_lps
        assert vehicle.exhaust.no_ppm > 3 * light_ppm


@virtual
async def test_an_idling_car_emits_the_co2_of_about_half_a_litre_of_petrol_an_hour():
    with SimLane(sim_settings(dyno="direct")) as lane:
        vehicle = lane.arrive(CARS["clean"])
        await asyncio.sleep(36)
    assert 0.45 < vehicle.count.co2_g * 100 / 2330 < 0.8  # a litre burns to 2330 g
    assert vehicle.count.distance_km == 0


@pytest.mark.parametrize("cuts_fuel", [True, False])
@virtual
async def test_an_engine_that_cuts_its_fuel_pumps_air_as_it_slows(cuts_fuel):
    with SimLane(sim_settings(dyno="direct")) as lane:
        vehicle = on_rollers(lane, replace(CARS["clean"], cuts_fuel=cuts_fuel))
        vehicle.driver.follow([Cue(0, 0), Cue(3, 0), Cue(20, 50), Cue(25, 50), Cue(35, 25)], 0)
        await asyncio.sleep(34)
        assert lane.rollers.speed_kmh == approx(27.5, abs=2)
        assert vehicle.exhaust.o2_pct > 19 if cuts_fuel else vehicle.exhaust.o2_pct < 1
