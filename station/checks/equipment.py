"""The controller's one door to the checks: their state, their commands and their lock-outs."""

import asyncio
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import date

import msgspec

from hw.instrument import InstrumentError, LinkState
from hw.rig import Rig
from procedures.checks.dependence import BOTTLES, dependants
from procedures.checks.names import Check, Device
from procedures.checks.wording import CHECKS
from procedures.labels import PROCEDURES
from procedures.messages import BadInput, Message
from procedures.programme import Programme
from procedures.results import ProcedureName
from station.api.roles import Command, User
from station.checks import api, history, papers, plan
from station.checks.analyzer import failed_to_warm_up, warmed_up
from station.checks.api import EquipmentStatus
from station.checks.dyno import calibration
from station.checks.fitted import fitted
from station.checks.keeper import UNWRITTEN, Keeper
from station.checks.series import Series, record_of
from station.checks.survey import Survey
from station.lane.ledger import Ledger
from station.records.entries import Entry
from station.records.equipment import Acceptance, Cause, EquipmentBody, Repair, Verified
from station.records.inspection import InstrumentUsed

log = logging.getLogger(__name__)

TICK_S = 1.0
TICKS_PER_SURVEY = 30
TICKS_PER_PROGRESS = 5
TICKS_TO_COOL = 30  # of silence, after which the analyzer is taken to have been switched off

UNHEARD = Message("The analyzer has not answered yet. Check its power and its cable.")
WRITING = Message("The equipment's state is being journaled. Try again in a moment.")
NOT_FITTED = Message("This lane has no flow meter.")


class Equipment:
    """Make it inside the running loop. On a lane that stores nothing, nothing is locked."""

    def __init__(
        self, programme: Programme, rig: Rig, ledger: Ledger, changed: Callable[[], None]
    ) -> None:
        self._programme = programme
        self._rules = programme.checks
        self._rig = rig
        self._ledger = ledger
        self._changed = changed
        self._rehearsal = ledger.journal.data_dir is None
        self._fitted = fitted(rig.settings)
        self._keeper = Keeper(self._rules, ledger)
        self._trends: dict[Check, list[Entry]] = {}
        self._survey = Survey(
            programme, self._keeper.books, self._fitted, ledger.journal.simulated, self._trends
        )
        self._heard = False  # the analyzer has given its PEF, and is in the books
        self._relied_on = False
        self._series: Series | None = None
        self._task: asyncio.Task[None] | None = None
        self._surveyed = EquipmentStatus()
        if not self._rehearsal:
            for device in self._fitted.keys() - {Device.ANALYZER}:
                self._keeper.note(self._fitted[device])
            self._keeper.void([Check.WARM_UP], Cause.POWER_ON)
            rig.machinery.calibration = calibration(self._keeper.books)
            self._surveyed = self._survey.status(ledger.clock.now(), UNHEARD)

    @property
    def busy(self) -> bool:
        return self._series is not None and self._series.running

    @property
    def today(self) -> date:
        return self._ledger.clock.now().date()

    def status(self) -> EquipmentStatus:
        if self._series is None:
            return self._surveyed
        return msgspec.structs.replace(self._surveyed, progress=self._series.progress())

    def instruments(self) -> tuple[InstrumentUsed, ...]:
        used = []
        for device, installed in self._fitted.items():
            verified = self._keeper.books.body(Verified, device)
            its_own = verified and verified.serial_number == installed.serial_number
            used.append(
                InstrumentUsed(
                    role=device.value,
                    model=installed.model,
                    serial_number=installed.serial_number,
                    verified_on=verified.verified_on if verified and its_own else None,
                )
            )
        if obd := self._rig.settings.obd:
            used.append(
                InstrumentUsed(role="obd", model=obd.model, serial_number=obd.serial_number)
            )
        return tuple(used)

    def require(self, procedure: ProcedureName) -> dict[str, int]:
        """The entries that a test starting now relies on, or `BadInput` that says what to do."""
        if self._rehearsal:
            return {}
        self._look()
        status = self._resurvey()
        reasons = status.locks.get(procedure, () if procedure in status.offered else (NOT_FITTED,))
        if reasons:
            text = Message(
                "%(test)s is locked. %(reason)s",
                {"test": PROCEDURES[procedure], "reason": reasons[0]},
            )
            if len(reasons) > 1:
                text = Message(
                    "%(text)s The equipment checks list %(count)s more.",
                    {"text": text, "count": len(reasons) - 1},
                )
            raise BadInput(text)
        return {
            each.check.value: each.seq
            for each in status.checks
            if each.seq and procedure in dependants(each.check)
        }

    @contextmanager
    def relied_on(self) -> Iterator[None]:
        """Until a test's record is stored, no check that it names is replaced by a newer one."""
        self._relied_on = True
        try:
            yield
        finally:
            self._relied_on = False

    async def run(self) -> None:
        if self._rehearsal:
            await asyncio.Event().wait()
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._watch_time())
                await self._identify_analyzer()
                self._recorded(*Check)
                tasks.create_task(self._watch_power())
                await self._watch_warm_up()
        finally:
            self.stop()
            with suppress(BadInput):  # A failure or a lock-out may still be waiting for the disk.
                await self._keeper.flush()

    def stop(self) -> None:
        if self._task and not self._task.cancelling() and self.busy:
            self._rig.machinery.set_load(None)
            self._task.cancel()

    async def handle(self, command: Command, user: User | None) -> None:
        """The controller has checked the role."""
        if self._rehearsal:
            raise BadInput("This simulated lane stores nothing, so it has no checks.")
        assert user, "every command of the checks needs a log-in"
        if isinstance(command, api.Answer):
            if self._series:
                self._series.answer(command)
            return
        self._look()
        await self._keeper.flush()
        if self.busy:
            if isinstance(command, api.StartChecks) and not command.checks:
                return  # a double tap
            raise BadInput(Message("Checks are running. Let them finish, or stop them."))
        if isinstance(command, api.StartChecks):
            self._start(command.checks, user.name)
            return
        self._keeper.note(self._body_of(command, user.name), user.name)
        try:
            await self._keeper.flush()
        finally:
            if isinstance(command, api.ReportRepair):
                self._recorded(*Check)
            self._resurvey()

    def _body_of(self, command: Command, user: str) -> EquipmentBody:
        today = self.today
        match command:
            case api.RegisterBottle():
                return papers.new_bottle(self._rules, command, today)
            case api.RegisterVerification(device=device):
                if device not in self._fitted:
                    raise BadInput(NOT_FITTED)
                return papers.new_verification(self._rules, command, self._fitted[device], today)
            case api.ReportRepair():
                return Repair(part=command.part, note=papers.plain_note(command.note))
            case api.AcceptProgramme(sha256=sha256) if sha256 == self._programme.sha256:
                return Acceptance(
                    programme=self._programme.id,
                    programme_sha256=sha256,
                    entries=tuple(entry.key for entry in self._programme.unverified),
                    supervisor=user,
                )
        raise BadInput(Message("The programme has changed. Read its list again."))

    def _start(self, wanted: tuple[Check, ...], user: str) -> None:
        status = self._resurvey()
        if useless := plan.in_order(set(wanted) - set(self._survey.checks)):
            name = CHECKS[useless[0]]
            raise BadInput(Message("%(check)s: this lane has no use for it.", {"check": name}))
        needed = {grade for check in wanted for grade in BOTTLES.get(check, ())}
        for bottle in status.bottles:
            if bottle.problem and bottle.grade in needed:
                raise BadInput(bottle.problem)
        checks = plan.with_needs(wanted or status.due, status.due)
        if not checks:
            raise BadInput(Message("No check is due."))
        self._series = series = Series(
            checks,
            follow_up=not wanted,
            user=user,
            programme=self._programme,
            rig=self._rig,
            keeper=self._keeper,
            now=self._ledger.clock.now,
            changed=self._changed,
            recorded=self._recorded,
        )
        self._task = asyncio.create_task(series.run())
        self._task.add_done_callback(lambda task: self._ended(series, task))
        self._changed()

    def _ended(self, series: Series, task: asyncio.Task[None]) -> None:
        if not task.cancelled() and task.exception():
            log.error("The checks broke off", exc_info=task.exception())
        series.end()
        self._recorded()

    def _recorded(self, *checks: Check) -> None:
        for check in {*checks, *(history.SET_BY_SPAN if Check.SPAN in checks else ())}:
            self._trends[check] = history.since_adjustment(self._ledger.reader, check)
        self._resurvey()
        self._changed()

    def _resurvey(self) -> EquipmentStatus:
        """The calibration follows the books here, so no test starts on an older one."""
        keeper = self._keeper
        self._rig.machinery.calibration = calibration(keeper.books)
        hold = (UNWRITTEN if keeper.stuck else WRITING) if keeper.behind else None
        status = self._survey.status(self._ledger.clock.now(), hold if self._heard else UNHEARD)
        keeper.note_lapses()
        if status != self._surveyed:
            self._surveyed = status
            self._changed()
        return status

    def _look(self) -> None:
        self._keeper.watch_clock()
        if self._rig.analyzer.warming:
            self._keeper.void([Check.WARM_UP], Cause.POWER_ON)

    def _awaits_warm_up(self) -> bool:
        """After a failure the check has to be run, so that no restart clears it."""
        books = self._keeper.books
        return bool(books.lockouts(Check.WARM_UP)) and not failed_to_warm_up(books)

    async def _watch_time(self) -> None:
        ticks = 0
        while True:
            self._look()
            if self._keeper.behind or ticks % TICKS_PER_SURVEY == 0:
                await self._bring_up_to_date()
            if self.busy and ticks % TICKS_PER_PROGRESS == 0:
                self._changed()
            ticks += 1
            await asyncio.sleep(TICK_S)

    async def _bring_up_to_date(self) -> None:
        with suppress(BadInput):  # The keeper tries again, and until then all is locked.
            await self._keeper.flush()
            self._keeper.note_lapses()
            await self._keeper.flush()
        self._resurvey()

    async def _watch_power(self) -> None:
        """An analyzer that has been off is cold, and may be back from service with a new PEF."""
        analyzer, silent_ticks = self._rig.analyzer, 0
        while True:
            await asyncio.sleep(TICK_S)
            was_off = silent_ticks >= TICKS_TO_COOL
            silent_ticks = 0 if analyzer.health().state is LinkState.OK else silent_ticks + 1
            if was_off and not analyzer.reports_warm_up:
                self._keeper.void([Check.WARM_UP], Cause.POWER_ON)
            if was_off and not silent_ticks:
                await self._identify_analyzer()

    async def _identify_analyzer(self) -> None:
        self._heard = False
        while not self._heard:
            try:
                constants = {"pef": await self._rig.analyzer.pef()}
            except InstrumentError:
                await asyncio.sleep(TICK_S)
                continue
            installed = self._fitted[Device.ANALYZER]
            self._keeper.note(msgspec.structs.replace(installed, constants=constants))
            self._heard = True
        await self._bring_up_to_date()

    async def _watch_warm_up(self) -> None:
        analyzer = self._rig.analyzer
        while analyzer.reports_warm_up:
            if self._awaits_warm_up():
                with suppress(InstrumentError):
                    measured = await warmed_up(analyzer, self._rules.warm_up)
                    if self._awaits_warm_up() and not (self._keeper.behind or self._relied_on):
                        self._keeper.note(record_of(self._rules, Check.WARM_UP, measured))
                        await self._bring_up_to_date()
            await asyncio.sleep(TICK_S)
