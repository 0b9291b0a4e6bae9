"""Which limits apply to a vehicle, and how a measured value stands against them."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from itertools import product
from typing import Any

import msgspec

from procedures.labels import FACTS
from procedures.messages import BadInput, Message
from procedures.programme import Programme
from procedures.results import Limit, Measure, ProcedureName, Verdict
from procedures.rounding import above, rounded, within
from procedures.rules import Condition, LimitRow
from procedures.vehicle import Vehicle

# What each procedure reports, and to how many decimal places.
PLACES = {
    ProcedureName.ASM: {"hc_ppm": 0, "co_pct": 2, "no_ppm": 0},
    ProcedureName.TRANSIENT: {"co_g_km": 2, "hc_g_km": 2, "nox_g_km": 2, "co2_g_km": 2},
    ProcedureName.IDLE: {"hc_ppm": 0, "co_pct": 2, "lambda": 2},
}
HC_KEYS = ("hc_ppm", "hc_g_km")
DECIDING_FACTS = ("reference_mass_kg", "built", "seats", "gross_mass_kg", "strokes")

ModeLimits = dict[str, Limit]


class MissingFact(BadInput):
    """A rule depends on these fields of `Vehicle`, and they are unknown."""

    def __init__(self, *facts: str) -> None:
        super().__init__(
            Message("The rules need to know this: %(fact)s.", {"fact": FACTS[facts[0]]})
        )
        self.facts = facts


def limits_for(
    programme: Programme, procedure: ProcedureName, vehicle: Vehicle
) -> dict[str, ModeLimits]:
    """By mode, then by quantity. Raises `MissingFact` only where a fact changes the answer."""
    by_mode = _deciding_row(programme, programme.limit_rows(procedure), vehicle)
    limits: dict[str, ModeLimits] = {}
    for index, name in enumerate(programme.mode_names(procedure)):
        entry = by_mode.get(name)
        stated = msgspec.to_builtins(entry) if entry else {}
        limits[name] = mode = {key: stated.get(key) for key in PLACES[procedure]}
        if mode.get("lambda"):
            mode["lambda"] = vehicle.lambda_range or tuple(stated["lambda"])
        elif index:  # lambda is reported at high idle, and elsewhere only beside a limit
            mode.pop("lambda", None)
        if not programme.fuels[vehicle.fuel].hc_judged:
            mode.update({key: None for key in HC_KEYS if key in mode})
    return limits


def unlimited(programme: Programme, procedure: ProcedureName) -> list[str]:
    """Where a programme leaves a mode or a vehicle unjudged. It may be meant, or be a slip."""
    rows = programme.limit_rows(procedure)
    if not rows:
        return [procedure.value]
    gaps = [
        f"{procedure}.limits[{index}].modes.{name}"
        for index, row in enumerate(rows)
        for name in programme.mode_names(procedure)
        if name not in row.modes or row.modes[name] == type(row.modes[name])()
    ]
    trials = _trial_values(programme, rows)
    vehicles = (dict(zip(trials, facts, strict=True)) for facts in product(*trials.values()))
    if not all(_first_fit(programme, rows, facts) for facts in vehicles):
        gaps.append(f"the vehicles that fit no row of {procedure}.limits")
    return gaps


def is_light(programme: Programme, vehicle: Vehicle) -> bool:
    """A vehicle whose gross mass is unknown is light, unless it is too heavy even empty."""
    mass_kg = vehicle.gross_mass_kg or vehicle.reference_mass_kg or 0
    return mass_kg <= programme.classes.light_gross_kg


def measures_of(
    procedure: ProcedureName, values: Mapping[str, float], limits: ModeLimits
) -> dict[str, Measure]:
    """Values are rounded first and compared afterwards."""
    places = PLACES[procedure]
    return {key: Measure(rounded(value, places[key]), limits[key]) for key, value in values.items()}


def exceeds(measure: Measure, share_pct: float = 100) -> bool:
    """Is the value above this share of its limit, or outside its range? Equal is not."""
    if measure.limit is None:
        return False
    if isinstance(measure.limit, tuple):
        return not within(measure.value, *measure.limit)
    return above(measure.value, measure.limit * share_pct / 100)


def verdict_of(measures: Iterable[Measure]) -> Verdict:
    limited = [measure for measure in measures if measure.limit is not None]
    if not limited:
        return Verdict.UNJUDGED
    return Verdict.FAIL if any(map(exceeds, limited)) else Verdict.PASS


def _deciding_row(
    programme: Programme, rows: Sequence[LimitRow[Any]], vehicle: Vehicle
) -> dict[str, Any]:
    """Tries each unknown fact on both sides of every threshold, to see whether it matters."""
    unknown = [fact for fact in DECIDING_FACTS if getattr(vehicle, fact) is None]
    known = {fact: getattr(vehicle, fact) for fact in DECIDING_FACTS}
    if not rows or (rows[0].group is None and rows[0].up_to_kg is None):
        return rows[0].modes if rows else {}
    trials = _trial_values(programme, rows)
    outcomes = {
        guess: _first_fit(programme, rows, known | dict(zip(unknown, guess, strict=True)))
        for guess in product(*(trials[fact] for fact in unknown))
    }
    needed = [
        fact
        for at, fact in enumerate(unknown)
        if any(
            outcome != outcomes[(*guess[:at], trials[fact][0], *guess[at + 1 :])]
            for guess, outcome in outcomes.items()
        )
    ]
    if needed:
        raise MissingFact(*needed)
    return next(iter(outcomes.values()))


def _trial_values(programme: Programme, rows: Sequence[LimitRow[Any]]) -> dict[str, list[Any]]:
    conditions = [each for group in programme.groups.values() for each in group]
    days = {day for each in conditions for day in (each.built_from, each.built_before) if day}
    return {
        "reference_mass_kg": [float("inf"), *{row.up_to_kg for row in rows if row.up_to_kg}],
        "built": [date.min, *days],
        "seats": [1, programme.classes.class_1_seats + 1],
        "gross_mass_kg": [1, programme.classes.class_1_gross_kg + 1],
        "strokes": [2, 4],
    }


def _first_fit(
    programme: Programme, rows: Sequence[LimitRow[Any]], facts: dict[str, Any]
) -> dict[str, Any]:
    classes = programme.classes
    class_1 = (
        facts["seats"] <= classes.class_1_seats
        and facts["gross_mass_kg"] <= classes.class_1_gross_kg
    )

    def holds(condition: Condition) -> bool:
        return (
            condition.vehicle_class in (None, 1 if class_1 else 2)
            and condition.strokes in (None, facts["strokes"])
            and (condition.built_from is None or facts["built"] >= condition.built_from)
            and (condition.built_before is None or facts["built"] < condition.built_before)
        )

    for row in rows:
        if (row.up_to_kg is None or facts["reference_mass_kg"] <= row.up_to_kg) and (
            row.group is None or any(map(holds, programme.groups[row.group]))
        ):
            return row.modes
    return {}
