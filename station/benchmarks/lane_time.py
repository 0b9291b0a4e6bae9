"""How long a fast-pass car holds the lane, against the least that it could."""

import asyncio
from itertools import pairwise
from math import log
from statistics import fmean
from typing import NamedTuple

from hw.sim import bench
from hw.sim.clock import run_virtual
from hw.sim.driver import GENTLE_MS2
from hw.sim.rollers import KMH_PER_MS
from procedures.results import Reason
from procedures.rules import AsmRules
from station.api.state import Phase
from station.benchmarks.figure import Figure, at_most
from station.benchmarks.processes import Failed
from station.records.inspection import Inspection
from station.simulated.station import running_station

T90_PER_TIME_CONSTANT = log(10)


class Stretches(NamedTuple):
    """Seconds, from the operator's Start until the lift is up."""

    zero: float
    probe: float
    drive: float
    stop: float
    lift: float


def least_s(rules: AsmRules, lift_travel_s: float) -> Stretches:
    """From the rules, the simulated instruments and the driver. No wait of ours has a part in it.

    Nobody needs time to react, and whatever could overlap does: the lift goes down during the
    zero, and the exhaust travels up the line while the car speeds up. A gas is read once, as soon
    as its cell has made 90 % of its response.
    """
    response_s, speed_kmh = bench.RESPONSE_S, rules.modes[0].speed_kmh
    slowest_s = max(response_s.hc_ppm, response_s.co_pct, response_s.no_ppm)
    ambient_s = bench.INSIDE_S + T90_PER_TIME_CONSTANT * slowest_s
    hang_up_s = bench.LINE_S + bench.INSIDE_S + T90_PER_TIME_CONSTANT * response_s.hc_ppm
    into_band_s = (speed_kmh - rules.speed_band_kmh) / KMH_PER_MS / GENTLE_MS2
    clock_s = rules.first_window_from_s + rules.window_s - 1
    return Stretches(
        zero=bench.ZERO_S + ambient_s + hang_up_s,
        probe=0.0,
        drive=into_band_s + rules.in_band_before_start_s + clock_s,
        stop=speed_kmh / KMH_PER_MS / GENTLE_MS2,
        lift=lift_travel_s,
    )


async def _timed(seed: int) -> tuple[Stretches, Stretches]:
    """What it took on the lane's clock, and the least."""
    loop = asyncio.get_running_loop()
    async with running_station(seed=seed) as station:
        await station.begin("clean")
        marks_s = [loop.time()]
        await station.start()
        for phase in (Phase.PROBE, Phase.DRIVE, Phase.COAST, Phase.RAISE_LIFT):
            await station.until(lambda state, phase=phase: state.phase is phase)  # type: ignore[misc]
            marks_s.append(loop.time())
        await station.until(lambda state: state.lift_up)
        marks_s.append(loop.time())
        result = (await station.result()).body_as(Inspection).result
        if not result or result.reason != Reason.FAST_PASS:
            raise Failed(f"the clean car did not pass fast: {result}")
        assert station.programme.asm
        least = least_s(station.programme.asm, station.config.dyno.lift_travel_s)
    return Stretches(*(end - start for start, end in pairwise(marks_s))), least


def lane_time(quick: bool) -> list[Figure]:
    """The mean over seeds, and where the time above the least goes."""
    runs = [run_virtual(_timed(seed)) for seed in range(1, 2 if quick else 21)]
    taken = Stretches(*map(fmean, zip(*(each for each, _ in runs), strict=True)))
    least = runs[0][1]
    return [
        at_most("lane_time", sum(taken) / sum(least), "x", 1.1),
        Figure("lane_time_taken", sum(taken), "s"),
        Figure("lane_time_least", sum(least), "s"),
        *(
            Figure(f"lane_time_excess_{name}", taken_s - floor_s, "s")
            for name, taken_s, floor_s in zip(Stretches._fields, taken, least, strict=True)
        ),
    ]
