"""The worksheet that a method fills in. `msgspec.to_builtins` of an `Evaluation` is the JSON."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import msgspec

from procedures.messages import BadInput
from procedures.results import Verdict

# A key ends in its unit. A longer ending stands before any shorter one that it contains.
UNITS = {
    "_n_per_kmh2": "N/(km/h)2",
    "_g_km_per_1000_km": "g/km per 1000 km",
    "_g_kwh": "g/kWh",
    "_g_km": "g/km",
    "_g_kg": "g/kg",
    "_kg_kmol": "kg/kmol",
    "_kg_m3": "kg/m3",
    "_mg_m3": "mg/m3",
    "_kg_h": "kg/h",
    "_m3_h": "m3/h",
    "_g_h": "g/h",
    "_l_min": "L/min",
    "_kpa_min": "kPa/min",
    "_m_s": "m/s",
    "_per_m": "1/m",
    "_kpa": "kPa",
    "_ppmc": "ppmC",
    "_ppm": "ppm",
    "_pct": "%",
    "_rpm": "r/min",
    "_kmh": "km/h",
    "_kwh": "kWh",
    "_kw": "kW",
    "_nm": "Nm",
    "_hz": "Hz",
    "_kg": "kg",
    "_mg": "mg",
    "_km": "km",
    "_mm": "mm",
    "_m2": "m2",
    "_m3": "m3",
    "_min": "min",
    "_c": "C",
    "_g": "g",
    "_h": "h",
    "_k": "K",
    "_l": "L",
    "_m": "m",
    "_n": "N",
    "_s": "s",
}

UNVERIFIED = "The built-in limits are not checked against the standard's text."

Cell = float | str | None


class Value(msgspec.Struct, frozen=True):
    value: float
    unit: str
    clause: str


class Outcome(msgspec.Struct, frozen=True):
    """A final result beside its upper limit, if it has one."""

    value: float
    unit: str
    clause: str
    limit: float | None
    verdict: Verdict


class Column(msgspec.Struct, frozen=True):
    unit: str
    clause: str
    values: dict[str, Cell]  # by the row's name


class Rule(msgspec.Struct, frozen=True):
    """A condition for a valid test: `value` must lie between the bounds."""

    rule: str
    clause: str
    passed: bool
    value: float
    unit: str
    minimum: float | None
    maximum: float | None
    strict: bool  # the bounds themselves are outside


class Evaluation(msgspec.Struct, frozen=True, kw_only=True):
    standard: str
    verdict: Verdict
    reason: str
    results: dict[str, Outcome]
    values: dict[str, Value]
    tables: dict[str, dict[str, Column]]
    validity: list[Rule]
    not_checked: list[str]
    notes: list[str]


def unit_of(key: str) -> str:
    return next((unit for ending, unit in UNITS.items() if key.endswith(ending)), "")


def settled(key: str, value: float) -> float:
    """Ten digits, so that binary rounding never decides a value that sits on its limit."""
    if not math.isfinite(value):
        raise BadInput(f"{key} cannot be computed from these measurements")
    return float(f"{value:.10g}") + 0.0


class Sheet:
    """Collects values in the order of the calculation. `value` and `cell` hand theirs back."""

    def __init__(self, standard: str) -> None:
        self._standard = standard
        self._results: dict[str, Outcome] = {}
        self._values: dict[str, Value] = {}
        self._tables: dict[str, dict[str, Column]] = {}
        self._validity: list[Rule] = []
        self._not_checked: list[str] = []
        self._notes: list[str] = []
        self._incomplete = False

    def value(self, key: str, value: float, clause: str) -> float:
        self._values[key] = Value(settled(key, value), unit_of(key), clause)
        return float(value)

    def cell(self, table: str, row: object, key: str, value: float, clause: str) -> float:
        self.column(table, key, {row: value}, clause)
        return float(value)

    def column(self, table: str, key: str, cells: Mapping[Any, Cell], clause: str) -> None:
        columns = self._tables.setdefault(table, {})
        column = columns.setdefault(key, Column(unit_of(key), clause, {}))
        for row, cell in cells.items():
            is_number = cell is not None and not isinstance(cell, str)
            column.values[str(row)] = settled(key, float(cell or 0)) if is_number else cell

    def result(self, key: str, value: float, clause: str, limit: float | None = None) -> None:
        value = settled(key, value)
        if limit is None:
            verdict = Verdict.UNJUDGED
        else:
            verdict = Verdict.PASS if value <= limit else Verdict.FAIL
        self._results[key] = Outcome(value, unit_of(key), clause, limit, verdict)

    def rule(
        self,
        rule: str,
        value: float | None,
        clause: str,
        minimum: float | None = None,
        maximum: float | None = None,
        *,
        strict: bool = False,
    ) -> None:
        """Check a validity rule; `strict` leaves the bounds out. None was not recorded."""
        if value is None:
            self.not_checked(rule)
            return
        value = settled(rule, value)
        minimum = None if minimum is None else settled(rule, minimum)
        maximum = None if maximum is None else settled(rule, maximum)
        passed = (
            (minimum is None or value >= minimum)
            and (maximum is None or value <= maximum)
            and not (strict and value in (minimum, maximum))
        )
        unit = unit_of(rule)
        self._validity.append(Rule(rule, clause, passed, value, unit, minimum, maximum, strict))

    def worst(self, rule: str, values: Sequence[float | None], clause: str, most: float) -> None:
        """One rule for many rows, on the largest deviation. Rows with gaps can only break it."""
        known = [abs(value) for value in values if value is not None]
        decided = known and (len(known) == len(values) or max(known) > most)
        self.rule(rule, max(known) if decided else None, clause, None, most)

    def least(self, rule: str, values: Sequence[float | None], clause: str, least: float) -> None:
        """As `worst`, for a lower bound."""
        known = [value for value in values if value is not None]
        decided = known and (len(known) == len(values) or min(known) < least)
        self.rule(rule, min(known) if decided else None, clause, least)

    def not_negative(self, what: str, value: float) -> float:
        """A negative emission would hide another pollutant in a sum, so it counts as none."""
        if value < 0:
            self.note(f"{what} came out at {value:.4g} and counts as zero.")
        return max(value, 0.0)

    def not_checked(self, rule: str) -> None:
        if rule not in self._not_checked:
            self._not_checked.append(rule)

    def note(self, text: str) -> None:
        if text not in self._notes:
            self._notes.append(text)

    def incomplete(self, why: str) -> None:
        """Something that a pass needs was not measured. What was measured can still fail."""
        self._incomplete = True
        self.note(why)

    def finish(self, decision: tuple[Verdict, str] | None = None) -> Evaluation:
        """`decision` is for a method that does not decide by upper limits."""
        broken = next((rule.rule for rule in self._validity if not rule.passed), None)
        verdict, reason = (Verdict.INVALID, broken) if broken else decision or self._by_limits()
        return Evaluation(
            standard=self._standard,
            verdict=verdict,
            reason=reason,
            results=self._results,
            values=self._values,
            tables=self._tables,
            validity=self._validity,
            not_checked=self._not_checked,
            notes=self._notes,
        )

    def _by_limits(self) -> tuple[Verdict, str]:
        verdicts = {result.verdict for result in self._results.values()}
        if Verdict.FAIL in verdicts:
            return Verdict.FAIL, "over_limit"
        if self._incomplete:
            return Verdict.UNJUDGED, "incomplete"
        if Verdict.PASS in verdicts:
            return Verdict.PASS, "within_limits"
        return Verdict.UNJUDGED, "no_limit"
