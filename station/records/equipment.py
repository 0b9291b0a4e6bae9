"""What the journal keeps about the equipment. The newest entry of a kind and `key` is in force."""

from datetime import date
from enum import StrEnum

import msgspec

from procedures.checks.names import Check, Device, Grade, Part
from procedures.checks.points import Point
from procedures.checks.rules import Blend
from procedures.results import ProcedureName


class Stored(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True, tag_field="kind"):
    @property
    def key(self) -> str:
        return ""


class CheckRecord(Stored, frozen=True, kw_only=True, tag="check"):
    check: Check
    rules: str  # `CheckRules.digest`
    passed: bool
    points: tuple[Point, ...]
    bottles: tuple[int, ...] = ()  # the entries of the bottles used
    figures: dict[str, float] = {}  # what the targets came from, and what was fitted

    @property
    def key(self) -> str:
        return self.check.value


class Cause(StrEnum):
    """Why something is due."""

    MISSING = "missing"
    FAILED = "failed"
    OVERDUE = "overdue"
    EXPIRED = "expired"
    FOLLOW_UP = "follow_up"  # of another check
    UNFINISHED = "unfinished"
    REPAIR = "repair"
    CHANGE = "change"  # of an instrument or one of its constants
    RULES = "rules"
    CLOCK = "clock"
    RESTORE = "restore"
    POWER_ON = "power_on"


class Lockout(Stored, frozen=True, kw_only=True, tag="lockout"):
    """From here on a check, bottle or verification is void, whatever the clock says later."""

    subject: str  # the key of what is void
    cause: Cause
    locks: tuple[ProcedureName, ...]

    @property
    def key(self) -> str:
        return self.subject


class Bottle(Stored, frozen=True, kw_only=True, tag="bottle"):
    grade: Grade
    lot: str
    blend: Blend  # the certificate's values
    expires: date  # the last day of use

    @property
    def key(self) -> str:
        return self.grade.value


class Verified(Stored, frozen=True, kw_only=True, tag="verification"):
    device: Device
    serial_number: str
    certificate: str
    verified_on: date
    expires: date  # the last day of use

    @property
    def key(self) -> str:
        return self.device.value


class Installed(Stored, frozen=True, kw_only=True, tag="instrument"):
    """An instrument as the config describes it, journaled whenever that changes."""

    device: Device
    model: str
    serial_number: str
    constants: dict[str, float] = {}

    @property
    def key(self) -> str:
        return self.device.value


class Repair(Stored, frozen=True, kw_only=True, tag="repair"):
    part: Part
    note: str = ""


class ClockStep(Stored, frozen=True, kw_only=True, tag="clock_step"):
    """The lane's clock jumped. Time that it lost still counts towards the age of a check."""

    by_s: float


class Acceptance(Stored, frozen=True, kw_only=True, tag="acceptance"):
    """A supervisor has accepted a programme's unverified entries."""

    programme: str
    programme_sha256: str
    entries: tuple[str, ...]
    supervisor: str

    @property
    def key(self) -> str:
        return self.programme_sha256


EquipmentBody = (
    CheckRecord | Lockout | Bottle | Verified | Installed | Repair | ClockStep | Acceptance
)
