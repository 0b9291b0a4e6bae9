"""Fills an input's long series from the CSV or xlsx files that it names."""

from collections.abc import Sequence
from math import isclose
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from procedures.lab.inputs import Input, Series
from procedures.lab.sheet import unit_of
from procedures.messages import BadInput, quoted
from station.files.tables import Column, Row, folded, read_table

T = TypeVar("T", bound=Input)

MAX_ROWS = 150_000  # a whole smoke test takes some 400 s, often at 150 Hz

# What loggers and Chinese reports call the columns.
ALIASES = {
    "t_s": ("t", "time", "时间"),
    "t_min": ("t", "time", "时间"),
    "speed_rpm": ("speed", "engine speed", "转速"),
    "speed_pct": ("speed", "转速"),
    "torque_nm": ("torque", "扭矩"),
    "torque_pct": ("torque", "扭矩"),
    "opacity_pct": ("opacity", "不透光度"),
    "distance_km": ("distance", "里程"),
    "temperature_c": ("temperature", "温度"),
}
SPELLINGS = {"r/min": ("rpm", "1/min"), "%": ("pct",), "C": ("°C",)}


def with_series(table: T, folder: Path) -> T:
    """`table` with every `Series` in it read. A file that serves several is read once."""
    read: dict[tuple[type, str, str], Series] = {}

    def fill(value: Any) -> Any:
        if isinstance(value, Series):
            if value.csv is None:
                return value
            if inline := [name for name in value.column_names() if getattr(value, name)]:
                raise BadInput(f"{inline[0]} and csv are alternatives: give only one")
            key = (type(value), value.csv, repr(value.headers))
            if key not in read:
                read[key] = _read(value, folder / value.csv)
            return read[key]
        if isinstance(value, Input):
            fields = msgspec.structs.asdict(value)
            return msgspec.structs.replace(value, **{k: fill(v) for k, v in fields.items()})
        if isinstance(value, list) and value and isinstance(value[0], Input):
            return [fill(item) for item in value]
        return value

    filled: T = fill(table)
    return filled


def _read(series: Series, path: Path) -> Series:
    names = series.column_names()
    if unknown := sorted(series.headers.keys() - set(names)):
        raise BadInput(f"headers: {quoted(unknown[0])} is not one of {', '.join(names)}")
    headings = {name: series.headers.get(name, name) for name in names}
    if len(set(map(folded, headings.values()))) < len(names):
        raise BadInput("headers: two columns have the same heading")
    kinds = _cell_kinds(type(series))
    columns = {name: _column(series, name, kinds[name][0]) for name in names}
    table = read_table(path, list(columns.values()), MAX_ROWS)
    cells = {
        name: tuple(_cell(row, column.name, kinds[name][1]) for row in table.rows)
        for name, column in columns.items()
        if column.name in table.names
    }
    if _ends_in_a_summary(list(cells.values())):
        line = table.rows[-1].line
        raise BadInput(
            f"{path}: row {line} is the total or mean of the rows above; "
            "remove it, or move it up if it is a measurement"
        )
    return msgspec.structs.replace(series, **cells)


def _ends_in_a_summary(columns: Sequence[Sequence[float | str]]) -> bool:
    """A spreadsheet's last row of totals or means would pass for one more vehicle or interval."""
    numbers = [[cell for cell in column if not isinstance(cell, str)] for column in columns]
    if min(map(len, numbers)) < 4:
        return False
    if all(last and isclose(last, sum(rest), rel_tol=0.002) for *rest, last in numbers):
        return True
    # One column, or steady ones, may end on the mean by chance.
    return len(numbers) > 1 and all(
        max(rest) > 1.5 * last > 0 and isclose(last, sum(rest) / len(rest), rel_tol=0.002)
        for *rest, last in numbers
    )


def _cell_kinds(kind: type[Series]) -> dict[str, tuple[inspect.FloatType, tuple[Any, ...]]]:
    """Each column's range, and the words that may stand for a number, as its type declares."""
    info = inspect.type_info(kind)
    assert isinstance(info, inspect.StructType)
    kinds = {}
    for field in info.fields:
        if isinstance(field.type, inspect.VarTupleType):
            members = getattr(field.type.item_type, "types", (field.type.item_type,))
            number = next(member for member in members if isinstance(member, inspect.FloatType))
            words = tuple(word for member in members for word in getattr(member, "values", ()))
            kinds[field.name] = (number, words)
    return kinds


def _column(series: Series, name: str, number: inspect.FloatType) -> Column:
    assert number.ge is not None and number.le is not None
    unit = unit_of(name)
    units = (unit, *SPELLINGS.get(unit, ())) if unit else ()
    if heading := series.headers.get(name):
        return Column(heading, (), units, number.ge, number.le)
    return Column(name, ALIASES.get(name, ()), units, number.ge, number.le, name in series.REQUIRED)


def _cell(row: Row, name: str, words: tuple[str, ...]) -> float | str:
    if words and (word := folded(row.text(name))) in words:
        return word
    return row.number(name)
