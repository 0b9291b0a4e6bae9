"""The lane's controller. It puts the pieces together, runs them, and says where the lane is."""

import asyncio
import logging
from contextlib import closing

from hw.instrument import Feed
from hw.rig import Rig
from procedures.messages import Message
from procedures.programme import Programme
from station.api import commands
from station.api.roles import Command, User
from station.api.state import LaneState, Live, Stage, Update
from station.api.vitals import Vitals
from station.checks.equipment import Equipment
from station.config import Config
from station.lane import errands, wording
from station.lane.clock import LaneClock
from station.lane.dispatcher import Dispatcher, Simulator
from station.lane.ledger import Ledger
from station.lane.office import Office
from station.lane.parts import Parts
from station.lane.problems import problems
from station.lane.sampler import engine_rpm, fresh
from station.lane.situation import Situation
from station.lane.start_up import journal_start
from station.lane.vitals import RecentLog, gather_vitals
from station.records.entries import Entry, Event
from station.records.journal import Journal

TICK_S = 0.05
TICKS_AT_REST = 10  # between the updates of a lane where nothing moves
TICKS_PER_SURVEY = 20
TURNING_KMH = 0.5
STALE_S = 0.5


class Controller:
    """Make it inside the running event loop. Commands wait until `run` has it `ready`."""

    def __init__(
        self, config: Config, programme: Programme, rig: Rig, journal: Journal, clock: LaneClock
    ) -> None:
        self.config = config
        self.updates: Feed[Update] = Feed()
        self.simulator: Simulator | None = None
        self.ready = asyncio.Event()
        self._loop = asyncio.get_running_loop()
        self._started_s = self._loop.time()
        self._published: LaneState | None = None
        self._publishing: asyncio.Handle | None = None
        ledger = Ledger(journal, clock)
        self._situation = Situation(self._changed)
        self.equipment = Equipment(programme, rig, ledger, self._changed)
        self._parts = Parts(
            config, programme, rig, ledger, self.equipment, self._situation, asyncio.TaskGroup()
        )
        self.office = Office(ledger, config.lane.idle_logout_s)
        self.accounts = self.office.accounts
        self._machinery = rig.machinery
        self._dispatcher = Dispatcher(self._parts, self.office, lambda: self.simulator)
        self._inspections = self._dispatcher.inspections
        self._problems: tuple[Message, ...] = ()
        self._recent_log = RecentLog()

    @property
    def last_inspection(self) -> Entry | None:
        return self._inspections.stored.latest

    async def run(self) -> None:
        """Until cancelled. However it ends, the rig leaves the machinery in its safe state."""
        parts = self._parts
        parts.rig.open()
        logging.getLogger().addHandler(self._recent_log)
        try:
            with closing(parts.ledger):
                async with parts.tasks as tasks:
                    tasks.create_task(parts.rig.run())
                    tasks.create_task(self._start())
                    await self._keep_watch()
        finally:
            logging.getLogger().removeHandler(self._recent_log)
            self.ready.clear()

    async def handle(self, command: Command, user: User | None = None) -> object:
        """Do a command, and return its reply. Raises `BadInput` to refuse it."""
        if isinstance(command, commands.Stop):
            self._dispatcher.stop()
            return None
        await self.ready.wait()
        user = await self.office.authorise(command, user)
        match command:
            case commands.ListUsers():
                return self.accounts.users()
            case commands.WhoAmI():
                return user
            case commands.LogIn(name, pin):
                return await self.office.log_in(name, pin)
            case commands.DiagnoseRemotely(token, address):
                await self.office.tokens.admit(token, address)
                return self._vitals()
            case commands.Diagnose():
                return self._vitals()
        assert user, "every other command needs a log-in"
        try:
            return await self._dispatcher.handle(command, user)
        finally:
            if isinstance(command, commands.SetClock):
                self._problems = problems(self._parts)
            self._changed()

    def state(self) -> LaneState:
        situation, machinery, case = self._situation, self._machinery, self._inspections.case
        stuck = self._inspections.stuck
        return LaneState(
            step=situation.step,
            stage=Stage.CHECKING if self.equipment.busy else situation.stage,
            phase=situation.phase,
            prompt=wording.machinery_prompt(situation.phase, machinery.waiting_for)
            or situation.prompt,
            site=self.config.lane.name,
            programme=self._parts.programme.id,
            simulated=self._parts.ledger.journal.simulated,
            trip=wording.TRIPS[machinery.trip] if machinery.trip else None,
            problems=(stuck, *self._problems) if stuck else self._problems,
            lift_up=machinery.lift_up,
            equipment=self.equipment.status(),
            visit=case.visit() if case else None,
            simulation=self.simulator.describe() if self.simulator else None,
        )

    def live(self) -> Live:
        rollers, test = fresh(self._machinery.readings, STALE_S), self._inspections.test
        return Live(
            now=self._parts.ledger.clock.now(),
            speed_kmh=rollers.speed_kmh if rollers else None,
            force_n=rollers.force_n if rollers else None,
            rpm=engine_rpm(self._parts.rig),
            read_at_s=rollers.at_s if rollers else None,
            guidance=test.guidance if test else None,
            course_t_s=test.course_t_s if test else None,
        )

    def _vitals(self) -> Vitals:
        return gather_vitals(self._parts, self._started_s, self._recent_log)

    async def _start(self) -> None:
        parts = self._parts
        await parts.ledger.write(lambda: parts.ledger.journal.keep_programme(parts.programme))
        await self._inspections.recover(self.ready.set)  # A full disk must not trap a vehicle.
        await journal_start(parts)
        parts.tasks.create_task(self.equipment.run())
        self.ready.set()
        if self.config.upload.after_each_test:
            unsent = asyncio.Event()
            with self._inspections.stored.listening(lambda _: unsent.set()):
                while await unsent.wait():
                    unsent.clear()
                    await errands.upload(self.config)

    async def _keep_watch(self) -> None:
        machinery, ticks = self._machinery, 0
        seen = machinery.trip, machinery.waiting_for, machinery.lift_up
        while True:
            before, seen = seen, (machinery.trip, machinery.waiting_for, machinery.lift_up)
            if seen != before:
                self._changed()
            if machinery.trip and machinery.trip is not before[0]:
                self._inspections.trip(machinery.trip)
                event = Event("trip", {"cause": machinery.trip})
                self._parts.tasks.create_task(self._parts.ledger.note(event))
            if ticks % TICKS_PER_SURVEY == 0:
                self._survey()
            rollers = machinery.readings.latest
            moving = self._inspections.test or (rollers and rollers.speed_kmh >= TURNING_KMH)
            if moving or ticks % TICKS_AT_REST == 0:
                self.updates.publish(Update(live=self.live()))
            ticks += 1
            await asyncio.sleep(TICK_S)

    def _survey(self) -> None:
        if self._situation.stage is Stage.TEST or self.equipment.busy:
            self.office.sessions.keep_alive()
        self._problems = problems(self._parts)
        self._changed()

    def _changed(self) -> None:
        """Changes made in one turn of the loop are published as one."""
        self._publishing = self._publishing or self._loop.call_soon(self._publish)

    def _publish(self) -> None:
        self._publishing = None
        state = self.state()
        if state != self._published:
            self._published = state
            self.updates.publish(Update(state=state))
