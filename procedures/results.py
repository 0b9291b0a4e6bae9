"""What a procedure decides. `msgspec.to_builtins` of a `Result` is the command line's JSON."""

from enum import StrEnum

import msgspec

# The modes of the idle and transient tests. A programme names those of ASM.
HIGH_IDLE = "high_idle"
IDLE = "idle"
TRACE = "trace"
PRECONDITIONING = "preconditioning"  # comes before high idle, and has no result

Limit = int | float | tuple[float, float] | None  # an upper limit, a range, or none


class ProcedureName(StrEnum):
    ASM = "asm"
    TRANSIENT = "transient"
    IDLE = "idle"


class Verdict(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    INVALID = "invalid"
    ABORTED = "aborted"
    UNJUDGED = "unjudged"


class Abort(StrEnum):
    """What a lane puts in `Sample.event`. It becomes the reason of an aborted result."""

    STOPPED = "stopped"
    ESTOP = "estop"
    OVERSPEED = "overspeed"
    OVERLOAD = "overload"
    SPEED_SENSOR = "speed_sensor"
    CONTROL_STALLED = "control_stalled"
    ANALYZER_SILENT = "analyzer_silent"
    ANALYZER_MISMATCH = "analyzer_mismatch"
    ANALYZER_NOT_READY = "analyzer_not_ready"
    DYNO_SILENT = "dyno_silent"
    FLOW_METER_SILENT = "flow_meter_silent"
    FLOW_METER_FAULT = "flow_meter_fault"
    OBD_ADAPTER = "obd_adapter"
    NO_EXHAUST = "no_exhaust"
    INTERRUPTED = "interrupted"  # a crash, a power cut or a shutdown


class Reason(StrEnum):
    """Why a test or an inspection came out as it did, unless it was aborted."""

    # pass, fail and unjudged
    FAST_PASS = "fast_pass"
    WITHIN_LIMITS = "within_limits"
    FAST_FAIL = "fast_fail"
    OVER_LIMIT = "over_limit"
    NO_LIMITS = "no_limits"
    # invalid
    INCOMPLETE = "incomplete"
    STALL = "stall"
    DILUTION = "dilution"
    LOW_FLOW = "low_flow"
    MISSING_READING = "missing_reading"
    NO_START = "no_start"
    TIMEOUT = "timeout"
    MISSED_RESTART = "missed_restart"
    NO_VALID_WINDOW = "no_valid_window"
    COLD_ENGINE = "cold_engine"
    OFF_TRACE = "off_trace"
    DISTANCE = "distance"
    WORK_ERROR = "work_error"
    AMBIENT_O2 = "ambient_o2"
    DILUTED_FLOW = "diluted_flow"
    EXHAUST_FLOW = "exhaust_flow"
    WEATHER = "weather"
    # the steps before the tailpipe test
    VISUAL_DEFECT = "visual_defect"
    NOT_FIT_FOR_TEST = "not_fit_for_test"
    OBD_LAMP_DEAD = "obd_lamp_dead"
    OBD_LAMP_ON = "obd_lamp_on"
    OBD_LAMP_MISMATCH = "obd_lamp_mismatch"
    OBD_NO_COMMUNICATION = "obd_no_communication"
    OBD_STORED_CODE = "obd_stored_code"
    OBD_NOT_READY = "obd_not_ready"
    NO_FAULT_FOUND = "no_fault_found"


class Unchecked(StrEnum):
    """A rule that a result lists as not checked, for want of its reading."""

    FORCE = "force"
    STALL = "stall"
    OIL = "oil"


class Measure(msgspec.Struct, frozen=True):
    """A rounded value beside its limit."""

    value: int | float
    limit: Limit


class ModeResult(msgspec.Struct, frozen=True, kw_only=True):
    name: str
    verdict: Verdict
    reason: str
    window: tuple[int, int] | None  # first and last second on the mode's clock
    results: dict[str, Measure]
    details: dict[str, float] = {}  # process figures that have no limit, such as distance_km


class Result(msgspec.Struct, frozen=True, kw_only=True):
    procedure: ProcedureName
    programme: str
    verdict: Verdict
    reason: str
    modes: tuple[ModeResult, ...] = ()
    not_checked: tuple[str, ...] = ()
