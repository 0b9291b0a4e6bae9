"""Keeps the books: writes each event to the journal, with the lock-outs that follow from it."""

import asyncio
import logging
from collections import deque
from collections.abc import Iterable, Iterator

from procedures.checks import dependence
from procedures.checks.dependence import NEEDS_DEVICE, Tests, dependants, failed_for
from procedures.checks.names import Check, Device, Grade
from procedures.checks.rules import CheckRules
from procedures.messages import BadInput, Message
from station.checks.books import Books
from station.lane.clock import TOLERANCE_S
from station.lane.ledger import Ledger
from station.records.equipment import (
    Bottle,
    Cause,
    CheckRecord,
    ClockStep,
    EquipmentBody,
    Installed,
    Lockout,
    Repair,
    Verified,
)

log = logging.getLogger(__name__)

DAY_H = 24
UNWRITTEN = Message("The journal cannot be written. Free some disk space, or call service.")


class Keeper:
    """Entries queue until they are on the disk, and while any does, no test may start.

    Lock-outs are queued before the entry that causes them, so that a power cut between the two
    can only leave too much locked.
    """

    def __init__(self, rules: CheckRules, ledger: Ledger) -> None:
        self.books = Books.load(ledger.reader.newest)
        self.stuck = False  # the last attempt to write failed
        self._rules = rules
        self._ledger = ledger
        self._queue: deque[tuple[EquipmentBody, str | None]] = deque()
        self._writing = asyncio.Lock()
        self._epoch_s = self._clock_epoch_s()
        self._note_start()

    @property
    def behind(self) -> bool:
        return bool(self._queue)

    def note(self, body: EquipmentBody, user: str | None = None) -> None:
        if isinstance(body, CheckRecord) and not body.passed:
            followers = dependence.AFTER_FAILURE.get(body.check, ())
            self.void(followers, Cause.FOLLOW_UP, failed_for(body.check, body.points))
        elif isinstance(body, Repair):
            self.void(dependence.AFTER_REPAIR[body.part], Cause.REPAIR)
        elif isinstance(body, Installed):
            was = self.books.body(Installed, body.device)
            if was == body:
                return
            if was:
                self.void(_after_change(was, body), Cause.CHANGE)
        self._queue.append((body, user))

    def void(self, checks: Iterable[Check], cause: Cause, tests: Tests | None = None) -> None:
        """Make checks due, for all the tests that depend on them or only for `tests`."""
        for check in checks:
            self._lock_out(check, cause, dependants(check) if tests is None else tests)

    def watch_clock(self) -> None:
        """Note a jump of the lane's clock against the event loop's, which nobody can set."""
        epoch_s = self._clock_epoch_s()
        if abs(epoch_s - self._epoch_s) > TOLERANCE_S:
            self.note(ClockStep(by_s=round(epoch_s - self._epoch_s, 3)))
            self._epoch_s = epoch_s

    def note_lapses(self) -> None:
        """Journal what has run out, so that no later clock can bring it back."""
        self.watch_clock()
        if self._queue:  # It may hold a step of the clock, without which no age is right.
            return
        books, now = self.books, self._ledger.clock.now()
        for check in Check:
            if cause := books.lapse(self._rules, check, now):
                self.void([check], cause)
        for device in Device:
            if (verified := books.body(Verified, device)) and books.expired(verified, now):
                self._lock_out(device, Cause.EXPIRED, NEEDS_DEVICE[device])
        for grade in Grade:
            if (bottle := books.body(Bottle, grade)) and books.expired(bottle, now):
                self._lock_out(grade, Cause.EXPIRED, frozenset())

    async def flush(self) -> None:
        """A stop cannot keep a result out of the books. Raises `BadInput` if the disk does."""
        if self._queue and not await asyncio.shield(self._write()):
            raise BadInput(UNWRITTEN)

    async def _write(self) -> bool:
        async with self._writing:
            while self._queue:
                try:
                    self.books.see(await self._ledger.append(*self._queue[0]))
                except (BadInput, OSError) as error:
                    if not self.stuck:
                        log.error("Cannot journal the equipment's state: %s", error)
                    self.stuck = True
                    return False
                self._queue.popleft()
            self.stuck = False
            return True

    def _lock_out(self, subject: Check | Device | Grade, cause: Cause, tests: Tests) -> None:
        standing = [entry.body_as(Lockout) for entry in self.books.lockouts(subject)]
        for body, _ in self._queue:
            if isinstance(body, Lockout) and body.subject == subject:
                standing.append(body)
            elif isinstance(body, CheckRecord | Bottle | Verified) and body.key == subject:
                standing.clear()
        locked = {test for lockout in standing for test in lockout.locks}
        if not standing or not tests <= locked:
            locks = tuple(sorted(locked | tests))
            self._queue.append((Lockout(subject=subject.value, cause=cause, locks=locks), None))

    def _note_start(self) -> None:
        """Nobody knows how long the lane was off, unless its clock kept running."""
        clock, last = self._ledger.clock, self._ledger.reader.last()
        behind_s = (last.at - clock.now()).total_seconds() if last else 0.0
        # A clock that was put right while the lane was off pays back the time that it had lost.
        put_right = last and last.clock_doubt and not clock.doubt
        if behind_s > TOLERANCE_S or put_right:
            self.note(ClockStep(by_s=-behind_s))
        if behind_s > TOLERANCE_S or clock.doubt or not clock.trusted:
            self.void(self._daily_checks_done(), Cause.CLOCK)

    def _daily_checks_done(self) -> Iterator[Check]:
        for check in Check:
            period_h = self._rules.period_h(check)
            if period_h and period_h <= DAY_H and self.books.entry(CheckRecord, check):
                yield check

    def _clock_epoch_s(self) -> float:
        return self._ledger.clock.now().timestamp() - asyncio.get_running_loop().time()


def _after_change(was: Installed, new: Installed) -> list[Check]:
    everything = dependence.AFTER_CHANGE[new.device]
    if (was.model, was.serial_number) != (new.model, new.serial_number):
        return list(everything)
    return [
        check
        for name in sorted(was.constants.keys() | new.constants.keys())
        if was.constants.get(name) != new.constants.get(name)
        for check in dependence.AFTER_NEW_CONSTANT.get(name, everything)
    ]
