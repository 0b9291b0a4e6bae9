"""What the checks before the tailpipe test found: the facts, not yet their verdict."""

from enum import StrEnum

import msgspec


class VisualDefect(StrEnum):
    """An all-clear visual check is the empty set of these."""

    EMISSION_CONTROLS = "emission_controls"
    SMOKE = "smoke"
    EVAPORATIVE_SYSTEM = "evaporative_system"
    LEAKS = "leaks"
    TYRES = "tyres"
    ACCESSORIES_ON = "accessories_on"
    UNFIT_FOR_ROLLERS = "unfit_for_rollers"


class Lamp(StrEnum):
    """The malfunction lamp, as the operator saw it."""

    NORMAL = "normal"  # lit with the ignition on, out with the engine running
    ON = "on"
    DEAD = "dead"


class ObdFindings(msgspec.Struct, frozen=True, kw_only=True):
    lamp: Lamp
    adapter_ok: bool = True
    responded: bool
    protocol: str | None = None
    ecu_lamp_on: bool | None = None
    stored_codes: tuple[str, ...] = ()
    pending_codes: tuple[str, ...] = ()
    permanent_codes: tuple[str, ...] = ()
    readiness: dict[str, bool] = {}  # each supported monitor: is it complete?
    lamp_on_km: int | None = None
    vin: str | None = None
    calids: tuple[str, ...] = ()
    cvns: tuple[str, ...] = ()
