"""Deterioration factors from the type V test: GB 18352.3 G.6."""

import numpy as np

from procedures.lab.inputs import Amount, Array, Input, Series, array
from procedures.lab.light_duty.limits import STANDARD, Limits, Pollutant, Vehicle, in_force_g_km
from procedures.lab.regression import fit_line
from procedures.lab.sheet import Evaluation, Sheet
from procedures.messages import BadInput
from procedures.results import Verdict
from procedures.rounding import rounded

EARLY_KM, END_KM = 6400, 80_000
STEP_KM, LEEWAY_KM = 10_000, 400


class Measurements(Series, frozen=True, kw_only=True):
    REQUIRED = ("distance_km", "co_g_km", "nox_g_km")
    distance_km: tuple[Amount, ...] = ()
    co_g_km: tuple[Amount, ...] = ()
    hc_g_km: tuple[Amount, ...] = ()
    nox_g_km: tuple[Amount, ...] = ()
    hc_nox_g_km: tuple[Amount, ...] = ()
    pm_g_km: tuple[Amount, ...] = ()


class Durability(Input, frozen=True, kw_only=True):
    vehicle: Vehicle
    tests: Measurements
    limits: Limits = Limits()


def evaluate(test: Durability) -> Evaluation:
    sheet, tests = Sheet(STANDARD), test.tests
    tests.require("tests", 3)
    distance_km = array([rounded(km, 0) for km in tests.distance_km])
    steps_km = np.diff(distance_km)
    if (steps_km < 0).any():
        raise BadInput("tests.distance_km must be in the order of driving")
    sheet.rule("first_test_km", distance_km[0], "G.6", None, LEEWAY_KM)
    sheet.rule("last_test_km", distance_km[-1], "G.6", END_KM - LEEWAY_KM)
    # One test may come early and the next late.
    sheet.rule("interval_km", steps_km.max(), "G.6", None, STEP_KM + 2 * LEEWAY_KM)
    for name, limit in in_force_g_km(sheet, test.vehicle, test.limits).items():
        _factor(sheet, name, limit, distance_km, _emissions_g_km(tests, name))
    return sheet.finish((Verdict.PASS, "within_limits"))


def _emissions_g_km(tests: Measurements, name: Pollutant) -> Array:
    if column := getattr(tests, f"{name}_g_km"):
        return array(column)
    if name == "hc_nox" and tests.hc_g_km:
        return array(tests.hc_g_km) + array(tests.nox_g_km)
    raise BadInput(f"tests.{name}_g_km is missing: this vehicle has a limit for it")


def _factor(sheet: Sheet, name: str, limit: float, distance_km: Array, g_km: Array) -> None:
    driven = distance_km > LEEWAY_KM  # the test at 0 km is left out of the line
    line = fit_line(distance_km[driven], g_km[driven], "tests.distance_km beyond the start")
    early, end = rounded(line.at(EARLY_KM), 4), rounded(line.at(END_KM), 4)
    sheet.cell("lines", name, "slope_g_km_per_1000_km", 1000 * line.slope, "G.6")
    sheet.cell("lines", name, "intercept_g_km", line.intercept, "G.6")
    sheet.cell("lines", name, "at_6400_km_g_km", early, "G.6")
    sheet.cell("lines", name, "at_80000_km_g_km", end, "G.6")
    if early > limit >= end:
        # A line that falls through the limit is accepted on the last test itself.
        last = g_km[distance_km == distance_km[-1]].max()
        sheet.rule(f"{name}_last_test_g_km", last, "G.6", None, limit, strict=True)
    else:
        sheet.rule(f"{name}_line_g_km", max(early, end), "G.6", None, limit)
    if end <= early:
        factor = 1.0
    elif early > 0:
        factor = rounded(end / early, 3)
    else:
        raise BadInput(f"tests.{name}_g_km gives {early:g} at 6400 km, and so no factor")
    sheet.result(f"{name}_factor", factor, "G.6")
