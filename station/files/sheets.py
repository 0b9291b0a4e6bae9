"""The cells of a CSV or xlsx file, before anything is known of their meaning."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from procedures.messages import BadInput
from station.files.text import MB, decode, read_bytes

Cell = str | float  # only a workbook has numbers of its own
Line = tuple[int, list[Cell]]  # numbered as an editor or a spreadsheet shows it

MAX_BYTES = 10 * MB
MAX_UNPACKED_BYTES = 30 * MB
MAX_ROWS = 50_000
MAX_COLUMNS = 500
MAX_SHEETS = 20
DELIMITERS = ",;\t|，；"


def readings_of(path: Path, max_rows: int) -> list[Iterator[Line]]:
    """Each way to read the file: one for each sheet or delimiter. Empty rows are left out."""
    data = read_bytes(path, MAX_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise BadInput(f"{path}: an xls file or a locked workbook; save it as plain xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        sheets = _worksheets(path, data)
        return [_filled(path, _sheet_lines(path, sheet), max_rows) for sheet in sheets]
    text = decode(data, path)
    if text.count("\n") > 4 * max_rows:
        raise _too_many_rows(path, max_rows)
    delimiters = [each for each in DELIMITERS if each in text] or [","]
    return [_filled(path, _csv_lines(path, text, each), max_rows) for each in delimiters]


def _too_many_rows(path: Path, max_rows: int) -> BadInput:
    return BadInput(f"{path}: the file has more than the limit of {max_rows} rows")


def _filled(path: Path, lines: Iterator[Line], max_rows: int) -> Iterator[Line]:
    for count, line in enumerate(line for line in lines if any(cell != "" for cell in line[1])):
        if count > max_rows:
            raise _too_many_rows(path, max_rows)
        yield line


def _csv_lines(path: Path, text: str, delimiter: str) -> Iterator[Line]:
    # An empty line is added. It is the last row, unless a quotation mark has swallowed it.
    reader = csv.reader(io.StringIO(text + "\n\n"), delimiter=delimiter, skipinitialspace=True)
    last_line, line = text.count("\n") + 2, 1
    try:
        for cells in reader:
            if cells and reader.line_num == last_line:
                raise BadInput(f'{path}: row {line}: a quotation mark (") is never closed')
            yield line, [cell.strip() for cell in cells[:MAX_COLUMNS]]
            line = reader.line_num + 1
    except csv.Error as error:
        raise BadInput(f"{path}: row {line}: not CSV: {error}") from None


def _damaged(path: Path) -> BadInput:
    return BadInput(f"{path}: not an xlsx workbook, or a damaged one; save it as xlsx or CSV")


def _worksheets(path: Path, data: bytes) -> list[Any]:
    import openpyxl  # slow to import, and most files are CSV

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles, which do not matter here
            if sum(member.file_size for member in archive.infolist()) <= MAX_UNPACKED_BYTES:
                book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
                return book.worksheets[:MAX_SHEETS]
    except Exception:  # openpyxl lets through whatever its parsers raise
        raise _damaged(path) from None
    raise BadInput(f"{path}: it unpacks to more than the limit of {MAX_UNPACKED_BYTES // MB} MB")


def _sheet_lines(path: Path, sheet: Any) -> Iterator[Line]:
    try:
        sheet.reset_dimensions()  # some programs write them wrong
        for number, cells in enumerate(islice(sheet.iter_rows(), 2**20), start=1):
            yield number, [_cell(cell) for cell in cells[:MAX_COLUMNS]]
    except Exception:
        raise _damaged(path) from None


def _cell(cell: Any) -> Cell:
    value = cell.value
    if type(value) not in (int, float):
        return "" if value is None else str(value).strip()
    # A cell that shows 71.3% holds 0.713. A quoted or escaped sign is only a label.
    if cell.number_format.endswith(("0%", "#%")):
        return round(float(value) * 100, 12)
    return float(value)
