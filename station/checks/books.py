"""What the journal says about the equipment, and which tests that locks.

The controller and `station verify` both decide from here, so they cannot disagree.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, Self, TypeVar

from procedures.checks.dependence import NEEDS_DEVICE, Tests, dependants, failed_for
from procedures.checks.names import Check, Device, Grade
from procedures.checks.rules import CheckRules
from station.records.entries import RESTORE, Entry, Event
from station.records.equipment import (
    Acceptance,
    Bottle,
    Cause,
    CheckRecord,
    ClockStep,
    Installed,
    Lockout,
    Stored,
    Verified,
)

Kept = TypeVar("Kept", bound=Stored)
# The journal's newest entries of a kind and key (None: any key), at most so many.
Newest = Callable[[Any, str | None, int], Sequence[Entry]]

# Steps older than these have had their effect journaled as lock-outs, or are tiny.
STEPS_READ = 1000
ACCEPTANCES_READ = 100
FUTURE_TOLERANCE = timedelta(minutes=1)


@dataclass(frozen=True)
class Standing:
    """Of a check, a bottle or a verification."""

    cause: Cause | None = None  # None: it is in order
    locks: Tests = frozenset()


class Books:
    """A fold of the journal: give `see` every entry in order, or `load` the newest ones."""

    def __init__(self) -> None:
        self._newest: dict[tuple[type[Stored], str], Entry] = {}
        self._lockouts: dict[str, list[Entry]] = {}  # by subject, since its newest entry
        self._lost_s: dict[str, float] = {}  # by subject: how far the clock has gone back since
        self.restored_seq = 0

    @classmethod
    def load(cls, newest: Newest) -> Self:
        books = cls()
        for entry in sorted(_entries_in_force(newest), key=lambda entry: entry.seq):
            books.see(entry)
        return books

    def see(self, entry: Entry) -> None:
        body = entry.body
        if isinstance(body, Lockout):
            self._lockouts.setdefault(body.subject, []).append(entry)
        elif isinstance(body, ClockStep):
            # A step forward pays lost time back, as at the first time sync after a power cut.
            self._lost_s = {key: max(s - body.by_s, 0.0) for key, s in self._lost_s.items()}
        elif isinstance(body, Event) and body.name == RESTORE:
            self.restored_seq = entry.seq
        elif isinstance(body, CheckRecord | Bottle | Verified):
            self._newest[type(body), body.key] = entry
            # The zero check has the name of the zero gas, whose expiry it must not undo.
            if not (isinstance(body, CheckRecord) and body.check is Check.ZERO):
                self._lockouts.pop(body.key, None)
                self._lost_s[body.key] = 0.0
        elif isinstance(body, Installed | Acceptance):
            self._newest[type(body), body.key] = entry

    def entry(self, kind: type[Stored], key: str) -> Entry | None:
        return self._newest.get((kind, key))

    def body(self, kind: type[Kept], key: str) -> Kept | None:
        entry = self.entry(kind, key)
        return entry.body_as(kind) if entry else None

    def lockouts(self, subject: str) -> Sequence[Entry]:
        return self._lockouts.get(subject, ())

    def locked(self, subject: str) -> Tests:
        """The tests that a subject's journaled lock-outs block."""
        bodies = (entry.body_as(Lockout) for entry in self.lockouts(subject))
        return frozenset(test for body in bodies for test in body.locks)

    def lost(self, subject: str) -> timedelta:
        return timedelta(seconds=self._lost_s.get(subject, 0.0))

    def valid_until(self, rules: CheckRules, check: Check) -> datetime | None:
        """By the clock as it stands now."""
        entry, period_h = self.entry(CheckRecord, check), rules.period_h(check)
        if entry is None or period_h is None:
            return None
        return entry.at + timedelta(hours=period_h) - self.lost(check)

    def check_faults(self, rules: CheckRules, check: Check) -> list[Standing]:
        """What is wrong with a check's newest record, leaving time and lock-outs aside."""
        tests, entry = dependants(check), self.entry(CheckRecord, check)
        faults = []
        if entry:
            record = entry.body_as(CheckRecord)
            failed = failed_for(check, record.points)
            if failed or not record.passed:
                faults.append(Standing(Cause.FAILED, failed or tests))
            if record.rules != rules.digest(check):
                faults.append(Standing(Cause.RULES, tests))
        elif rules.period_h(check) or check is Check.WARM_UP:
            faults.append(Standing(Cause.MISSING, tests))
        # What the backup lacks may be a failure of any check, even one that follows an event.
        if self.restored_seq > (entry.seq if entry else 0):
            faults.append(Standing(Cause.RESTORE, tests))
        return faults

    def lapse(self, rules: CheckRules, check: Check, now: datetime) -> Cause | None:
        """What time alone has done to a check."""
        entry, until = self.entry(CheckRecord, check), self.valid_until(rules, check)
        if entry is None or until is None:
            return None
        if now + self.lost(check) < entry.at - FUTURE_TOLERANCE:
            return Cause.CLOCK
        return Cause.OVERDUE if now > until else None

    def expired(self, paper: Bottle | Verified, now: datetime) -> bool:
        return (now + self.lost(paper.key)).date() > paper.expires

    def check_standing(self, rules: CheckRules, check: Check, now: datetime) -> Standing:
        faults = self.check_faults(rules, check)
        for entry in self.lockouts(check):
            lockout = entry.body_as(Lockout)
            faults.append(Standing(lockout.cause, frozenset(lockout.locks)))
        if cause := self.lapse(rules, check, now):
            faults.append(Standing(cause, dependants(check)))
        locks = frozenset(test for fault in faults for test in fault.locks)
        return Standing(faults[0].cause, locks) if locks else Standing()

    def device_standing(self, device: Device, serial_number: str, now: datetime) -> Standing:
        verified = self.body(Verified, device)
        if verified is None or verified.serial_number != serial_number:
            return Standing(Cause.MISSING, NEEDS_DEVICE[device])
        if self.lockouts(device) or self.expired(verified, now):
            return Standing(Cause.EXPIRED, NEEDS_DEVICE[device])
        return Standing()


def _entries_in_force(newest: Newest) -> Iterator[Entry]:
    for kind, keys in ((CheckRecord, Check), (Bottle, Grade), (Verified, Device)):
        for key in keys:
            yield from newest(kind, key.value, 1)
            # A lock-out names all the tests that those before it did, so the newest will do.
            yield from newest(Lockout, key.value, 1)
    for device in Device:
        yield from newest(Installed, device.value, 1)
    yield from newest(Event, RESTORE, 1)
    yield from newest(ClockStep, None, STEPS_READ)
    yield from newest(Acceptance, None, ACCEPTANCES_READ)
