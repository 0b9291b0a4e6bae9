"""Inspections as a CSV file that Excel opens rightly, in a Chinese Windows too."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator

from procedures import explain
from procedures.labels import label
from procedures.messages import Message
from station.records.index import Summary
from web_ui.i18n import say

BOM = "\ufeff"  # without it, a Chinese Excel reads the file as GBK
CHUNK = 16_384
HEADINGS = (
    Message("Report number"),
    Message("Inspected"),
    Message("Plate"),
    Message("VIN"),
    Message("Test method"),
    Message("Verdict"),
    Message("Reason"),
    Message("Retest"),
    Message("Inspector"),
    Message("Authorised signatory"),
    Message("Simulated"),
)


def as_text(text: str) -> str:
    """A cell that a spreadsheet will neither run as a formula nor turn into a number."""
    if unicodedata.normalize("NFKC", text).lstrip().startswith(("=", "+", "-", "@")):
        return f"'{text}"
    # Excel keeps 15 digits of a number, and a report's has 24. A tab after it keeps it text.
    return f"{text}\t" if re.fullmatch(r"[0-9][0-9E./:-]*", text) else text


def csv_chunks(rows: Iterable[Summary], code: str, simulated: bool) -> Iterator[str]:
    """In the language `code`, and in constant memory."""
    buffer = io.StringIO()
    buffer.write(BOM)
    writer = csv.writer(buffer)
    writer.writerow(say(heading, code) for heading in HEADINGS)
    answers = {True: say(Message("Yes"), code), False: say(Message("No"), code)}
    for row in rows:
        writer.writerow(
            (
                as_text(row.report_number),
                f"{row.at:%Y-%m-%d %H:%M:%S}",
                as_text(row.plate),
                as_text(row.vin),
                say(label(row.procedure), code),
                say(label(row.verdict), code),
                say(explain.why(row.reason), code),
                answers[row.retest_of is not None],
                as_text(row.inspector),
                as_text(row.signed_by or ""),
                answers[simulated],
            )
        )
        if buffer.tell() > CHUNK:
            yield buffer.getvalue()
            buffer.seek(0)
            buffer.truncate()
    yield buffer.getvalue()
