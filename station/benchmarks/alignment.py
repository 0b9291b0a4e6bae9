"""How near the transient test's g/km come to the grams that the simulated vehicle really emits.

Each test runs through the whole stack once. Its samples are then judged with and without delays.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import product
from statistics import fmean

from msgspec import structs

from hw.sim.clock import run_virtual
from hw.sim.gas import Weather
from hw.sim.settings import Kind
from hw.sim.vehicle import Count
from procedures.judge import judge
from procedures.programme import DEFAULT, Programme
from procedures.results import ProcedureName
from station.api.state import Update
from station.benchmarks.figure import Figure, at_most
from station.records.inspection import Inspection
from station.simulated.config import simulated_config
from station.simulated.station import new_lane, running_station

SEEDS = range(1, 21)
TARGET_PCT = 2.0
GASES = {"co_g_km": "co", "hc_g_km": "hc", "nox_g_km": "nox", "co2_g_km": "co2"}
LANES: dict[Kind, tuple[str, str]] = {
    "car": ("clean", DEFAULT),
    "motorcycle": ("motorcycle", "motorcycle"),
}
# 10.71 g of water to the kg, at which the humidity factor is 1 and NOx can be compared as emitted.
REFERENCE_WEATHER = Weather(ambient_c=25.0, humidity_pct=54.2, pressure_kpa=101.3)
# A result has two decimals, which is a tenth of a clean car's HC. It is judged in mg instead.
MG_PER_G = 1000


@dataclass(frozen=True)
class Trial:
    programme: Programme
    inspection: Inspection
    true_g_km: dict[str, float]

    def errors_pct(self, delays_s: Mapping[str, float] | None = None) -> dict[str, float]:
        """By gas: with the lane's own delays, or with these."""
        setup = self.inspection.setup
        if delays_s is not None:
            setup = structs.replace(setup, delays_s=dict(delays_s))
        result = judge(_in_milligrams(self.programme), setup, self.inspection.samples)
        if not result.modes or not result.modes[0].results:
            raise RuntimeError(f"the transient test gave no g/km: {result.reason}")
        return {
            gas: 100 * (measure.value / MG_PER_G / self.true_g_km[gas] - 1)
            for gas, measure in result.modes[0].results.items()
        }


def transient_error(quick: bool) -> list[Figure]:
    """With instruments that only delay: the worst over seeds, lanes and fuel cut."""
    seeds = SEEDS[:1] if quick else SEEDS
    errors = [trial.errors_pct() for kind in LANES for trial in trials(kind, seeds, ideal=True)]
    return [
        at_most(
            f"transient_error_{name}",
            round(max(abs(error[gas]) for error in errors), 2),
            "%",
            TARGET_PCT,
        )
        for gas, name in GASES.items()
    ]


def transient_bias(quick: bool) -> list[Figure]:
    """With response times, resolution and noise: the mean error, aligned and not."""
    figures = []
    for kind in LANES:
        done = trials(kind, SEEDS[:1] if quick else SEEDS, ideal=False)
        for how, delays_s in (("aligned", None), ("unaligned", {})):
            errors = [trial.errors_pct(delays_s) for trial in done]
            figures += [
                Figure(
                    f"transient_bias_{kind}_{name}_{how}",
                    round(fmean(error[gas] for error in errors), 1),
                    "%",
                )
                for gas, name in GASES.items()
            ]
    return figures


def trials(kind: Kind, seeds: Iterable[int], *, ideal: bool) -> list[Trial]:
    """For each seed, one with fuel cut and one without."""
    return [
        run_virtual(drive(kind, seed, cuts_fuel=cuts_fuel, ideal=ideal))
        for seed, cuts_fuel in product(seeds, (True, False))
    ]


async def drive(kind: Kind, seed: int, *, cuts_fuel: bool, ideal: bool) -> Trial:
    car, programme = LANES[kind]
    config = simulated_config(programme=programme, kind=kind, ideal=ideal)
    with new_lane(config, seed, ideal=ideal, weather=REFERENCE_WEATHER) as lane:
        async with running_station(config, lane=lane) as station:
            await station.begin(car, ProcedureName.TRANSIENT)
            vehicle = lane.vehicle
            assert vehicle
            vehicle.car = replace(vehicle.car, cuts_fuel=cuts_fuel)
            counts: list[Count] = []

            def count_during_cycle(update: Update) -> None:
                live = update.live
                if not live or not live.guidance or live.course_t_s is None:
                    return
                if 0 <= live.course_t_s <= (live.guidance.length_s or 0):
                    counts[1:] = [vehicle.count]  # the first, and the latest

            with station.controller.updates.listening(count_during_cycle):
                await station.start()
                inspection = (await station.result()).body_as(Inspection)
    hc_g, co_g, co2_g, nox_g, km = (end - begin for begin, end in zip(*counts, strict=True))
    true_g = {"co_g_km": co_g, "hc_g_km": hc_g, "nox_g_km": nox_g, "co2_g_km": co2_g}
    return Trial(station.programme, inspection, {gas: g / km for gas, g in true_g.items()})


def _in_milligrams(programme: Programme) -> Programme:
    """And with no floor on CO + CO2 or exhaust flow, which a test that is not aligned trips."""
    rules = programme.transient
    assert rules
    densities = {gas: MG_PER_G * g_l for gas, g_l in structs.asdict(rules.densities_g_l).items()}
    transient = structs.replace(
        rules,
        densities_g_l=structs.replace(rules.densities_g_l, **densities),
        flow=structs.replace(rules.flow, cruise_exhaust_min_lps=None, cruise_s=None),
    )
    validity = structs.replace(programme.validity, co_plus_co2_min_pct=0)
    return structs.replace(programme, transient=transient, validity=validity)
