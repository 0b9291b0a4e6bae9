"""The direct drive's control loop on the reference plant, and the emergency stop in real time."""

import asyncio
import itertools
import random
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from hw.load import KMH_PER_M_S
from hw.machinery import Calibration, Demand, Machinery
from hw.rig import Rig
from hw.sim.clock import run_virtual
from hw.sim.direct import SUPPLY_LATE_S
from hw.sim.lane import SimLane
from hw.sim.rollers import Rollers
from hw.sim.settings import DYNOS, sim_settings
from station.benchmarks.figure import Figure, at_most
from station.benchmarks.live_lane import LiveLane
from station.config import Config, load_config
from station.platform import platform_of
from station.simulated.remote import Remote

STEPS_N = ((600, 1200), (1200, 600), (1500, 2200), (2200, 1500))
SPEEDS_KMH = (25, 40)
FADES = (1.0, 0.8)
TICK_S = 0.01
WATCHED_MS = 1500
# The best of a grid search for the shortest worst-case settling on these same steps.
PI_DUTY_PER_N, PI_DUTY_PER_N_S = 0.002, 0.022

ACCELERATIONS_M_S2 = (0.3, 0.8, 1.47)
MASSES_KG = (750, 1200, 1800, 2400)


@dataclass(frozen=True)
class StepResponse:
    """Of the true force, from the control tick that first sees the new demand."""

    to_90_pct_ms: float
    settled_ms: float  # from then on it stays within 2 % of the demand
    overshoot_pct: float  # of the step
    ripple_pct: float  # peak to peak over the last half second, of the demand


@asynccontextmanager
async def _machinery(
    dyno: str = "direct", seed: int = 1
) -> AsyncIterator[tuple[SimLane, Machinery]]:
    with SimLane(sim_settings(dyno=dyno), seed) as lane:
        machinery = Machinery(lane.settings, lane.platform)
        task = asyncio.create_task(machinery.run())
        try:
            await asyncio.sleep(0.5)
            yield lane, machinery
        finally:
            task.cancel()
            await asyncio.wait([task])


class _PlainPi:
    """For comparison: a PI loop on the force itself, which stops integrating at its limits."""

    def __init__(self, rollers: Rollers) -> None:
        self.wanted_n = 0.0
        self._rollers = rollers

    async def run(self) -> None:
        integral = 0.0
        while True:
            error_n = self.wanted_n - self._rollers.load_cell_n()
            duty = integral + PI_DUTY_PER_N * error_n
            if 0 < duty < 1:
                integral += PI_DUTY_PER_N_S * error_n * TICK_S
            self._rollers.heartbeat()
            self._rollers.set_duty(min(1.0, max(0.0, duty)), SUPPLY_LATE_S)
            await asyncio.sleep(TICK_S)


async def _step(
    rollers: Rollers, demand: Callable[[float], None], from_n: float, to_n: float
) -> StepResponse:
    demand(from_n)
    await asyncio.sleep(2.0 - 1e-4)  # to just before a tick
    demand(to_n)
    await asyncio.sleep(1e-4)
    forces_n = []
    for _ in range(WATCHED_MS):
        forces_n.append(rollers.brake_n)
        await asyncio.sleep(0.001)
    shares = [(force_n - from_n) / (to_n - from_n) for force_n in forces_n]
    outside = [ms for ms, force_n in enumerate(forces_n) if abs(force_n - to_n) > 0.02 * to_n]
    return StepResponse(
        to_90_pct_ms=next((ms for ms, share in enumerate(shares) if share >= 0.9), WATCHED_MS),
        settled_ms=outside[-1] + 1,
        overshoot_pct=max(0.0, 100 * (max(shares) - 1)),
        ripple_pct=100 * (max(forces_n[-500:]) - min(forces_n[-500:])) / to_n,
    )


async def worst_step(
    *, seed: int = 1, gain: float = 1.0, lag: float = 1.0, plain_pi: bool = False
) -> StepResponse:
    """The worst of each figure over all steps, speeds and fades that the plant can supply.

    `gain` and `lag` scale the plant's force and time constant behind the controller's back.
    """
    responses: list[StepResponse] = []
    for speed_kmh, fade, step_n in itertools.product(SPEEDS_KMH, FADES, STEPS_N):
        async with _machinery(seed=seed * 1000 + len(responses)) as (lane, machinery):
            rollers, plant = lane.rollers, lane.rollers.plant
            rollers.plant = replace(
                plant, peak_n=plant.peak_n * gain, coil_time_s=plant.coil_time_s * lag
            )
            if rollers.plant.full_brake_n(speed_kmh) * fade < max(step_n):
                continue
            rollers.fade = fade
            rollers.hold(speed_kmh)
            responses.append(await _respond(rollers, None if plain_pi else machinery, *step_n))
    return StepResponse(*map(max, zip(*(vars(one).values() for one in responses), strict=True)))


async def _respond(
    rollers: Rollers, machinery: Machinery | None, from_n: float, to_n: float
) -> StepResponse:
    if machinery:
        return await _step(rollers, lambda n: machinery.set_load(Demand(force_n=n)), from_n, to_n)
    pi = _PlainPi(rollers)
    task = asyncio.create_task(pi.run())
    try:
        return await _step(rollers, lambda n: setattr(pi, "wanted_n", n), from_n, to_n)
    finally:
        task.cancel()


def brake_step(quick: bool) -> list[Figure]:
    """The plain names are the time to stay within 2 %. The mismatch is 30 %, either way."""
    ours = [run_virtual(worst_step(seed=seed)) for seed in range(1, 2 if quick else 21)]
    plain = run_virtual(worst_step(plain_pi=True))
    factors = (0.7, 1.3) if quick else (0.7, 1.0, 1.3)
    off = [run_virtual(worst_step(gain=g, lag=t)) for g, t in itertools.product(factors, factors)]
    return [
        at_most("brake_step", max(one.settled_ms for one in ours), "ms", 200),
        at_most("brake_step_90_pct", max(one.to_90_pct_ms for one in ours), "ms", 170),
        at_most("brake_step_overshoot", max(one.overshoot_pct for one in ours), "%", 15),
        Figure("brake_step_plain_pi_90_pct", plain.to_90_pct_ms, "ms"),
        Figure("brake_step_plain_pi", plain.settled_ms, "ms"),
        Figure("brake_step_plain_pi_overshoot", plain.overshoot_pct, "%"),
        Figure("brake_step_mismatch_90_pct", max(one.to_90_pct_ms for one in off), "ms"),
        Figure("brake_step_mismatch", max(one.settled_ms for one in off), "ms"),
        Figure("brake_step_mismatch_overshoot", max(one.overshoot_pct for one in off), "%"),
        at_most("brake_step_mismatch_ripple", max(one.ripple_pct for one in off), "%", 4),
    ]


async def felt_inertia_kg(
    mass_kg: float, acceleration_m_s2: float, *, dyno: str = "direct", fade: float = 0.8
) -> float:
    """Push the rollers with a steady force, and take force over acceleration from 25 to 50 km/h.

    A road load goes with it, so that there is braking to give up when the push is a pull.
    """
    async with _machinery(dyno) as (lane, machinery):
        rollers, loop = lane.rollers, asyncio.get_running_loop()
        rollers.fade = fade
        machinery.calibration = Calibration(parasitic_n=rollers.loss_n)
        added_n = (mass_kg - rollers.plant.inertia_kg) * acceleration_m_s2
        road_n = 250 + max(0.0, -added_n)
        push_n = mass_kg * acceleration_m_s2
        start_kmh, *marks_kmh = (10, 25, 50) if acceleration_m_s2 > 0 else (65, 50, 25)
        rollers.hold(start_kmh)
        for _ in range(3):
            machinery.set_load(Demand(force_n=road_n, inertia_kg=mass_kg))
            await asyncio.sleep(1)
        rollers.set_traction(road_n + push_n)
        rollers.hold(None)
        marks: list[tuple[float, float]] = []
        for mark_kmh in marks_kmh:
            while (mark_kmh - rollers.speed_kmh) * acceleration_m_s2 > 0:
                machinery.set_load(Demand(force_n=road_n, inertia_kg=mass_kg))
                await asyncio.sleep(0.1)
            marks.append((loop.time(), rollers.speed_kmh / KMH_PER_M_S))
        (from_s, from_m_s), (to_s, to_m_s) = marks
        return push_n * (to_s - from_s) / (to_m_s - from_m_s)


def inertia_error(quick: bool) -> list[Figure]:
    masses_kg = MASSES_KG[-1:] if quick else MASSES_KG
    cases: list[tuple[float, float, int]] = list(
        itertools.product(masses_kg, ACCELERATIONS_M_S2, (1, -1))
    )

    def worst_pct(dyno: str) -> float:
        return max(
            100 * abs(run_virtual(felt_inertia_kg(kg, sign * m_s2, dyno=dyno)) / kg - 1)
            for kg, m_s2, sign in cases
        )

    return [
        at_most("inertia_error", worst_pct("direct"), "%", 1),
        Figure("inertia_error_xincheng", worst_pct("xincheng"), "%"),
    ]


async def _estop_latencies_ms(config: Config, levers: Remote, presses: int) -> list[float]:
    """The simulator's process stamps both ends: its switch moving, and the command arriving."""
    rig, chance = Rig(config, platform_of(config)), random.Random(1)
    machinery = rig.machinery
    latencies_ms: list[float] = []

    def press(after_s: float) -> None:
        time.sleep(after_s)  # to any moment of the control loop's tick
        levers.call("switch", "estop_pressed", True)

    levers.call("hold", 40)
    async with asyncio.TaskGroup() as tasks, asyncio.timeout(60 + 2 * presses):
        running = tasks.create_task(rig.run())
        while len(latencies_ms) < presses:
            levers.call("switch", "estop_pressed", False)
            while not (machinery.acknowledge() and levers.truth().duty):
                machinery.set_load(Demand(force_n=3000))
                await asyncio.sleep(TICK_S)
            await asyncio.to_thread(press, chance.uniform(0, 2 * TICK_S))
            while (truth := levers.truth()).duty or not machinery.trip:  # noqa: ASYNC110
                await asyncio.sleep(5 * TICK_S)
            latency_s = (truth.released_at_s or 0) - (truth.estop_at_s or 0)
            if latency_s >= 0:  # else a stall of this machine had tripped it already
                latencies_ms.append(1000 * latency_s)
        running.cancel()
    return sorted(latencies_ms)


def estop_latency(quick: bool) -> list[Figure]:
    """The p99 from the pin's edge to the release command: a duty of zero, or the board's BQ."""
    figures = []
    for dyno in DYNOS:
        with TemporaryDirectory() as directory:
            lane = LiveLane(Path(directory), dyno)
            with lane.simulator("--locked", "--unattended") as levers:
                config, presses = load_config(lane.config_path), 5 if quick else 300
                latencies_ms = asyncio.run(_estop_latencies_ms(config, levers, presses))
        p99_ms = latencies_ms[len(latencies_ms) * 99 // 100]
        figures.append(Figure(f"estop_latency_{dyno}", p99_ms, "ms"))
    return [at_most("estop_latency", max(figure.value for figure in figures), "ms", 20), *figures]
