"""Seeds 1 to 20 are run by the benchmark `station.benchmarks.simulated_tests`."""

from statistics import fmean

import pytest
from msgspec.structs import replace
from pytest import approx

from hw.sim.gas import Gas
from procedures.vehicle import Fuel
from station.api.state import Phase
from station.benchmarks.simulated_tests import OUTCOMES, outcome_of
from station.simulated.config import simulated_config
from station.simulated.papers import PAPERS
from station.simulated.station import running_station
from tests.hw.sim.terminal import virtual
from tests.station.end_to_end.runs import inspect, values


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("car", OUTCOMES)
def test_each_car_has_its_outcome(car, seed):
    inspection = inspect(car, seed=seed)
    assert outcome_of(inspection.result) == OUTCOMES[car]
    assert inspection.verdict == inspection.result.verdict
    if car == "marginal":
        assert inspection.result.modes[0].window == (81, 90)


@pytest.mark.parametrize(
    ("analyzer", "dyno"), [("mqw-50a", "xincheng"), ("nha-503", "direct"), ("fla-502", "xincheng")]
)
@virtual
async def test_every_instrument_reports_what_truly_happened(analyzer, dyno):
    async with running_station(simulated_config(analyzer=analyzer, dyno=dyno)) as station:
        lane, truth = station.lane, []

        def note(_):
            a, b, c = lane.rollers.loss_n
            kmh = lane.rollers.speed_kmh
            total_n = lane.rollers.brake_n + a + b * kmh + c * kmh**2
            truth.append((kmh, total_n, *lane.vehicle.exhaust))

        await station.begin("gross")
        await station.start()
        with station.rig.analyzer.readings.listening(note):
            inspection = (await station.result()).body

    speed_kmh, force_n, *_ = map(fmean, zip(*truth[-50:], strict=True))  # the last 10 s
    exhaust = Gas(*map(fmean, list(zip(*truth[-80:-30], strict=True))[2:]))  # 6 s before
    assert force_n == approx(3600 * 1180 / 148 / 25, rel=0.01)
    window = inspection.samples[-10:]
    assert fmean(sample.speed_kmh for sample in window) == approx(speed_kmh, abs=0.05)
    for gas in Gas._fields:
        read = fmean(getattr(sample, gas) for sample in window)
        assert read == approx(getattr(exhaust, gas), rel=0.03), gas


@virtual
async def test_the_whole_sequence_ends_with_the_lane_at_rest_and_empty():
    async with running_station() as station:
        lane, phases, rose_at_kmh = station.lane, [], set()

        def watch(update):
            if update.state and phases[-1:] != [update.state.phase]:
                phases.append(update.state.phase)
            if lane.lift.rising:
                rose_at_kmh.add(lane.rollers.speed_kmh)

        with station.controller.updates.listening(watch):
            await station.inspect("clean")
        steps = [Phase.ZERO, Phase.PROBE, Phase.DRIVE, Phase.COAST, Phase.RAISE_LIFT]
        assert [phase for phase in phases if phase in steps] == steps
        assert (phases[-1], rose_at_kmh, lane.lift.position) == (Phase.AT_REST, {0}, 1)
        assert (lane.vehicle, lane.panel.is_on("fan"), lane.obd.codes_cleared) == (
            None,
            False,
            False,
        )


@virtual
async def test_a_clean_car_passes_straight_after_a_gross_one():
    async with running_station() as station:
        await station.inspect("gross")
        assert (await station.inspect("clean")).body.reason == "fast_pass"


@pytest.mark.parametrize(("fuel", "co2_pct"), [(Fuel.LPG, 13.75), (Fuel.CNG, 11.74)])
def test_gas_fuels_burn_to_less_co2_and_are_not_taken_for_diluted(fuel, co2_pct):
    inspection = inspect("clean", vehicle=replace(PAPERS["clean"][1], fuel=fuel))
    mode = inspection.result.modes[0]
    assert inspection.samples[-1].co2_pct == approx(co2_pct, abs=0.3)
    assert (inspection.verdict, mode.details["dilution_factor"]) == ("pass", approx(1, abs=0.03))
    assert (mode.results["hc_ppm"].limit is None) == (fuel is Fuel.CNG)


def test_the_same_car_fails_limit_b_and_passes_those_of_2005():
    strict = inspect("marginal", programme="gb18285-2018-b").result
    lenient = inspect("marginal", programme="gb18285-2005").result
    assert (strict.verdict, lenient.reason) == ("fail", "fast_pass")
    assert values(strict.modes[0])["no_ppm"] == approx(values(lenient.modes[0])["no_ppm"], rel=0.25)


@pytest.mark.parametrize("mass_kg", [500, 3000])
def test_the_lightest_and_the_heaviest_get_their_load(mass_kg):
    vehicle = replace(PAPERS["clean"][1], reference_mass_kg=mass_kg, gross_mass_kg=mass_kg + 300)
    inspection = inspect("clean", vehicle=vehicle)
    assert inspection.reason == "fast_pass"
    assert inspection.samples[-1].force_n == approx(3600 * mass_kg / 148 / 25, rel=0.02)
