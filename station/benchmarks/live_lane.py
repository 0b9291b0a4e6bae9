"""A simulated lane in real time: simulator, controller and web server, each a process."""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from pathlib import Path

from procedures.findings import Lamp, VisualDefect
from station.api import commands
from station.api.client import Client, ControllerDown
from station.api.roles import Command, Role
from station.api.state import LaneState, Stage
from station.benchmarks.processes import Child, Failed, running
from station.records.inspection import Registration
from station.records.journal import Journal
from station.simulated.config import CONFIG_NAME, SOCKET, simulated_config, write_config
from station.simulated.demo import PINS
from station.simulated.papers import PAPERS
from station.simulated.remote import Remote

PATIENCE_S = 600.0
UNLOCKED_WITHIN_S = 60.0
LOOK_S = 0.01


class LiveLane:
    """Everything is kept in `directory`, which must be new or a simulated lane's."""

    def __init__(self, directory: Path, dyno: str = "xincheng") -> None:
        self.directory = directory
        self.config_path = directory / CONFIG_NAME
        self.client = Client(directory)
        self.session: str | None = None
        with Journal.open(directory, simulated=True):
            write_config(simulated_config(directory, dyno=dyno, port=0), self.config_path)

    @contextmanager
    def simulator(self, *flags: str) -> Iterator[Remote]:
        log = self.directory / "simulator.log"
        with running(log, "station", "simulate", self.directory, *flags) as child:
            child.read_line()
            with Remote(self.directory / SOCKET) as levers:
                yield levers

    def controller(self) -> AbstractContextManager[Child]:
        log = self.directory / "controller.log"
        return running(log, "station", "run", f"--config={self.config_path}")

    def web(self) -> AbstractContextManager[Child]:
        return running(self.directory / "web server.log", "web_ui", f"--config={self.config_path}")

    def wait_ready(self, controller: Child) -> None:
        """Until it answers commands, has heard that its analyzer is warm, and locks no test."""
        deadline_s = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline_s:
            with suppress(ControllerDown):
                self.client.call(commands.ListUsers())
                self.until(lambda state: not state.equipment.locks, UNLOCKED_WITHIN_S)
                return
            controller.require_running()
            time.sleep(LOOK_S)
        raise Failed("the controller did not become ready")

    def log_in(self, role: Role = Role.SUPERVISOR) -> str:
        self.session = self.client.call(commands.LogIn(role.value, PINS[role]), reply=str)
        return self.session

    def send(self, command: Command) -> None:
        self.client.call(command, self.session)

    @property
    def step(self) -> int:
        return self.client.state().step

    def until(
        self, reached: Callable[[LaneState], object], within_s: float = PATIENCE_S
    ) -> LaneState:
        deadline_s = time.monotonic() + within_s
        state = None
        with closing(self.client.watch()) as updates:
            while time.monotonic() < deadline_s:
                state = next(updates).state or state
                if state and reached(state):
                    return state
        raise Failed(f"the lane is stuck: {state}")

    def begin(
        self,
        car: str,
        registration: Registration | None = None,
        defects: tuple[VisualDefect, ...] = (),
    ) -> LaneState:
        """Papers, visual check and OBD check: up to `Stage.CONFIRM`, or to an early result."""
        its_registration, vehicle = PAPERS[car]
        self.send(commands.Begin(self.step, registration or its_registration, vehicle))
        self.send(commands.ReportVisual(self.step, defects))
        if (state := self.client.state()).stage is Stage.OBD:
            self.send(commands.ReadObd(state.step, Lamp.NORMAL))
        return self.until(lambda state: state.stage in (Stage.CONFIRM, Stage.RESULT))

    def start_test(self) -> None:
        self.send(commands.StartTest(self.step, restrained=True))


def address_of(web: Child) -> str:
    """From the line that a web server prints once it listens."""
    return web.read_line().split()[-1].rstrip("/")
