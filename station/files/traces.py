"""Trace files: one row of raw readings a second, from our lane or another."""

import csv
import dataclasses
import re
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import Any, TextIO

from procedures.alignment import LATE_FIELDS
from procedures.judge import limits
from procedures.machine import Setup
from procedures.messages import BadInput, quoted
from procedures.programme import Programme
from procedures.results import PRECONDITIONING, ProcedureName
from procedures.samples import Sample
from station.files.tables import NOTHING, Row, Table, read_table
from station.files.trace_clock import read_marks
from station.files.trace_columns import COLUMNS

CLOCK = ("mode", "mode_t_s")
FLAGS = ("low_flow", "held")
READINGS = tuple(c.name for c in COLUMNS if c.name not in ("t_s", *CLOCK, *FLAGS, "event"))
LOADED = ("speed_kmh", "hc_ppm", "co_pct", "co2_pct", "no_ppm")
WEATHER = ("ambient_c", "humidity_pct", "pressure_kpa")
FLOW_METER = ("diluted_flow_std_lps", "diluted_o2_pct", "ambient_o2_pct")
NEEDED = {
    ProcedureName.ASM: (*LOADED, *WEATHER),
    ProcedureName.TRANSIENT: (*CLOCK, *LOADED, "o2_pct", *WEATHER, *FLOW_METER),
    ProcedureName.IDLE: ("rpm", "hc_ppm", "co_pct", "co2_pct"),
}
USED_IF_THERE = {
    ProcedureName.ASM: ("force_n", "demand_n", "rpm"),
    ProcedureName.TRANSIENT: ("force_n", "demand_n", "rpm", "no2_ppm"),
    ProcedureName.IDLE: ("oil_c", "o2_pct"),
}
YES = ("1", "true", "yes", "y", "是")
NO = ("", "0", "false", "no", "n", "ok", "normal", "否", "无", "正常")
JITTER_S = 0.25
FEWEST_JUDGED_S = 20  # fewer seconds of exhaust say little of a unit, and give no verdict


def write_trace(rows: Sequence[Sample], file: TextIO) -> None:
    """Every digit is written, so that the file gives the very result that the samples gave."""
    names = [column.name for column in COLUMNS]
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(names)
    for row in rows:
        values = (getattr(row, name) for name in names)
        writer.writerow(int(value) if isinstance(value, bool) else value for value in values)


def read_trace(path: Path, programme: Programme, setup: Setup) -> list[Sample]:
    """Raises `BadInput` with the row and column of anything that must not be judged."""
    needed = set(NEEDED[setup.procedure])
    if any(mode.get("lambda") for mode in limits(programme, setup).values()):
        needed.add("o2_pct")
    used = needed | set(USED_IF_THERE[setup.procedure])
    table = _read(path, needed, used)
    first_s = _start_of_time(table)
    marks = read_marks(table, programme, setup.procedure)
    clocked = any(second for _, second in marks)
    needed -= set(CLOCK)
    gas_ends = _end_of_gas(table) if setup.procedure is ProcedureName.TRANSIENT else len(marks)
    samples = []
    for at, (row, (mode, second)) in enumerate(zip(table.rows, marks, strict=True)):
        event = _event(row)
        may_lack = set(LATE_FIELDS) if at >= gas_ends else set()
        if event or (clocked and mode in (None, PRECONDITIONING)):
            may_lack = needed
        values = _readings(row, table, used, needed - may_lack)
        flags = {name: _flag(row, name) for name in FLAGS}
        t_s = first_s + at
        samples.append(Sample(t_s=t_s, mode=mode, mode_t_s=second, event=event, **flags, **values))
    _refuse_humidity_as_fraction(table, samples)
    _refuse_ppm_as_percent(table, samples, programme.validity.co_plus_co2_min_pct)
    return samples


def _read(path: Path, needed: set[str], used: set[str]) -> Table:
    """A reading that the test does not use goes by its own name alone, so it cannot be doubled."""
    columns = [
        dataclasses.replace(
            column,
            required=column.name in ("t_s", *needed),
            aliases=() if column.name in set(READINGS) - used else column.aliases,
        )
        for column in COLUMNS
    ]
    table = read_table(path, columns)
    for name, other in (CLOCK, CLOCK[::-1]):
        if name not in table.names and any(row.text(other) for row in table.rows):
            raise BadInput(f"{path}: the column {name} is missing; give it or remove {other}")
    return table


def _start_of_time(table: Table) -> int:
    """The first row's second, once each later row is seen to follow by one."""
    first_s = table.rows[0].number("t_s")
    for at, row in enumerate(table.rows):
        if _event(row):  # an abort comes when it comes
            continue
        t_s, due_s = row.number("t_s"), first_s + at
        if abs(t_s - due_s) > JITTER_S:
            fault = "a gap in time" if t_s > due_s else "time does not move on by one second"
            raise row.error("t_s", f"{fault}: {t_s:.12g} where {due_s:.12g} should be")
    return round(first_s)


def _readings(row: Row, table: Table, used: set[str], needed: set[str]) -> dict[str, Any]:
    values: dict[str, float | None] = {}
    for name in READINGS:
        if name not in table.names:
            continue
        if name in needed:
            values[name] = row.number(name)
        elif name not in used:
            # Its size cannot matter, but text in it is a sign of a damaged file.
            if row.word(name) not in ("", "na"):
                row.any_number(name)
        elif name != "pressure_kpa" or row.any_number(name) != 0:  # 0: not yet read
            values[name] = row.optional(name)
    return values


def _end_of_gas(table: Table) -> int:
    """A transient test that was cut short ends in rows whose gas had not yet arrived."""
    filled = (at for at, row in enumerate(table.rows, 1) if any(map(row.text, LATE_FIELDS)))
    return max(filled, default=0)


def _refuse_humidity_as_fraction(table: Table, samples: Sequence[Sample]) -> None:
    humidities = [sample.humidity_pct or 0 for sample in samples]
    most = max(humidities)
    if 0 < most < 1:
        problem = f"{most:g} must be a fraction; give it in %"
        raise table.rows[humidities.index(most)].error("humidity_pct", problem)


def _refuse_ppm_as_percent(table: Table, samples: Sequence[Sample], exhaust_pct: float) -> None:
    """HC or NO in % would round to 0 and pass any vehicle.

    Analyzers resolve 1 ppm, so no real exhaust reads above 0 for most of a test and never 1.
    """
    exhaust = [
        (row, sample)
        for row, sample in zip(table.rows, samples, strict=True)
        if (sample.co_pct or 0) + (sample.co2_pct or 0) >= exhaust_pct
    ]
    if len(exhaust) < FEWEST_JUDGED_S:
        return
    for name in ("hc_ppm", "no_ppm"):
        values = [getattr(sample, name) or 0 for _, sample in exhaust]
        most = max(values)
        if median(values) > 0 and most < 1:
            row, _ = exhaust[values.index(most)]
            raise row.error(name, f"{most:g}, its highest, must be in % or a fraction; give ppm")


def _flag(row: Row, name: str) -> bool:
    word = row.word(name)
    if word not in YES and word not in NO:
        raise row.error(name, f"{quoted(row.text(name))} is not 1, 0 or empty")
    return word in YES


def _event(row: Row) -> str | None:
    if row.word("event") in (*NO, *NOTHING):
        return None
    code = row.text("event").lower()
    if not re.fullmatch(r"\w[\w .-]{0,63}", code):
        raise row.error("event", f"{quoted(code)} is not a code such as estop")
    return code
