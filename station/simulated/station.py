"""A running controller on a simulated lane, and an operator to take vehicles through it."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import ExitStack, asynccontextmanager
from dataclasses import dataclass
from datetime import datetime

from msgspec.structs import replace

from hw.machinery import Calibration
from hw.rig import Rig
from hw.sim.faults import Fault
from hw.sim.gas import Weather
from hw.sim.lane import SimLane
from procedures.findings import Lamp, VisualDefect
from procedures.programme import Programme
from procedures.results import ProcedureName
from procedures.vehicle import Vehicle
from station.api import commands
from station.api.roles import Command, Role, User
from station.api.state import LaneState, Phase, Stage, Update
from station.config import Config
from station.files.programmes import load_programme
from station.lane.case import EASIER_RETEST
from station.lane.clock import LaneClock
from station.lane.controller import Controller
from station.records.entries import Entry
from station.records.inspection import Inspection, Registration
from station.records.journal import Journal
from station.simulated.attendant import Attendant
from station.simulated.config import NOWHERE, simulated_config
from station.simulated.papers import PAPERS
from station.simulated.technician import prove

OPERATOR = User("operator", Role.OPERATOR)
SUPERVISOR = User("supervisor", Role.SUPERVISOR)
REASON = "Asked for in the simulation"
PATIENCE_S = 3600.0  # of the lane's time
# No sensor is exact. These are inside their tolerances, and the checks trim them away.
LOAD_CELL_SCALE, SPEED_SENSOR_SCALE = 1.006, 1.0006


@dataclass(frozen=True)
class SimulatedStation:
    config: Config
    programme: Programme
    lane: SimLane
    rig: Rig
    journal: Journal
    controller: Controller
    attendant: Attendant

    async def inspect(
        self,
        car: str,
        procedure: ProcedureName | str | None = None,
        *,
        faults: Iterable[tuple[Fault | str, float]] = (),
        vehicle: Vehicle | None = None,
        registration: Registration | None = None,
        defects: Iterable[VisualDefect] = (),
    ) -> Entry:
        """A whole inspection, until the lane is at rest again. The entry holds an `Inspection`.

        A `procedure` other than the proposed one, and a lambda range, are set by the supervisor.
        Each fault comes so many seconds into the first mode's clock.
        """
        await self.begin(
            car, procedure, vehicle=vehicle, registration=registration, defects=defects
        )
        if self.controller.state().stage is Stage.CONFIRM:
            await self.start(faults)
        entry = await self.result()
        await self.finish()
        return entry

    async def begin(
        self,
        car: str,
        procedure: ProcedureName | str | None = None,
        *,
        vehicle: Vehicle | None = None,
        registration: Registration | None = None,
        defects: Iterable[VisualDefect] = (),
    ) -> None:
        """Papers, visual check and OBD check: up to `Stage.CONFIRM`, or to an early result."""
        registration, vehicle = registration or PAPERS[car][0], vehicle or PAPERS[car][1]
        self.attendant.bring(car)
        await self.send(
            commands.Begin(self.step, registration, replace(vehicle, lambda_range=None))
        )
        await asyncio.sleep(0)  # the attendant sees the new vehicle's first screen
        await self.send(commands.ReportVisual(self.step, tuple(defects)))
        if self.controller.state().stage is Stage.OBD:
            ecu = self.lane.vehicle.car.obd if self.lane.vehicle else None
            lamp = Lamp.ON if ecu and ecu.lamp_on else Lamp.NORMAL
            await self.send(commands.ReadObd(self.step, lamp))
        state = await self.until(lambda state: state.stage in (Stage.CONFIRM, Stage.RESULT))
        if state.stage is Stage.CONFIRM and state.visit:
            wanted = ProcedureName(procedure or state.visit.procedure)
            unapproved = procedure and EASIER_RETEST in state.visit.warnings
            if wanted is not state.visit.procedure or vehicle.lambda_range or unapproved:
                change = commands.ChangeTest(None, self.step, wanted, vehicle.lambda_range, REASON)
                await self.send(change, SUPERVISOR)

    async def start(self, faults: Iterable[tuple[Fault | str, float]] = ()) -> None:
        """Start the tailpipe test, or repeat one that gave no verdict."""
        self.attendant.planned = [(Fault(fault), at_s) for fault, at_s in faults]
        await self.send(commands.StartTest(self.step, restrained=True))

    async def result(self) -> Entry:
        await self.until(lambda state: state.stage is Stage.RESULT)
        entry = self.controller.last_inspection
        assert entry and isinstance(entry.body, Inspection), "a result is shown once it is stored"
        return entry

    async def finish(self) -> None:
        """Leave the result, acknowledge any trip whose cause has gone, and see the vehicle off."""
        await self.send(commands.Finish(self.step))
        while await self._winding_down():
            await asyncio.sleep(1)  # for its cause to be seen gone
            await self.send(commands.Acknowledge())
        await asyncio.sleep(1)

    async def _winding_down(self) -> bool:
        """Waits for rest, or for a trip: whether there is one."""
        state = await self.until(lambda state: state.phase is Phase.AT_REST or bool(state.trip))
        return state.trip is not None

    @property
    def step(self) -> int:
        return self.controller.state().step

    async def send(self, command: Command, user: User = OPERATOR) -> object:
        return await self.controller.handle(command, user)

    async def until(self, reached: Callable[[LaneState], object]) -> LaneState:
        """The first state that satisfies it. Raises `TimeoutError` after an hour of lane time."""
        found: asyncio.Future[LaneState] = asyncio.get_running_loop().create_future()

        def look(update: Update) -> None:
            if update.state and not found.done() and reached(update.state):
                found.set_result(update.state)

        look(Update(self.controller.state()))
        with self.controller.updates.listening(look):
            async with asyncio.timeout(PATIENCE_S):
                return await found


def new_lane(
    config: Config,
    seed: int,
    *,
    ptys: bool = False,
    ideal: bool = False,
    weather: Weather | None = None,
) -> SimLane:
    lane = SimLane(config, seed, ptys=ptys, ideal=ideal, weather=weather)
    lane.rollers.load_cell_scale = LOAD_CELL_SCALE
    lane.rollers.speed_sensor_scale = SPEED_SENSOR_SCALE
    return lane


@asynccontextmanager
async def assembled_station(
    config: Config | None = None,
    *,
    seed: int | None = None,
    programme: Programme | None = None,
    lane: SimLane | None = None,
    ptys: bool = False,
    start: datetime | None = None,
) -> AsyncIterator[SimulatedStation]:
    """As `running_station`, for a caller that runs the controller itself."""
    config = config or simulated_config()
    programme = programme or load_programme(config.lane.programme)
    data_dir = None if config.data_dir == NOWHERE else config.data_dir
    with ExitStack() as stack:
        journal = stack.enter_context(Journal.open(data_dir, simulated=True))
        if lane is None:
            # With the same seed twice, one journal would hold the same readings twice.
            seed = journal.reader.last_seq() + 1 if seed is None else seed
            lane = stack.enter_context(new_lane(config, seed, ptys=ptys))
        rig = Rig(config, lane.platform)
        if data_dir is None:
            rig.machinery.calibration = _true_calibration(lane)
        clock = LaneClock.simulated(start) if start else LaneClock.of(journal)
        controller = Controller(config, programme, rig, journal, clock)
        attendant = Attendant(lane)
        stack.enter_context(controller.updates.listening(attendant.see))
        yield SimulatedStation(config, programme, lane, rig, journal, controller, attendant)


@asynccontextmanager
async def running_station(
    config: Config | None = None,
    *,
    seed: int | None = None,
    programme: Programme | None = None,
    lane: SimLane | None = None,
    ptys: bool = False,
    start: datetime | None = None,
    checked: bool = True,
) -> AsyncIterator[SimulatedStation]:
    """The real controller and drivers on a simulated lane, ready for a vehicle.

    `config` is from `simulated_config`. Without a data directory nothing is stored or locked, and
    the machinery is calibrated with the truth. With one, all checks that are due are really run
    first, unless `checked` is false. `lane` is one that is already running, and outlives this
    station. The lane's clock begins at `start`, or else resumes as a simulated lane's does.
    """
    async with assembled_station(
        config, seed=seed, programme=programme, lane=lane, ptys=ptys, start=start
    ) as station:
        station.rig.open()
        try:
            async with asyncio.TaskGroup() as tasks:
                running = tasks.create_task(station.controller.run())
                await station.controller.ready.wait()
                if checked and station.journal.data_dir:
                    await prove(station.controller, station.lane)
                yield station
                running.cancel()
        except BaseExceptionGroup as group:
            # Callers catch what they raised, not a group of one.
            if len(group.exceptions) == 1:
                raise group.exceptions[0] from group.exceptions[0].__cause__
            raise


def _true_calibration(lane: SimLane) -> Calibration:
    rollers = lane.rollers
    return Calibration(
        force_gain=1 / rollers.load_cell_scale,
        speed_gain=1 / rollers.speed_sensor_scale,
        parasitic_n=rollers.loss_n,
    )
