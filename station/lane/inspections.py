"""Takes a vehicle through its inspection: visual check, OBD check, tailpipe test, record."""

import asyncio
import logging
from collections.abc import Callable
from dataclasses import asdict

from msgspec.structs import replace

from hw.instrument import Feed
from hw.machinery import Trip
from procedures.findings import Lamp, ObdFindings
from procedures.messages import BadInput, Message
from procedures.results import Abort, ProcedureName
from station.api import commands
from station.api.state import Stage
from station.lane.case import Case, concluded
from station.lane.draft import Draft
from station.lane.parts import Parts
from station.lane.problems import disk_problem
from station.lane.sequence import TailpipeTest
from station.lane.wind_down import WindDown
from station.lane.wording import TRIPS
from station.records.entries import Entry, Event
from station.records.inspection import Inspection

log = logging.getLogger(__name__)

STORE_RETRY_S = 2.0
UNSTORED = Message("The record cannot be stored yet. Leave the lane on, and call service.")
BEFORE_TEST = (Stage.VISUAL, Stage.OBD, Stage.CONFIRM)


class Inspections:
    """A command that does not fit the stage is a stale tap, and does nothing."""

    def __init__(self, parts: Parts, wind_down: WindDown) -> None:
        self.case: Case | None = None
        self.test: TailpipeTest | None = None
        self.stored: Feed[Entry] = Feed()
        self.stuck: Message | None = None  # why a finished inspection has no result yet
        self._parts = parts
        self._situation = parts.situation
        self._wind_down = wind_down
        self._draft = Draft(parts.ledger)
        self._reading_obd: asyncio.Task[None] | None = None

    async def recover(self, when_stuck: Callable[[], None]) -> None:
        """Journal the test that a crash or a power cut has left unfinished."""
        try:
            inspection = self._draft.recover()
        except Exception as error:  # or the same draft would stop every later start too
            log.exception("The draft of the last test cannot be judged")
            await self._parts.ledger.note(Event("test_lost", {"cause": str(error)}))
            self._draft.set_aside()
            return
        if inspection:
            await self._store(inspection, when_stuck)
        self._draft.discard()

    def open_case(self, command: commands.Begin) -> Case:
        """Raises `BadInput` for a vehicle that this lane cannot inspect now."""
        parts = self._parts
        now = parts.ledger.clock.now()
        case = Case(parts.config, parts.programme, command.registration, command.vehicle, now)
        self.require_disk()
        status = parts.equipment.status()
        if status.locks and status.locks.keys() >= set(status.offered):
            parts.equipment.require(case.setup.procedure)
        case.link_to_failure(parts.ledger.reader)
        return case

    def require_disk(self) -> None:
        if problem := disk_problem(self._parts):
            raise BadInput(problem)

    def begin(self, case: Case) -> None:
        self.case = case
        self._situation.enter(Stage.VISUAL)

    async def advance(self, command: commands.Step | commands.ChangeTest, user: str) -> None:
        case, stage = self.case, self._situation.stage
        if case is None:
            return
        match command:
            case commands.ReportVisual(defects=defects) if stage is Stage.VISUAL:
                case.take_visual(defects)
                await self._go_on(case, Stage.OBD if case.needs_obd else Stage.CONFIRM, user)
            case commands.ReadObd(lamp=lamp) if stage is Stage.OBD:
                self._situation.enter(Stage.READING_OBD)
                self._reading_obd = self._parts.tasks.create_task(self._read_obd(case, lamp, user))
            case commands.ChangeTest() if stage is Stage.CONFIRM:
                now = self._parts.ledger.clock.now()
                case.change_test(command.procedure, command.lambda_range, command.reason, user, now)
                self._situation.enter(Stage.CONFIRM)
            case commands.StartTest() if stage is Stage.CONFIRM or case.repeatable:
                self._start_test(case, command.restrained, user)
            case commands.Finish() if stage is Stage.RESULT or stage in BEFORE_TEST:
                self.case = None
                self._situation.enter(Stage.READY)
                if stage is not Stage.RESULT:
                    event = Event("given_up", {"plate": case.registration.plate, "stage": stage})
                    await self._parts.ledger.note(event, user)

    def trip(self, trip: Trip) -> None:
        if self.test:
            self.test.abort(Abort(trip))

    def stop(self) -> None:
        if self.test:
            self.test.abort(Abort.STOPPED)
        if self._reading_obd and self._reading_obd.cancel():
            self._situation.enter(Stage.OBD)

    async def _read_obd(self, case: Case, lamp: Lamp, user: str) -> None:
        adapter = self._parts.rig.obd
        assert adapter, "a case that needs one is refused without it"
        case.take_obd(ObdFindings(lamp=lamp, **asdict(await adapter.inspect())))
        self._reading_obd = None
        await self._go_on(case, Stage.CONFIRM, user)

    async def _go_on(self, case: Case, stage: Stage, user: str) -> None:
        if case.ended:
            opening = self._opening(case, user)
            await self._show_result(case, concluded(self._parts.programme, opening))
        else:
            self._situation.enter(stage)

    def _start_test(self, case: Case, restrained: bool, user: str) -> None:
        parts, procedure = self._parts, case.setup.procedure
        if case.unapproved:
            raise BadInput(case.unapproved)
        if procedure is not ProcedureName.IDLE and not restrained:
            raise BadInput(Message("Fit the chocks and the restraints, and confirm that you have."))
        if trip := parts.rig.machinery.trip:
            raise BadInput(TRIPS[trip])
        self.require_disk()
        opening = replace(self._opening(case, user), checks=parts.equipment.require(procedure))
        test = TailpipeTest(parts.rig, parts.programme, opening, self._situation, self._draft)
        self._wind_down.cancel()
        self.test, case.stored = test, None
        self._situation.enter(Stage.TEST)
        parts.tasks.create_task(self._run_test(case, test))

    async def _run_test(self, case: Case, test: TailpipeTest) -> None:
        machinery = self._parts.rig.machinery
        with self._parts.equipment.relied_on():
            inspection = await test.run()
            self.test = None
            machinery.beep()
            self._wind_down.begin(lift=test.on_rollers or machinery.lift_up is False, purging=True)
            await self._show_result(case, inspection)
        self._draft.discard()

    async def _show_result(self, case: Case, inspection: Inspection) -> None:
        """No verdict is shown that is not on the disk."""
        case.stored = (await self._store(inspection)).seq, inspection
        self._situation.enter(Stage.RESULT)

    async def _store(
        self, inspection: Inspection, when_stuck: Callable[[], None] = lambda: None
    ) -> Entry:
        while True:
            try:
                entry = await self._parts.ledger.append(inspection, inspection.inspector)
            except (OSError, BadInput) as error:
                if not self.stuck:
                    log.error("Cannot store inspection %s: %s", inspection.report_number, error)
                self.stuck = UNSTORED
                when_stuck()
                await asyncio.sleep(STORE_RETRY_S)
            else:
                self.stuck = None
                self.stored.publish(entry)
                return entry

    def _opening(self, case: Case, user: str) -> Inspection:
        ledger = self._parts.ledger
        instruments = self._parts.equipment.instruments()
        return case.opening(ledger.clock.now(), ledger.reader.last_seq(), user, instruments)
