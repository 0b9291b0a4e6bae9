"""Where the lane is. The controller publishes it to every screen; it holds no gas reading."""

from datetime import datetime
from enum import StrEnum

import msgspec

from procedures.findings import ObdFindings
from procedures.machine import CoursePoint, Guidance
from procedures.messages import Message
from procedures.results import Limit, ProcedureName
from procedures.vehicle import Vehicle
from station.checks.api import EquipmentStatus
from station.records.inspection import Registration


class Stage(StrEnum):
    """Each stage is one screen."""

    READY = "ready"
    CHECKING = "checking"
    VISUAL = "visual"
    OBD = "obd"
    READING_OBD = "reading_obd"
    CONFIRM = "confirm"
    TEST = "test"
    RESULT = "result"
    CLOSING = "closing"


class Phase(StrEnum):
    """What the machinery is doing. The last three go on while the result is shown."""

    AT_REST = "at_rest"
    ZERO = "zero"
    LOWER_LIFT = "lower_lift"
    PROBE = "probe"
    DRIVE = "drive"
    COAST = "coast"
    RAISE_LIFT = "raise_lift"
    PURGE = "purge"


class Visit(msgspec.Struct, frozen=True, kw_only=True):
    """The inspection under way."""

    registration: Registration
    vehicle: Vehicle
    procedure: ProcedureName
    why: Message  # why this procedure
    limits: dict[str, dict[str, Limit]]  # by mode, then gas
    retest_of: int | None = None
    obd: ObdFindings | None = None
    warnings: tuple[Message, ...] = ()
    course: tuple[CoursePoint, ...] = ()
    seq: int | None = None  # of its record, once that is stored
    repeatable: bool = False  # the test gave no verdict, and `StartTest` runs it again


class Simulation(msgspec.Struct, frozen=True, kw_only=True):
    cars: dict[str, tuple[Registration, Vehicle]]
    faults: tuple[str, ...]
    speed: int
    speeds: tuple[int, ...]
    accounts: dict[str, str]  # the demo's names and PINs


class LaneState(msgspec.Struct, frozen=True, kw_only=True):
    """Sent when it changes."""

    step: int
    stage: Stage
    phase: Phase
    prompt: Message | None = None  # what to do now, outside `Phase.DRIVE`
    site: str
    programme: str
    simulated: bool
    trip: Message | None = None  # latched until `Acknowledge`
    problems: tuple[Message, ...] = ()  # instruments, disk and clock, each with what to try
    lift_up: bool | None = None  # None: unknown since the start
    equipment: EquipmentStatus
    visit: Visit | None = None
    simulation: Simulation | None = None  # only in the demo


class Live(msgspec.Struct, frozen=True, kw_only=True):
    """Sent 20 times a second while the rollers or a test run, and twice a second otherwise."""

    now: datetime  # the lane's clock
    speed_kmh: float | None  # None: not measured, or stale
    force_n: float | None
    rpm: float | None
    read_at_s: float | None  # when the speed was read, on the controller's monotonic clock
    guidance: Guidance | None = None  # in `Phase.DRIVE`
    course_t_s: float | None = None  # the place on `Visit.course`, between whole seconds too


class Update(msgspec.Struct, frozen=True, omit_defaults=True):
    """One line of a watcher's stream. The first holds both parts."""

    state: LaneState | None = None
    live: Live | None = None
