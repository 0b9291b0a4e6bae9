"""The table by which inspections are found and counted. Every value derives from an entry."""

from collections import Counter
from datetime import date, datetime, timedelta

import msgspec

from procedures.plausibility import VIN_LENGTH
from procedures.results import ProcedureName, Verdict
from station.records.entries import Entry
from station.records.inspection import Inspection
from station.registration import fold

LONGEST_PLATE = 8  # but for foreign ones
VIN_SERIAL = 6  # the last characters, by which the trade knows a VIN
AFTER_ALL_TEXT = "\U0010ffff"


class Summary(msgspec.Struct, frozen=True):
    """One line of the history. Its fields are the columns of the table `inspections`."""

    seq: int
    report_number: str
    at: datetime
    plate: str  # as corrected
    vin: str
    procedure: ProcedureName
    verdict: Verdict
    reason: str
    inspector: str
    retest_of: int | None
    signed_by: str | None  # the supervisor who signed the report off


COLUMNS = ", ".join(Summary.__struct_fields__)


def index_row(
    entry: Entry, plate: str | None = None, signed_by: str | None = None
) -> tuple[object, ...]:
    inspection = entry.body_as(Inspection)
    return (
        entry.seq,
        inspection.report_number,
        entry.at.isoformat(),
        inspection.registration.plate if plate is None else plate,
        inspection.registration.vin,
        inspection.setup.procedure.value,
        inspection.verdict.value,
        inspection.reason,
        inspection.inspector,
        inspection.retest_of,
        signed_by,
    )


class Query(msgspec.Struct, frozen=True, kw_only=True):
    """`text` is any part of a plate, a VIN or at least its last six, or a report number."""

    text: str = ""
    verdict: Verdict | None = None
    procedure: ProcedureName | None = None
    first_day: date | None = None  # days are the lane's own, in its time zone
    last_day: date | None = None

    def conditions(self) -> list[tuple[str, tuple[object, ...]]]:
        found = [_text_condition(text)] if (text := fold(self.text)) else []
        if self.verdict:
            found.append(("verdict = ?", (self.verdict.value,)))
        if self.procedure:
            found.append(("procedure = ?", (self.procedure.value,)))
        if self.first_day:
            found.append(("at >= ?", (self.first_day.isoformat(),)))
        if self.last_day and self.last_day < date.max:
            found.append(("at < ?", ((self.last_day + timedelta(days=1)).isoformat(),)))
        return found


def _text_condition(text: str) -> tuple[str, tuple[object, ...]]:
    """Each usual way to name a vehicle reads an index. Only odd fragments read the whole table."""
    text = text.encode(errors="replace").decode()
    span = (text, text + AFTER_ALL_TEXT)
    if len(text) <= 2:  # so common that the newest rows soon fill a page
        return "instr(plate, ?)", (text,)
    if not text[0].isascii():
        return "plate BETWEEN ? AND ?", span
    vin_end = f"substr(vin, -{VIN_SERIAL}) = ? AND instr(vin, ?)"
    ending = (text[-VIN_SERIAL:], text)
    if len(text) <= LONGEST_PLATE:
        plates = "SELECT seq FROM inspections WHERE instr(plate, ?)"
        vins = f"SELECT seq FROM inspections WHERE {vin_end}"
        return f"seq IN ({plates} UNION ALL {vins})", (text, *ending)
    if len(text) >= VIN_LENGTH:
        return f"({vin_end} OR report_number BETWEEN ? AND ?)", (*ending, *span)
    return "(instr(plate, ?) OR instr(vin, ?) OR report_number BETWEEN ? AND ?)", (
        text,
        text,
        *span,
    )


class DaySummary(msgspec.Struct, frozen=True):
    day: date
    inspections: int
    vehicles: int
    retests: int
    verdicts: dict[Verdict, int]
    procedures: dict[ProcedureName, dict[Verdict, int]]


def summarise(day: date, rows: list[Summary]) -> DaySummary:
    def verdicts(some: list[Summary]) -> dict[Verdict, int]:
        counts = Counter(row.verdict for row in some)
        return {verdict: counts[verdict] for verdict in Verdict}

    by_procedure = {name: [row for row in rows if row.procedure is name] for name in ProcedureName}
    return DaySummary(
        day,
        len(rows),
        len({row.plate for row in rows}),
        sum(row.retest_of is not None for row in rows),
        verdicts(rows),
        {name: verdicts(some) for name, some in by_procedure.items() if some},
    )
