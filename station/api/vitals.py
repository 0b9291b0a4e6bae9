"""What service staff see of a running controller."""

from datetime import datetime

import msgspec

from hw.instrument import Health
from station.api.state import Phase, Stage
from station.checks.api import EquipmentStatus


class Vitals(msgspec.Struct, frozen=True, kw_only=True):
    """While a test runs, it holds no gas reading and no frame that carries one."""

    version: str
    uptime_s: float
    now: datetime
    clock_doubt: str | None
    stage: Stage
    phase: Phase
    trip: str | None
    gases_hidden: bool
    instruments: dict[str, Health]  # by role
    readings: dict[str, dict[str, float | bool | None]]  # by role: the latest, and its `age_s`
    loop_lateness_ms: dict[str, float]  # p50, p99 and max, over the last ticks
    equipment: EquipmentStatus
    log: tuple[str, ...]


class TokenInfo(msgspec.Struct, frozen=True):
    name: str
    issued_by: str
    expires: datetime
