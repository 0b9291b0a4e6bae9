"""How well a short test foretells a reference test, over a set of vehicles."""

import math
from typing import Annotated

import numpy as np
from msgspec import Meta
from numpy.typing import NDArray

from procedures.lab.inputs import Amount, Input, Name, Positive, Series, array, located
from procedures.lab.regression import fit_line
from procedures.lab.sheet import Evaluation, Sheet
from procedures.messages import BadInput
from procedures.rounding import NOISE

Mask = NDArray[np.bool_]
EVERY = "all"
SCALES_PCT = (50, 75, 90, 100, 110, 125, 150, 200)
Z_95 = 1.96


class Pairs(Series, frozen=True, kw_only=True):
    """One row for each vehicle."""

    REQUIRED = ("short", "reference")
    short: tuple[Amount, ...] = ()
    reference: tuple[Amount, ...] = ()


class Pollutant(Input, frozen=True, kw_only=True):
    name: Name
    short_limit: Positive
    reference_limit: Positive
    vehicles: Pairs


class Correlation(Input, frozen=True, kw_only=True):
    pollutants: Annotated[list[Pollutant], Meta(min_length=1, max_length=10)]
    limit_scales_pct: Annotated[
        tuple[Annotated[float, Meta(ge=1, le=10_000)], ...], Meta(min_length=1, max_length=200)
    ] = SCALES_PCT


def wilson_pct(count: int, among: int) -> tuple[float, float]:
    """The 95 % interval of a rate. It stays sound for the small counts that a station has."""
    centre = count + Z_95**2 / 2
    half = Z_95 * math.sqrt(count * (among - count) / among + Z_95**2 / 4)
    low, high = (100 * (centre + side * half) / (among + Z_95**2) for side in (-1, 1))
    return (low if count else 0.0), high


def _short_fails(pollutants: list[Pollutant], scale_pct: float) -> Mask:
    over = [array(p.vehicles.short) > p.short_limit * scale_pct / 100 + NOISE for p in pollutants]
    return np.asarray(np.any(over, axis=0))


def _errors(pollutants: list[Pollutant], scale_pct: float) -> dict[str, tuple[int, int]]:
    """For each kind of wrong verdict, the vehicles that got it and those that could have."""
    dirty = np.any([array(p.vehicles.reference) > p.reference_limit for p in pollutants], axis=0)
    failed = _short_fails(pollutants, scale_pct)
    return {
        "false_pass": (int(np.sum(dirty & ~failed)), int(np.sum(dirty))),
        "false_fail": (int(np.sum(~dirty & failed)), int(np.sum(~dirty))),
    }


def evaluate(test: Correlation) -> Evaluation:
    sheet = Sheet("")
    groups = {pollutant.name: [pollutant] for pollutant in test.pollutants}
    if len(groups) < len(test.pollutants) or EVERY in groups:
        raise BadInput(f"pollutants: each needs a name of its own, other than {EVERY}")
    for pollutant in test.pollutants:
        with located(pollutant.name):
            _regress(sheet, pollutant)
    counts = {len(pollutant.vehicles.short) for pollutant in test.pollutants}
    if len(counts) > 1:
        raise BadInput("pollutants: each must list the same vehicles, in the same order")
    vehicles = counts.pop()
    sheet.value("vehicles", vehicles, "")
    if len(groups) > 1:
        groups[EVERY] = test.pollutants
    for name, group in groups.items():
        _rates(sheet, name, group, vehicles)
        _sweep(sheet, f"{name} by limit (%)", group, test.limit_scales_pct)
    for kind, (count, among) in _errors(test.pollutants, 100).items():
        if among:
            sheet.result(f"{kind}_pct", 100 * count / among, "")
        else:
            sheet.note(f"No vehicle could be a {kind.replace('_', ' ')}, so it has no rate.")
    return sheet.finish()


def _regress(sheet: Sheet, pollutant: Pollutant) -> None:
    """The reference result on the short result."""
    pairs = pollutant.vehicles
    pairs.require("vehicles", 3)
    line = fit_line(array(pairs.short), array(pairs.reference), "vehicles.short")
    for key in ("slope", "intercept", "r2", "standard_error"):
        sheet.cell("regression", pollutant.name, key, getattr(line, key), "")
    matching = None
    if line.slope > 1e-12:
        matching = (pollutant.reference_limit - line.intercept) / line.slope
    sheet.column("regression", "matching_short_limit", {pollutant.name: matching}, "")


def _rates(sheet: Sheet, name: str, group: list[Pollutant], vehicles: int) -> None:
    errors = _errors(group, 100)
    sheet.cell("rates", name, "reference_fails", errors["false_pass"][1], "")
    for kind, (count, among) in errors.items():
        low, high = wilson_pct(count, among) if among else (None, None)
        cells = {
            kind: count,
            f"{kind}_pct": 100 * count / among if among else None,
            f"{kind}_low_pct": low,
            f"{kind}_high_pct": high,
            f"{kind}_of_all_pct": 100 * count / vehicles,
        }
        for key, cell in cells.items():
            sheet.column("rates", key, {name: cell}, "")


def _sweep(sheet: Sheet, table: str, group: list[Pollutant], scales_pct: tuple[float, ...]) -> None:
    for scale_pct in scales_pct:
        row = f"{scale_pct:g}"
        if len(group) == 1:
            sheet.cell(table, row, "short_limit", group[0].short_limit * scale_pct / 100, "")
        sheet.cell(table, row, "failed_pct", 100 * _short_fails(group, scale_pct).mean(), "")
        for kind, (count, among) in _errors(group, scale_pct).items():
            sheet.column(table, f"{kind}_pct", {row: 100 * count / among if among else None}, "")
