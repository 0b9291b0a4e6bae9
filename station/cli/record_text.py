"""Journal entries as lines for a terminal."""

import msgspec

from procedures import explain
from procedures.plausibility import FLAGS, Flag
from station.cli.result_text import describe
from station.records.entries import Correction, Entry, SignOff
from station.records.inspection import Inspection
from station.records.reader import Record
from station.terminal import printable, table


def entry_text(entry: Entry) -> str:
    fields = msgspec.to_builtins(entry.body)
    del fields["kind"]
    rows = []
    for name, value in fields.items():
        for index, item in enumerate(value if isinstance(value, list | tuple) else [value]):
            text = item if isinstance(item, str) else msgspec.json.encode(item).decode()
            rows.append(("" if index else name, text))
    return table([*_heading(entry), ("User", entry.user or "-"), *rows])


def record_text(record: Record, flags: tuple[Flag, ...]) -> str:
    inspection, papers = record.inspection, record.inspection.registration
    rows = [
        *_heading(record.entry),
        ("Report", inspection.report_number),
        ("Vehicle", " ".join(filter(None, (record.plate, papers.vin, papers.make, papers.model)))),
        ("Inspector", inspection.inspector),
        ("Visual", _visual(inspection)),
        ("Verdict", f"{inspection.verdict} ({inspection.reason})"),
    ]
    if inspection.retest_of:
        rows.append(("Retest of", f"entry {inspection.retest_of}"))
    if override := inspection.override:
        rows.append(("Test changed", f"by {override.supervisor}: {override.reason}"))
    plate = papers.plate
    for correction in (entry.body_as(Correction) for entry in record.corrections):
        change = f"{plate} to {correction.plate}, by {correction.supervisor}: {correction.reason}"
        rows.append(("Corrected", change))
        plate = correction.plate
    if record.sign_off:
        rows.append(("Signed off", f"by {record.sign_off.body_as(SignOff).supervisor}"))
    rows += [("Flag", f"{flag}: {FLAGS[flag]}") for flag in flags]
    result = describe(inspection.result) if inspection.result else explain.why(inspection.reason)
    return "\n".join([table(rows), "", *map(printable, str(result).split("\n"))])


def _heading(entry: Entry) -> list[tuple[str, str]]:
    doubt = f" (clock in doubt: {entry.clock_doubt})" if entry.clock_doubt else ""
    return [
        ("Entry", f"{entry.seq}, {entry.kind}{', SIMULATED' if entry.simulated else ''}"),
        ("Time", f"{entry.at.isoformat(' ', 'seconds')}{doubt}"),
    ]


def _visual(inspection: Inspection) -> str:
    return "not reached" if inspection.visual is None else ", ".join(inspection.visual) or "clear"
