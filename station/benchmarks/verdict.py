"""How long a verdict takes to be judged, signed and stored."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

from hw.sim.clock import run_virtual
from procedures.results import ProcedureName
from station.api.state import Stage, Update
from station.benchmarks import real_time
from station.benchmarks.figure import Figure, at_most
from station.benchmarks.stock import fill, shared_stock
from station.simulated.config import simulated_config
from station.simulated.station import running_station


def verdict_delay(quick: bool) -> list[Figure]:
    """A quick run has no time for a test in real time, and so has only the first of these."""
    procedure = ProcedureName.ASM if quick else ProcedureName.TRANSIENT
    with TemporaryDirectory(prefix="benchmark-") as scratch:
        fill(Path(scratch), 1, shared_stock())  # with the checks, which need not run again
        delays_s = {f"{procedure}_at_rest": run_virtual(_delay_s(Path(scratch), procedure))}
    for dyno, run in () if quick else real_time.measure(quick).items():
        assert run.verdict_delay_s is not None
        delays_s[f"{dyno}_under_load"] = run.verdict_delay_s
    return [
        at_most("verdict_delay", max(delays_s.values()), "s", 0.5),
        *(Figure(f"verdict_delay_{name}", delay_s, "s") for name, delay_s in delays_s.items()),
    ]


async def _delay_s(data_dir: Path, procedure: ProcedureName) -> float:
    """The test runs on the virtual clock, but this is real time, and the disk is real."""
    driving_s = shown_s = 0.0

    def note(update: Update) -> None:
        nonlocal driving_s, shown_s
        if update.live and update.live.guidance:
            driving_s = time.perf_counter()
        if update.state and update.state.stage is Stage.RESULT:
            shown_s = shown_s or time.perf_counter()

    async with running_station(simulated_config(data_dir), seed=1) as station:
        with station.controller.updates.listening(note):
            await station.begin("clean", procedure)
            await station.start()
            await station.result()
    return shown_s - driving_s
