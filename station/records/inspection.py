"""The record of one inspection: all that is needed to derive its verdict again."""

from datetime import date, datetime
from enum import StrEnum

import msgspec

from procedures.checks.zero import ZeroCheck
from procedures.findings import ObdFindings, VisualDefect
from procedures.machine import Setup
from procedures.results import ProcedureName, Result, Verdict
from procedures.samples import Sample


class PlateColour(StrEnum):
    BLUE = "blue"
    YELLOW = "yellow"
    GREEN = "green"
    WHITE = "white"
    BLACK = "black"


class Registration(msgspec.Struct, frozen=True, kw_only=True):
    """What identifies a vehicle on its report. No rule depends on any of it."""

    plate: str
    plate_colour: PlateColour = PlateColour.BLUE
    vin: str = ""
    make: str = ""
    model: str = ""
    registered: date | None = None
    engine: str = ""
    displacement_l: float | None = None
    cylinders: int | None = None
    odometer_km: int | None = None
    owner: str = ""


class Site(msgspec.Struct, frozen=True, kw_only=True):
    name: str
    certificate: str


class InstrumentUsed(msgspec.Struct, frozen=True, kw_only=True):
    role: str  # analyzer, dyno, flow_meter or obd
    model: str
    serial_number: str
    verified_on: date | None = None


class Override(msgspec.Struct, frozen=True, kw_only=True):
    """A supervisor's change to the proposed procedure or the lambda range."""

    supervisor: str
    reason: str
    proposed: ProcedureName


class Inspection(msgspec.Struct, frozen=True, kw_only=True, tag="inspection", tag_field="kind"):
    report_number: str
    started: datetime
    began_after: int | None = None  # the journal's last entry at that moment
    site: Site
    inspector: str
    registration: Registration
    setup: Setup
    programme: str
    programme_sha256: str
    software: str
    instruments: tuple[InstrumentUsed, ...]
    checks: dict[str, int] = {}  # the journal entries relied on, by check name
    override: Override | None = None
    retest_of: int | None = None  # the failed inspection's sequence number
    visual: tuple[VisualDefect, ...] | None = None  # None: not reached
    obd: ObdFindings | None = None  # None: does not apply, or not reached
    zero: ZeroCheck | None = None
    samples: tuple[Sample, ...] = ()
    result: Result | None = None  # the tailpipe test's; None: not reached
    verdict: Verdict
    reason: str
