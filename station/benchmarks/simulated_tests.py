"""Many simulated inspections: their outcomes, their speed, and the flags that honest ones raise."""

import resource
import subprocess
import sys
import time
from collections.abc import Iterator
from itertools import cycle, islice
from typing import NamedTuple

import msgspec

from hw.sim.clock import run_virtual
from hw.sim.lane import ANALYZERS
from hw.sim.settings import DYNOS
from procedures.plausibility import Flag, fingerprints
from procedures.programme import DEFAULT
from procedures.results import ProcedureName, Result
from procedures.vehicle import Fuel
from station.benchmarks.figure import Figure, at_most
from station.records.entries import Entry
from station.records.inspection import Inspection
from station.records.plausibility import flags_of
from station.simulated.config import simulated_config
from station.simulated.papers import PAPERS
from station.simulated.station import running_station

SEEDS = range(1, 21)
HONEST_TESTS = 200
TARGET_S = 3.0
# Verdict, reason, and each mode's verdict, in ASM under the default programme.
OUTCOMES = {
    "clean": ("pass", "fast_pass", ["pass"]),
    "marginal": ("pass", "within_limits", ["pass"]),
    "worn-catalyst": ("fail", "over_limit", ["fail", "fail"]),
    "gross": ("fail", "fast_fail", ["fail"]),
}
SLOWEST = "worn-catalyst"


class Honest(NamedTuple):
    car: str
    procedure: ProcedureName
    fuel: Fuel
    analyzer: str
    dyno: str
    seed: int


def asm_runs(quick: bool) -> list[Figure]:
    """`station test asm --sim V --seed N --json`, from process start to end: the slowest."""
    wall_s, cpu_s, missed = [], [], 0
    for car in [SLOWEST] if quick else OUTCOMES:
        for seed in SEEDS[:1] if quick else SEEDS:
            command = ["test", "asm", f"--sim={car}", f"--seed={seed}", "--json"]
            began_s, used_s = time.perf_counter(), _children_cpu_s()
            printed = subprocess.check_output([sys.executable, "-m", "station", *command])
            wall_s.append(time.perf_counter() - began_s)
            cpu_s.append(_children_cpu_s() - used_s)
            missed += outcome_of(msgspec.json.decode(printed, type=Result)) != OUTCOMES[car]
    return [
        at_most("asm_runs_other_outcome", missed, "tests", 0),
        at_most("asm_runs", round(max(wall_s), 2), "s", TARGET_S),
        Figure("asm_runs_cpu", round(max(cpu_s), 2), "s"),
    ]


def honest_flags(quick: bool) -> list[Figure]:
    """Over every car, procedure, fuel and instrument, each test with a seed of its own."""
    flagged = flagged_among(list(islice(honest_tests(), 3 if quick else HONEST_TESTS)))
    return [at_most("honest_flags", len(flagged), "tests", 0)]


def outcome_of(result: Result) -> tuple[str, str, list[str]]:
    return result.verdict, result.reason, [mode.verdict for mode in result.modes]


def honest_tests() -> Iterator[Honest]:
    """The lists' lengths share no factor, so that their combinations keep changing."""
    tests = [(car, procedure) for car in OUTCOMES for procedure in ProcedureName]
    tests.append(("motorcycle", ProcedureName.TRANSIENT))
    tests += [("motorcycle", ProcedureName.IDLE), ("all-wheel-drive", ProcedureName.IDLE)]
    tests += [("clean", ProcedureName.ASM), ("marginal", ProcedureName.ASM)]
    fuels = (Fuel.PETROL, Fuel.LPG, Fuel.PETROL, Fuel.CNG, Fuel.PETROL)
    choices = zip(cycle(tests), cycle(fuels), cycle(ANALYZERS), cycle(DYNOS))
    for seed, ((car, procedure), fuel, analyzer, dyno) in enumerate(choices, start=1):
        yield Honest(
            car, procedure, Fuel.PETROL if car == "motorcycle" else fuel, analyzer, dyno, seed
        )


def flagged_among(tests: list[Honest]) -> dict[Honest, tuple[Flag, ...]]:
    """Raises `RuntimeError` if one comes to no verdict: its readings would not be looked at."""
    flagged = {}
    seen: set[int] = set()
    for test in tests:
        entry = run_virtual(_inspect(test))
        inspection = entry.body_as(Inspection)
        if inspection.verdict in ("invalid", "aborted"):
            raise RuntimeError(f"{test} is {inspection.verdict}: {inspection.reason}")
        prints = fingerprints(inspection.samples)
        if raised := flags_of(entry, (), replayed=not seen.isdisjoint(prints)):
            flagged[test] = raised
        seen.update(prints)
    return flagged


async def _inspect(test: Honest) -> Entry:
    two_wheels = test.car == "motorcycle"
    config = simulated_config(
        programme="motorcycle" if two_wheels else DEFAULT,
        kind="motorcycle" if two_wheels else "car",
        analyzer=test.analyzer,
        dyno=test.dyno,
    )
    vehicle = msgspec.structs.replace(PAPERS[test.car][1], fuel=test.fuel)
    async with running_station(config, seed=test.seed) as station:
        await station.begin(test.car, test.procedure, vehicle=vehicle)
        await station.start()
        return await station.result()


def _children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
