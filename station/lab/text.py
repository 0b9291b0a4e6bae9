"""An evaluation as text for a terminal."""

from collections.abc import Iterator, Sequence

from procedures.lab.sheet import Cell, Column, Evaluation, Rule

ROWS_ACROSS = 5
MOST_ROWS = 40


def render(method: str, evaluation: Evaluation) -> str:
    return "\n".join(_lines(method, evaluation))


def _lines(method: str, found: Evaluation) -> Iterator[str]:
    yield f"{method}: {found.standard}" if found.standard else method
    for name, table in found.tables.items():
        yield from _table(name, table)
    values = [(k, _number(v.value), v.unit, v.clause) for k, v in found.values.items()]
    yield from _section("Values", values, "<><<")
    rules = [
        (r.rule, _number(r.value), r.unit, r.clause, _bounds(r), "ok" if r.passed else "BROKEN")
        for r in found.validity
    ]
    yield from _section("Validity", rules, "<><<<<")
    results = [
        (key, _number(r.value), r.unit, r.clause)
        + (("", "") if r.limit is None else (f"limit {r.limit:g}", r.verdict))
        for key, r in found.results.items()
    ]
    yield from _section("Results", results, "<><<<<")
    yield ""
    if found.not_checked:
        yield f"Not checked: {', '.join(found.not_checked)}"
    yield from (f"Note: {note}" for note in found.notes)
    yield f"Verdict: {found.verdict} ({found.reason})"


def _number(cell: Cell) -> str:
    if cell is None or isinstance(cell, str):
        return str(cell or "-")
    return f"{cell:.6g}"


def _bounds(rule: Rule) -> str:
    if rule.minimum is None:
        return f"{'below' if rule.strict else 'at most'} {_number(rule.maximum)}"
    if rule.maximum is None:
        return f"{'above' if rule.strict else 'at least'} {_number(rule.minimum)}"
    return f"{_number(rule.minimum)} to {_number(rule.maximum)}"


def _table(name: str, table: dict[str, Column]) -> Iterator[str]:
    """Turned on its side, so that each quantity has its unit and clause on one line."""
    rows = list(dict.fromkeys(row for column in table.values() for row in column.values))
    shown = rows if len(rows) <= MOST_ROWS else rows[:ROWS_ACROSS]
    yield ""
    for start in range(0, len(shown), ROWS_ACROSS):
        part = shown[start : start + ROWS_ACROSS]
        lines = [(name, "", "", *part)]
        for key, column in table.items():
            cells = [column.values.get(row) for row in part]
            if any(cell is not None for cell in cells):
                lines.append((f"  {key}", column.unit, column.clause, *map(_number, cells)))
        yield from _aligned(lines, "<<<" + ">" * len(part))
    if len(shown) < len(rows):
        yield f"  ... --json gives all {len(rows)} rows"


def _section(title: str, lines: Sequence[Sequence[str]], sides: str) -> Iterator[str]:
    if lines:
        yield from ("", title)
        yield from (f"  {line}" for line in _aligned(lines, sides))


def _aligned(lines: Sequence[Sequence[str]], sides: str) -> Iterator[str]:
    widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
    for line in lines:
        cells = zip(line, sides, widths, strict=True)
        yield "  ".join(f"{cell:{side}{width}}" for cell, side, width in cells if width).rstrip()
