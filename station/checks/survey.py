"""Reads the books into what people are shown: what is due, what that locks, and what to do."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

from procedures.checks.dependence import (
    BOTTLES,
    EVERY_TEST,
    NEEDS_DEVICE,
    Tests,
    dependants,
    device_of,
)
from procedures.checks.names import Check, Device, Grade
from procedures.checks.wording import CHECKS, DEVICES, GRADES, REMEDIES
from procedures.messages import Message
from procedures.programme import Programme
from procedures.results import ProcedureName
from station.checks import plan
from station.checks.api import (
    BottleStatus,
    CheckStatus,
    DeviceStatus,
    EquipmentStatus,
    UnverifiedEntry,
)
from station.checks.books import Books
from station.checks.history import drift_warning
from station.checks.papers import bottle_problem, device_problem
from station.checks.unverified import unverified_entries
from station.records.entries import Entry
from station.records.equipment import Acceptance, Bottle, Cause, CheckRecord, Installed, Verified

EXPIRY_NOTICE = timedelta(days=30)
UNACCEPTED = Message("A supervisor must accept the programme's unverified entries.")

CAUSES = {
    Cause.MISSING: Message("never done"),
    Cause.FAILED: Message("did not pass"),
    Cause.OVERDUE: Message("overdue"),
    Cause.EXPIRED: Message("out of date"),
    Cause.FOLLOW_UP: Message("due after another check"),
    Cause.UNFINISHED: Message("begun and not finished"),
    Cause.REPAIR: Message("due after a repair"),
    Cause.CHANGE: Message("due after a change of equipment"),
    Cause.RULES: Message("due under new rules"),
    Cause.CLOCK: Message("due, as the clock is in doubt"),
    Cause.RESTORE: Message("due after a restore"),
    Cause.POWER_ON: Message("due after power-on"),
}


@dataclass(frozen=True)
class Survey:
    programme: Programme
    books: Books
    fitted: Mapping[Device, Installed]
    simulated: bool
    trends: Mapping[Check, Sequence[Entry]]

    @property
    def checks(self) -> list[Check]:
        """Those of the lane's instruments, less any that only tests not on offer depend on."""
        return [
            check
            for check in Check
            if device_of(check) in self.fitted
            and (check is Check.ZERO or dependants(check).intersection(self._offered()))
        ]

    def status(self, now: datetime, hold: Message | None = None) -> EquipmentStatus:
        """`hold` is a reason of the controller's own why no test may start."""
        rules = self.programme.checks
        checks = tuple(self._check(check, now) for check in self.checks)
        bottles = tuple(self._bottle(grade, now) for grade in Grade)
        devices = tuple(self._device(installed, now) for installed in self.fitted.values())
        accepted = self.simulated or self.books.entry(Acceptance, self.programme.sha256)
        unaccepted = () if accepted else self._unverified

        reasons: list[tuple[Tests, Message]] = [(EVERY_TEST, hold)] if hold else []
        reasons += [(EVERY_TEST, UNACCEPTED)] if unaccepted else []
        lacking = list(_lacking(checks, bottles, devices))
        # Failures come early, since they take more than the press of a button.
        by_weight = sorted(checks, key=lambda status: status.due is not Cause.FAILED)
        reasons += lacking
        reasons += [(frozenset(s.locks), advice(s.check, s.due)) for s in by_weight if s.due]
        locks = {
            test: tuple(why for tests, why in reasons if test in tests) for test in self._offered()
        }
        due = plan.with_needs((status.check for status in checks if status.due), ())
        return EquipmentStatus(
            checks=checks,
            locks={test: why for test, why in locks.items() if why},
            hold=hold,
            lacking=tuple(why for _, why in lacking),
            warnings=(
                *(status.drift for status in checks if status.drift),
                *_expiring(bottles, devices, now),
            ),
            bottles=bottles,
            devices=devices,
            unaccepted=unaccepted,
            programme_sha256=self.programme.sha256,
            due_s=plan.side_by_side_s((check, plan.duration_s(rules, check)) for check in due),
            offered=tuple(self._offered()),
        )

    def _offered(self) -> list[ProcedureName]:
        lacking = [NEEDS_DEVICE[device] for device in Device if device not in self.fitted]
        return [t for t in self.programme.procedures if not any(t in tests for tests in lacking)]

    def _check(self, check: Check, now: datetime) -> CheckStatus:
        rules = self.programme.checks
        standing = self.books.check_standing(rules, check, now)
        entry = self.books.entry(CheckRecord, check)
        until = None if standing.cause else self.books.valid_until(rules, check)
        return CheckStatus(
            check=check,
            due=standing.cause,
            locks=tuple(test for test in self._offered() if test in standing.locks),
            seq=entry.seq if entry else None,
            done=entry.at if entry else None,
            passed=entry.body_as(CheckRecord).passed if entry else None,
            valid_until=until,
            drift=drift_warning(check, self.trends.get(check, ()), now),
        )

    def _bottle(self, grade: Grade, now: datetime) -> BottleStatus:
        rules = self.programme.checks
        return BottleStatus(
            grade=grade,
            nominal=rules.gases.nominal(grade),
            blend_pct=rules.gases.blend_pct,
            bottle=self.books.body(Bottle, grade),
            problem=bottle_problem(rules, self.books, grade, now),
        )

    def _device(self, installed: Installed, now: datetime) -> DeviceStatus:
        verified = self.books.body(Verified, installed.device)
        its_own = verified is not None and verified.serial_number == installed.serial_number
        return DeviceStatus(
            device=installed.device,
            model=installed.model,
            serial_number=installed.serial_number,
            verified=verified if its_own else None,
            problem=device_problem(self.books, installed, now),
        )

    @cached_property
    def _unverified(self) -> tuple[UnverifiedEntry, ...]:
        return unverified_entries(self.programme)


def advice(check: Check, cause: Cause) -> Message:
    if cause is Cause.FAILED:
        return Message(
            "%(check)s: failed. %(remedy)s Then run it again.",
            {"check": CHECKS[check], "remedy": REMEDIES[check]},
        )
    if check is Check.WARM_UP:
        return Message("The analyzer is not known to be warm. Wait for it, or run its check.")
    return Message(
        "%(check)s: %(why)s. Run “Start of day”.", {"check": CHECKS[check], "why": CAUSES[cause]}
    )


def _lacking(
    checks: Sequence[CheckStatus], bottles: Sequence[BottleStatus], devices: Sequence[DeviceStatus]
) -> Iterator[tuple[Tests, Message]]:
    """A bottle holds tests up only while a check that needs it is due."""
    for device in devices:
        if device.problem:
            yield NEEDS_DEVICE[device.device], device.problem
    for bottle in bottles:
        users = (status for status in checks if bottle.grade in BOTTLES.get(status.check, ()))
        tests = frozenset(test for status in users for test in status.locks)
        if bottle.problem and tests:
            yield tests, bottle.problem


def _expiring(
    bottles: Sequence[BottleStatus], devices: Sequence[DeviceStatus], now: datetime
) -> Iterator[Message]:
    soon = (now + EXPIRY_NOTICE).date()
    for status in bottles:
        if status.bottle and not status.problem and status.bottle.expires <= soon:
            yield Message(
                "%(gas)s: the bottle expires on %(date)s.",
                {"gas": GRADES[status.grade], "date": status.bottle.expires.isoformat()},
            )
    for device in devices:
        if device.verified and not device.problem and device.verified.expires <= soon:
            yield Message(
                "%(device)s: its verification expires on %(date)s.",
                {"device": DEVICES[device.device], "date": device.verified.expires.isoformat()},
            )
