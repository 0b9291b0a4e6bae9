"""For `station verify` and the regulator: was the equipment proven when a test was done?"""

from collections.abc import Iterator
from datetime import timedelta
from typing import Self

from procedures.checks.dependence import NEEDS_DEVICE, dependants
from procedures.checks.names import Check, Device
from procedures.checks.zero import rejudge_zero
from procedures.programme import Programme
from procedures.results import Verdict
from station.checks.books import Books, Newest
from station.records.entries import Entry
from station.records.equipment import Acceptance, Cause, CheckRecord, ClockStep, Lockout, Verified
from station.records.inspection import Inspection

# A test that was aborted or invalid says nothing about the vehicle, so it relies on nothing.
COUNTS = (Verdict.PASS, Verdict.FAIL, Verdict.UNJUDGED)


class Audit:
    """Give `see` every entry in order, and ask for `problems` as each inspection comes."""

    def __init__(self) -> None:
        self._books = Books()
        self._set_back_seq = 0

    @classmethod
    def resume(cls, newest: Newest) -> Self:
        audit = cls()
        audit._books = Books.load(newest)
        for entry in newest(ClockStep, None, 1):
            audit._note(entry)
        return audit

    def see(self, entry: Entry) -> None:
        self._books.see(entry)
        self._note(entry)

    def problems(
        self, inspection: Inspection, programme: Programme, *, simulated: bool
    ) -> list[str]:
        if inspection.result is None or inspection.result.verdict not in COUNTS:
            return []
        problems = [*self._of_checks(inspection, programme), *self._of_devices(inspection)]
        zero, procedure = inspection.zero, inspection.setup.procedure
        if zero is None or not rejudge_zero(programme.checks.zero, procedure, zero).passed:
            problems.append("it has no passing zero, ambient-air and hang-up check")
        accepted = self._books.entry(Acceptance, programme.sha256)
        if programme.unverified and not simulated and not accepted:
            problems.append("no supervisor had accepted its programme's unverified entries")
        return problems

    def _note(self, entry: Entry) -> None:
        if isinstance(entry.body, ClockStep) and entry.body.by_s < 0:
            self._set_back_seq = entry.seq

    def _of_checks(self, inspection: Inspection, programme: Programme) -> Iterator[str]:
        procedure, rules = inspection.setup.procedure, programme.checks
        needed = [check for check in Check if procedure in dependants(check)]
        for name in inspection.checks.keys() - set(needed):
            yield f"it names a check {name!r}, on which its test does not depend"
        for check in needed:
            entry = self._books.entry(CheckRecord, check)
            named, in_force = inspection.checks.get(check), entry.seq if entry else None
            if named != in_force:
                yield f"its {check} check is {_entry(named)}, but {_entry(in_force)} was in force"
            faults = self._books.check_faults(rules, check)
            causes = [fault.cause for fault in faults if procedure in fault.locks]
            causes += self._lockouts(check, inspection)
            period_h = rules.period_h(check)
            if entry and period_h and inspection.started > entry.at + timedelta(hours=period_h):
                causes.append(Cause.OVERDUE)
            if causes:
                yield f"its {check} check was not valid at the time ({causes[0]})"

    def _of_devices(self, inspection: Inspection) -> Iterator[str]:
        serial_numbers = {used.role: used.serial_number for used in inspection.instruments}
        for device in Device:
            if inspection.setup.procedure not in NEEDS_DEVICE[device]:
                continue
            verified = self._books.body(Verified, device)
            if verified is None or verified.serial_number != serial_numbers.get(device):
                yield f"its {device} had no verification"
            elif inspection.started.date() > verified.expires or self._lockouts(device, inspection):
                yield f"the verification of its {device} had expired"

    def _lockouts(self, subject: str, inspection: Inspection) -> list[Cause]:
        return [
            entry.body_as(Lockout).cause
            for entry in self._books.lockouts(subject)
            if inspection.setup.procedure in entry.body_as(Lockout).locks
            and not self._came_during(entry, inspection)
        ]

    def _came_during(self, lockout: Entry, inspection: Inspection) -> bool:
        """A test that began in time may finish. Times must agree, unless the clock was set back."""
        after = inspection.began_after
        if after is None or lockout.seq <= after:
            return False
        return lockout.at >= inspection.started or self._set_back_seq > after


def _entry(seq: int | None) -> str:
    return "none" if seq is None else f"entry {seq}"
