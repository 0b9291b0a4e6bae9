"""The equipment's state as the controller publishes it, and the commands that change it."""

from datetime import date, datetime
from enum import StrEnum

import msgspec

from procedures.checks.names import Check, Device, Grade, Part
from procedures.checks.rules import Blend
from procedures.messages import Message
from procedures.results import ProcedureName
from station.api.roles import MAINTAINERS, SUPERVISORS, Command
from station.records.equipment import Bottle, Cause, Verified


class CheckStatus(msgspec.Struct, frozen=True, kw_only=True):
    check: Check
    due: Cause | None = None  # None: it is in order
    locks: tuple[ProcedureName, ...] = ()
    seq: int | None = None  # of its latest record
    done: datetime | None = None
    passed: bool | None = None
    valid_until: datetime | None = None
    drift: Message | None = None  # its trend will soon cross the tolerance


class BottleStatus(msgspec.Struct, frozen=True, kw_only=True):
    grade: Grade
    nominal: Blend
    blend_pct: float  # how far a certificate may be from it
    bottle: Bottle | None = None
    problem: Message | None = None  # why it cannot be used


class DeviceStatus(msgspec.Struct, frozen=True, kw_only=True):
    device: Device
    model: str
    serial_number: str
    verified: Verified | None = None
    problem: Message | None = None


class UnverifiedEntry(msgspec.Struct, frozen=True):
    key: str
    note: Message
    value: str  # as the programme has it, shortened; empty if the key names no value


class Task(StrEnum):
    """Work that takes a person."""

    CONFIRM_WARM = "confirm_warm"
    CAP_PROBE = "cap_probe"
    UNCAP_PROBE = "uncap_probe"
    OPEN_BOTTLE = "open_bottle"
    CLOSE_BOTTLE = "close_bottle"
    SPAN_AT_KEYPAD = "span_at_keypad"
    READ_WEATHER = "read_weather"
    FREE_FLOW = "free_flow"
    HANG_WEIGHTS = "hang_weights"
    REMOVE_WEIGHTS = "remove_weights"
    READ_TACHOMETER = "read_tachometer"


class Field(msgspec.Struct, frozen=True):
    """A number to type in."""

    quantity: str
    low: float
    high: float
    suggested: float | None = None


class Question(msgspec.Struct, frozen=True, kw_only=True):
    number: int
    task: Task
    text: Message
    fields: tuple[Field, ...] = ()
    grade: Grade | None = None  # the bottle that it is about


class StepState(StrEnum):
    WAITING = "waiting"
    RUNNING = "running"
    PASSED = "passed"
    FAILED = "failed"
    NOT_DONE = "not_done"


class RunStep(msgspec.Struct, frozen=True, kw_only=True):
    check: Check
    state: StepState = StepState.WAITING
    note: Message | None = None  # what it is doing, or why it did not pass
    urgent: bool = False  # the note asks for something at the lane, such as the start button
    finishing: bool = False  # it has its result, and the note is of tidying up after it
    question: Question | None = None
    seq: int | None = None  # of its record


class Progress(msgspec.Struct, frozen=True, kw_only=True):
    """The checks under way, or the last ones if they have ended."""

    running: bool
    steps: tuple[RunStep, ...]
    percent: int
    left_s: int

    @property
    def outstanding(self) -> tuple[RunStep, ...]:
        """The last step of each check, where that has not passed."""
        last = {step.check: step for step in self.steps}
        return tuple(step for step in last.values() if step.state is not StepState.PASSED)


class EquipmentStatus(msgspec.Struct, frozen=True, kw_only=True):
    checks: tuple[CheckStatus, ...] = ()
    offered: tuple[ProcedureName, ...] = ()  # the tests that the programme and the lane have
    locks: dict[ProcedureName, tuple[Message, ...]] = {}  # of the locked tests: what to do
    hold: Message | None = None  # a reason of the controller's own why no test may start
    lacking: tuple[Message, ...] = ()  # the certificates and bottles that tests are waiting for
    warnings: tuple[Message, ...] = ()  # drift, and what expires soon
    bottles: tuple[BottleStatus, ...] = ()
    devices: tuple[DeviceStatus, ...] = ()
    unaccepted: tuple[UnverifiedEntry, ...] = ()  # those that await a supervisor
    programme_sha256: str = ""
    due_s: int = 0  # about how long all that is due will take
    progress: Progress | None = None

    @property
    def due(self) -> tuple[Check, ...]:
        return tuple(status.check for status in self.checks if status.due)

    @property
    def reasons(self) -> list[Message]:
        """Why any test is locked, each reason once."""
        reasons: list[Message] = []
        for why in self.locks.values():
            reasons += [reason for reason in why if reason not in reasons]
        return reasons


class Starts(Command, frozen=True):
    """Starts a check or makes one due, which cannot be done during an inspection."""


class StartChecks(Starts, frozen=True):
    """With no checks named this is "Start of day": all that is due, and what falls due by it."""

    checks: tuple[Check, ...] = ()


class Answer(Command, frozen=True):
    """Ignored unless that question is open, so a double tap answers nothing else."""

    number: int
    values: dict[str, float] = msgspec.field(default_factory=dict)


class RegisterBottle(Starts, frozen=True):
    grade: Grade
    lot: str
    blend: Blend
    expires: date


class RegisterVerification(Starts, frozen=True):
    roles = MAINTAINERS
    device: Device
    certificate: str
    verified_on: date


class ReportRepair(Starts, frozen=True):
    part: Part
    note: str = ""


class AcceptProgramme(Starts, frozen=True):
    roles = SUPERVISORS
    sha256: str  # of the programme whose list was shown


COMMANDS: tuple[type[Command], ...] = (
    StartChecks,
    Answer,
    RegisterBottle,
    RegisterVerification,
    ReportRepair,
    AcceptProgramme,
)
