"""Tables of numbers in CSV or xlsx, as people save them. Errors name the row and the column."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from procedures.messages import BadInput, quoted
from station.files.numbers import Ambiguous, decimal_marks, split_number, to_float
from station.files.sheets import MAX_ROWS, Cell, Line, readings_of

MAX_TITLE_ROWS = 100
NOTHING = ("", "na", "none", "null", "nan")  # what programs write for an empty label, folded
UNIT_IN_BRACKETS = re.compile(r"(.+?) *[(\[【]([^(\[【]*)[)\]】]")
# Units that people mistake for ours. A heading that gives one is refused, never converted.
OTHER_UNITS = frozenset(
    "% pct ppm ppb ppmc hpa pa mbar bar mmhg psi mph ms k f kn kgf lbf lmin m3h m3min min".split()  # noqa: SIM905
)


@dataclass(frozen=True)
class Column:
    name: str
    aliases: tuple[str, ...] = ()  # other headings, each with or without one of `units`
    units: tuple[str, ...] = ()  # spellings of its unit; errors show the first
    low: float = -math.inf
    high: float = math.inf
    required: bool = True


@dataclass(frozen=True)
class Row:
    path: Path
    line: int
    cells: dict[str, Cell]  # by column name
    columns: dict[str, Column]
    marks: frozenset[str]

    def error(self, name: str, problem: str) -> BadInput:
        return BadInput(f"{self.path}: row {self.line}, column {name}: {problem}")

    def text(self, name: str) -> str:
        """Empty for an empty cell, and for a column that the file lacks."""
        cell = self.cells.get(name, "")
        return cell if isinstance(cell, str) else f"{cell:.15g}"

    def word(self, name: str) -> str:
        """A label, folded, without the decimals that a spreadsheet adds to one like 5025."""
        return folded(re.sub(r"(?<=[0-9])[.,]0+$", "", self.text(name)[:200]))

    def any_number(self, name: str) -> float | None:
        """A finite number, whatever the column's range, or None for an empty cell."""
        cell = self.cells.get(name, "")
        if cell == "":
            return None
        value = self._parse(name, cell) if isinstance(cell, str) else cell
        if not math.isfinite(value):
            raise self.error(name, f"{quoted(self.text(name))} is not a number")
        return value

    def optional(self, name: str) -> float | None:
        """A number within the column's range, or None for an empty cell."""
        value, column = self.any_number(name), self.columns[name]
        if value is not None and not column.low <= value <= column.high:
            unit = f" {column.units[0]}; check the value and its unit" if column.units else ""
            raise self.error(name, f"{value:g} is outside {column.low:g} to {column.high:g}{unit}")
        return value

    def number(self, name: str) -> float:
        """A number within the column's range."""
        value = self.optional(name)
        if value is None:
            raise self.error(name, "the cell is empty")
        return value

    def _parse(self, name: str, cell: str) -> float:
        parts = split_number(cell)
        if parts is None or (parts[3] and not _is_unit(parts[3], self.columns[name])):
            return math.nan
        try:
            return to_float(*parts[:3], self.marks)
        except Ambiguous:
            raise self.error(
                name, f"{quoted(cell)} may have a decimal or a thousands mark; write it plainly"
            ) from None
        except ValueError:
            return math.nan


@dataclass(frozen=True)
class Table:
    names: frozenset[str]  # of the columns that the file has
    rows: tuple[Row, ...]


def folded(text: str) -> str:
    """A heading or a label without its letter case, width, spaces and punctuation."""
    return re.sub(r"[^\w%]|_", "", unicodedata.normalize("NFKC", text[:200]).casefold())


def read_table(path: Path, columns: Sequence[Column], max_rows: int = MAX_ROWS) -> Table:
    """The rows under the header, wherever that is. Unknown columns are ignored."""
    (header_line, header), lines = _find_header(path, columns, max_rows)
    places = _places(path, header_line, header, columns)
    by_name = {column.name: column for column in columns}
    body = _body(header, list(lines), places)
    if body and not any(_is_number(body[0][1], place) for place in places.values()):
        body = _without_units_row(path, body, places, by_name)
    if not body:
        raise BadInput(f"{path}: there are no rows under the header in row {header_line}")
    picked = []
    for line, cells in body:
        if any(_is_number(cells, place) for place in range(len(header), len(cells))):
            raise BadInput(
                f"{path}: row {line} has {len(cells)} cells, but the header has {len(header)}; "
                "a decimal comma needs semicolons between the cells"
            )
        picked.append({name: cells[at] for name, at in places.items() if at < len(cells)})
    marks = decimal_marks(c for cells in picked for c in cells.values() if isinstance(c, str))
    rows = (
        Row(path, line, cells, by_name, marks)
        for (line, _), cells in zip(body, picked, strict=True)
    )
    return Table(frozenset(places), tuple(rows))


def _is_unit(text: str, column: Column) -> bool:
    return any(folded(text) == folded(unit) for unit in column.units)


def _is_number(cells: list[Cell], place: int) -> bool:
    cell = cells[place] if place < len(cells) else ""
    parts = split_number(cell) if isinstance(cell, str) else ("", "", "", "")
    return parts is not None and parts[3] in ("", "%")


def _headings(columns: Sequence[Column]) -> dict[str, tuple[int, Column]]:
    """Every heading that is known, folded. The lower its rank, the surer its meaning."""
    known: dict[str, tuple[int, Column]] = {}
    for column in columns:
        for stem in map(folded, (column.name, *column.aliases)):
            known.setdefault(stem, (2, column))
            known.update({stem + folded(unit): (1, column) for unit in column.units})
            if not stem.isascii():  # a heading in both languages
                name = folded(column.name)
                known[name + stem] = known[stem + name] = (1, column)
    return known | {folded(column.name): (0, column) for column in columns}


def _find_header(
    path: Path, columns: Sequence[Column], max_rows: int
) -> tuple[Line, Iterator[Line]]:
    """The row that names the most columns, in any reading of the file, and the rows after it."""
    known = _headings(columns)
    found: list[tuple[int, Line, Iterator[Line]]] = []
    problem = None
    for lines in readings_of(path, max_rows):
        try:
            top = list(islice(lines, MAX_TITLE_ROWS + 1))
        except BadInput as error:  # it may be only the wrong delimiter
            problem = error
            continue
        scores = [len({folded(str(cell)) for cell in cells} & known.keys()) for _, cells in top]
        if scores:
            at = scores.index(max(scores))
            found.append((scores[at], top[at], chain(top[at + 1 :], lines)))
    found.sort(key=lambda candidate: -candidate[0])
    if not found:
        raise problem or BadInput(f"{path}: the file is empty")
    score, header, rest = found[0]
    if not score:
        wanted = ", ".join(column.name for column in columns if column.required)
        raise problem or BadInput(f"{path}: found no header row; it must name the columns {wanted}")
    if score > 1 and len(found) > 1 and found[1][0] == score:
        raise BadInput(f"{path}: more than one sheet has these columns; save the right one alone")
    return header, rest


def _places(path: Path, line: int, header: list[Cell], columns: Sequence[Column]) -> dict[str, int]:
    known = _headings(columns)
    headings = [str(cell) for cell in header]
    matches = sorted(
        (known[key][0], place, known[key][1].name)
        for place, heading in enumerate(headings)
        if (key := folded(heading)) in known
    )
    # Beside our own names, a bare "No." or "time" is somebody's extra column.
    own_names = any(rank == 0 and "_" in name for rank, _, name in matches)
    best: dict[str, tuple[int, int]] = {}
    for rank, place, name in matches:
        if rank == 2 and own_names and headings[place].isascii():
            continue
        if name in best and best[name][0] == rank:
            both = f"{best[name][1] + 1} and {place + 1}"
            raise BadInput(f"{path}: row {line}: columns {both} are both {name}; remove one")
        best.setdefault(name, (rank, place))
    missing = [column for column in columns if column.required and column.name not in best]
    for column in missing:
        _refuse_other_unit(path, line, headings, column)
    if missing:
        names = ", ".join(column.name for column in missing)
        raise BadInput(f"{path}: row {line}, the header, is missing the column {names}")
    return {name: place for name, (_, place) in best.items()}


def _refuse_other_unit(path: Path, line: int, headings: list[str], column: Column) -> None:
    stems = {folded(stem) for stem in (column.name, *column.aliases)} if column.units else set()
    for heading in headings:
        bracketed = UNIT_IN_BRACKETS.fullmatch(unicodedata.normalize("NFKC", heading[:200]))
        if (bracketed and folded(bracketed[1]) in stems) or any(
            folded(heading) == stem + unit for stem in stems for unit in OTHER_UNITS
        ):
            raise _wrong_unit(path, line, heading, column)


def _wrong_unit(path: Path, line: int, text: str, column: Column) -> BadInput:
    problem = f"{quoted(text)} is the wrong unit; it must be {column.units[0]}"
    return BadInput(f"{path}: row {line}, column {column.name}: {problem}")


def _body(header: list[Cell], lines: list[Line], places: dict[str, int]) -> list[Line]:
    """The rows, less comments, headers repeated on each page, and notes at the foot."""
    body = [
        (line, cells)
        for line, cells in lines
        if cells != header and not re.match(r"#(?![A-Z/0]+[!?]?$|#+$)", str(cells[0]))
    ]
    while len(body) > 1 and _is_note(body[-1][1], places):
        body.pop()
    return body


def _is_note(cells: list[Cell], places: dict[str, int]) -> bool:
    filled = [place for place in places.values() if place < len(cells) and cells[place] != ""]
    return len(filled) <= len(places) // 2 and not any(_is_number(cells, at) for at in filled)


def _without_units_row(
    path: Path, body: list[Line], places: dict[str, int], columns: dict[str, Column]
) -> list[Line]:
    """Drops a second header row, of units or of the same headings in another language."""
    line, cells = body[0]
    under = {name: str(cells[place]) for name, place in places.items() if place < len(cells)}
    known = _headings(list(columns.values()))
    if not any(_is_unit(text, columns[n]) or folded(text) in known for n, text in under.items()):
        return body
    for name, text in under.items():
        column = columns[name]
        if column.units and folded(text) in OTHER_UNITS and not _is_unit(text, column):
            raise _wrong_unit(path, line, text, column)
    return body[1:]
