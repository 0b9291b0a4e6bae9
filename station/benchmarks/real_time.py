"""The figures of a lane at work in real time, under load. One run gives them all."""

import signal
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from statistics import fmean, median, quantiles
from tempfile import TemporaryDirectory

from hw.machinery import ACTIVE_TICK_S, TICKS_TIMED
from hw.sim.settings import DYNOS
from procedures.checks.names import Check
from procedures.judge import start
from procedures.messages import BadInput
from procedures.results import Verdict
from station.api import commands
from station.api.roles import Role
from station.api.state import LaneState, Phase, Stage
from station.api.vitals import Vitals
from station.benchmarks import processes
from station.benchmarks.figure import Figure, at_most
from station.benchmarks.live_lane import LiveLane
from station.benchmarks.processes import Child, Failed
from station.benchmarks.stock import fill, shared_stock
from station.benchmarks.traffic import Traffic
from station.checks.api import StartChecks
from station.files.programmes import load_programme
from station.records.inspection import Inspection
from station.records.reader import Reader

CAR = "marginal"  # it runs all of the first mode
WINDOW_S = TICKS_TIMED * ACTIVE_TICK_S  # what the controller remembers of its lateness
QUICK_WINDOW_S = 3.0
CALM_S = 10.0
WINDOWS = 3  # which lie within its drive, after the calm
TRIES = 3
TURNING_KMH = 1.0


@dataclass
class Measured:
    lateness_ms: list[tuple[float, float]] = field(default_factory=list)  # ours, the bare timer's
    screen_latencies_s: list[float] = field(default_factory=list)
    calm_cpu_pct: list[float] = field(default_factory=list)
    cpu_pct: list[float] = field(default_factory=list)
    pages_per_s: list[float] = field(default_factory=list)
    verdict_delay_s: float | None = None
    cut_short: int = 0
    controller_mb: float = 0.0
    web_mb: float = 0.0
    pdf_process_mb: float = 0.0

    @property
    def lateness_ratio(self) -> float:
        return median(ours_ms / bare_ms for ours_ms, bare_ms in self.lateness_ms)


@dataclass
class Bench:
    lane: LiveLane
    controller: Child
    bare_timer: Child
    traffic: Traffic
    measured: Measured

    def calm(self, length_s: float) -> None:
        """The controller's CPU with a screen that follows it, and nobody loading pages."""
        self.traffic.browsing = False
        with self._cpu(self.measured.calm_cpu_pct):
            time.sleep(length_s)
        self.traffic.browsing = True

    @contextmanager
    def _cpu(self, shares_pct: list[float]) -> Iterator[None]:
        began_s, used_s = time.monotonic(), processes.cpu_s(self.controller.pid)
        yield
        used_s = processes.cpu_s(self.controller.pid) - used_s
        shares_pct.append(100 * used_s / (time.monotonic() - began_s))

    @contextmanager
    def window(self) -> Iterator[None]:
        """Measures from now until the end of the block."""
        traffic, measured, began_s = self.traffic, self.measured, time.monotonic()
        events, pages = len(traffic.screen_latencies_s), traffic.pages_loaded
        with self._cpu(measured.cpu_pct):
            yield
        length_s = time.monotonic() - began_s
        measured.pages_per_s.append((traffic.pages_loaded - pages) / length_s)
        measured.screen_latencies_s += traffic.screen_latencies_s[events:]
        self.bare_timer.process.send_signal(signal.SIGUSR1)
        vitals = self.lane.client.call(commands.Diagnose(), self.lane.session, reply=Vitals)
        bare_ms = float(self.bare_timer.read_line())
        measured.lateness_ms.append((vitals.loop_lateness_ms["p99"], bare_ms))


def measure(quick: bool) -> dict[str, Measured]:
    """By the kind of dynamometer. It runs once, whether or not it succeeds."""
    runs = _runs(quick)
    if isinstance(runs, Exception):
        raise runs
    return runs


@cache
def _runs(quick: bool) -> dict[str, Measured] | Exception:
    try:
        return {dyno: _measure(dyno, quick) for dyno in (DYNOS[:1] if quick else DYNOS)}
    except (Failed, BadInput) as error:
        return error


def _measure(dyno: str, quick: bool) -> Measured:
    measured = Measured()
    with TemporaryDirectory(prefix="benchmark-") as scratch:
        lane = LiveLane(Path(scratch), dyno)
        fill(lane.directory, 200 if quick else 2000, shared_stock(), traced_every=1)
        timer_log = lane.directory / "bare timer.log"
        with (
            lane.web() as web,
            lane.simulator(),
            lane.controller() as controller,
            processes.running(timer_log, "station.benchmarks.bare_timer") as bare_timer,
        ):
            bare_timer.read_line()
            lane.wait_ready(controller)
            session = lane.log_in(Role.SUPERVISOR)
            traffic = Traffic(lane.directory, web, session)
            with traffic.flowing():
                bench = Bench(lane, controller, bare_timer, traffic, measured)
                (_turn_rollers if quick else _test_car)(bench)
            measured.controller_mb = processes.resident_mb(controller.pid, peak=True)
            measured.web_mb = processes.resident_mb(web.pid, peak=True)
            measured.pdf_process_mb = traffic.pdf_process_mb
    if len(measured.screen_latencies_s) < 2:
        raise Failed("no speed readings reached the screen")
    return measured


def _turn_rollers(bench: Bench) -> None:
    """A test's zero alone outlasts a quick run. A speed check runs the same loop at once."""
    lane = bench.lane
    for _ in range(TRIES):
        lane.send(commands.Acknowledge())
        lane.send(StartChecks((Check.SPEED,)))
        if _turning(lane):
            bench.calm(QUICK_WINDOW_S)
            with bench.window():
                time.sleep(QUICK_WINDOW_S)
            return
        bench.measured.cut_short += 1
    raise Failed(f"the rollers did not turn: {lane.client.state().trip}")


def _turning(lane: LiveLane) -> bool:
    with closing(lane.client.watch()) as updates:
        while True:
            update = next(updates)
            if update.state and update.state.stage is not Stage.CHECKING:
                return False
            if update.live and (update.live.speed_kmh or 0) > TURNING_KMH:
                return True


def _test_car(bench: Bench) -> None:
    """An overloaded machine stalls the controller, which trips. The test is then repeated."""
    lane = bench.lane
    lane.begin(CAR)
    for _ in range(TRIES):
        lane.start_test()
        inspection, took_s = _drive(bench)
        if inspection.verdict is Verdict.PASS:
            # Sample n is due n seconds into the drive.
            bench.measured.verdict_delay_s = took_s - _samples_needed(inspection)
            return
        bench.measured.cut_short += 1
        while lane.until(lambda state: state.trip or state.phase is Phase.AT_REST).trip:
            time.sleep(1)
            lane.send(commands.Acknowledge())
    raise Failed(f"{TRIES} tests were cut short, the last by {inspection.reason}")


def _drive(bench: Bench) -> tuple[Inspection, float]:
    """Its record, and the time from the start of the drive until the result was shown."""
    lane = bench.lane
    state = lane.until(lambda state: state.phase is Phase.DRIVE or state.stage is Stage.RESULT)
    began_s = time.monotonic()
    if state.stage is Stage.TEST:
        bench.calm(CALM_S)
    with closing(lane.client.watch()) as updates:
        for _ in range(WINDOWS):
            if state.stage is Stage.TEST:
                with bench.window():
                    until_s = time.monotonic() + WINDOW_S
                    while state.stage is Stage.TEST and time.monotonic() < until_s:
                        state = next(updates).state or state
        while state.stage is Stage.TEST:
            state = next(updates).state or state
    took_s = time.monotonic() - began_s
    return _stored(lane, state), took_s


def _stored(lane: LiveLane, result: LaneState) -> Inspection:
    assert result.visit and result.visit.seq
    with Reader.open(lane.directory) as reader:
        record = reader.record(result.visit.seq)
    assert record
    return record.inspection


def _samples_needed(inspection: Inspection) -> int:
    """Counted again from the record, so that a second taken in vain would show as delay."""
    procedure = start(load_programme(inspection.programme), inspection.setup)
    for taken, sample in enumerate(inspection.samples, start=1):
        procedure.feed(sample)
        if procedure.result:
            return taken
    raise Failed("the record's samples do not come to a result")


def loop_lateness(quick: bool) -> list[Figure]:
    runs = measure(quick)
    figures = [at_most("loop_lateness", max(run.lateness_ratio for run in runs.values()), "x", 1.5)]
    for dyno, run in runs.items():
        ours_ms, bare_ms = map(median, zip(*run.lateness_ms, strict=True))
        figures += [
            Figure(f"loop_lateness_{dyno}", ours_ms, "ms"),
            Figure(f"loop_lateness_{dyno}_bare_timer", bare_ms, "ms"),
            Figure(f"loop_lateness_{dyno}_load", median(run.pages_per_s), "pages/s"),
            Figure(f"loop_lateness_{dyno}_cut_short", run.cut_short, "tests"),
        ]
    return figures


def screen_latency(quick: bool) -> list[Figure]:
    p95_s = max(quantiles(run.screen_latencies_s, n=20)[-1] for run in measure(quick).values())
    return [at_most("screen_latency", 1000 * p95_s, "ms", 100)]


def controller_cpu(quick: bool) -> list[Figure]:
    runs = measure(quick)
    by_dyno = {dyno: fmean(run.calm_cpu_pct) for dyno, run in runs.items()}
    return [
        at_most("controller_cpu", max(by_dyno.values()), "%", 10),
        *(Figure(f"controller_cpu_{dyno}", pct, "%") for dyno, pct in by_dyno.items()),
        Figure("controller_cpu_under_load", max(fmean(run.cpu_pct) for run in runs.values()), "%"),
    ]


def controller_memory(quick: bool) -> list[Figure]:
    peak_mb = max(run.controller_mb for run in measure(quick).values())
    return [at_most("controller_memory", peak_mb, "MB", 70)]


def web_memory(quick: bool) -> list[Figure]:
    runs = measure(quick).values()
    figures = [at_most("web_memory", max(run.web_mb for run in runs), "MB", 90)]
    if pdf_mb := max(run.pdf_process_mb for run in runs):  # not every kernel lists children
        figures.append(Figure("web_memory_pdf_process", pdf_mb, "MB"))
    return figures
