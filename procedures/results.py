"""What a procedure decides. `msgspec.to_builtins` of a `Result` is the command line's JSON."""

from enum import StrEnum

import msgspec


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


class Measure(msgspec.Struct, frozen=True):
    """A rounded value beside its limit: an upper limit, a range, or none."""

    value: int | float
    limit: int | float | tuple[float, float] | None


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
