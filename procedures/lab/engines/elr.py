"""The load-response smoke test: GB 17691 BA.3 and BA.6."""

import math
import statistics
from dataclasses import asdict
from itertools import combinations
from typing import Annotated

import numpy as np
from msgspec import Meta

from procedures.lab.engines import bessel, limits
from procedures.lab.engines.air import Atmosphere, check_atmosphere
from procedures.lab.inputs import (
    Array,
    Input,
    Positive,
    Seconds,
    Series,
    array,
    located,
    one_of,
    rising,
)
from procedures.lab.sheet import UNVERIFIED, Evaluation, Sheet
from procedures.messages import BadInput

WEIGHTS = {"a": 0.43, "b": 0.56, "c": 0.01}
PerMetre = Annotated[float, Meta(ge=0, le=100)]
Two = Annotated[list[PerMetre], Meta(min_length=2, max_length=2)]
Response = Annotated[float, Meta(ge=0, le=0.5)]


class Opacimeter(Input, frozen=True, kw_only=True):
    path_m: Annotated[float, Meta(ge=0.01, le=10)]
    physical_response_s: Response
    electrical_response_s: Response
    rate_hz: Annotated[float, Meta(ge=5, le=5000)]
    cutoff_hz: Annotated[float, Meta(ge=0.1, le=1)] | None = None
    zero_drift_per_m: Annotated[float, Meta(ge=-100, le=100)] | None = None


class Trace(Series, frozen=True, kw_only=True):
    REQUIRED = ("opacity_pct",)
    opacity_pct: tuple[Annotated[float, Meta(ge=-1, le=99.99)], ...] = ()  # the zero may be 1 % out
    t_s: tuple[Seconds, ...] = ()


class Before(Input, frozen=True, kw_only=True):
    """The filter's state where a trace is an excerpt: the two samples before it, oldest first."""

    absorption_per_m: Two
    filtered_per_m: Two


class Step(Input, frozen=True, kw_only=True):
    peak_per_m: PerMetre | None = None
    trace: Trace | None = None
    from_s: Seconds | None = None
    to_s: Seconds | None = None
    before: Before | None = None


Steps = Annotated[list[Step], Meta(min_length=3, max_length=3)]


class Elr(Input, frozen=True, kw_only=True):
    stage: limits.Stage
    opacimeter: Opacimeter
    speed_a: Steps
    speed_b: Steps
    speed_c: Steps
    speed_d: Steps | None = None  # the fourth, which the inspector chooses
    limit_per_m: Positive | None = None
    limit_d_per_m: Positive | None = None
    atmosphere: Atmosphere | None = None


def absorption_per_m(opacity_pct: Array, path_m: float) -> Array:
    """BA.6.3.1."""
    return -np.log(1 - opacity_pct / 100) / path_m


def evaluate(test: Elr) -> Evaluation:
    sheet, meter = Sheet(limits.STANDARD), test.opacimeter
    limit = test.limit_per_m or limits.ELR_PER_M[test.stage]
    if test.limit_per_m is None:
        sheet.note(UNVERIFIED)
    check_atmosphere(sheet, test.atmosphere)
    sheet.rule("physical_response_s", meter.physical_response_s, "BD.5.2.4", None, 0.2)
    sheet.rule("electrical_response_s", meter.electrical_response_s, "BD.5.2.4", None, 0.05)
    sheet.rule("rate_hz", meter.rate_hz, "BA.6.2", 20)
    sheet.worst("zero_drift_per_m", [meter.zero_drift_per_m], "BA.3.5", 0.05 * limit)
    design = _design(sheet, meter)
    smoke_per_m = 0.0
    for speed, weight in WEIGHTS.items():
        peaks, row = _peaks_per_m(sheet, test, speed, design), speed.upper()
        mean = sheet.cell("speeds", row, "smoke_per_m", statistics.fmean(peaks), "BA.6.3.3")
        spread = sheet.cell("speeds", row, "deviation_per_m", statistics.stdev(peaks), "BA.3.4")
        relative_pct = 100 * spread / mean if mean > 1e-9 else None
        sheet.column("speeds", "deviation_pct", {row: relative_pct}, "BA.3.4")
        allowed = max(0.15 * mean, 0.10 * limit)
        sheet.rule(f"spread_{speed}_per_m", spread, "BA.3.4", None, allowed, strict=True)
        smoke_per_m += weight * mean
    sheet.result("smoke_per_m", smoke_per_m, "BA.6.3.3", limit)
    _judge_fourth_speed(sheet, test, design)
    _require_separate_steps(sheet, test)
    return sheet.finish()


def _steps(test: Elr, speed: str) -> dict[str, Step]:
    given = getattr(test, f"speed_{speed}") or ()
    return {f"{speed.upper()}{number}": step for number, step in enumerate(given, 1)}


def _peaks_per_m(sheet: Sheet, test: Elr, speed: str, design: bessel.Design) -> list[float]:
    peaks = []
    for number, (row, step) in enumerate(_steps(test, speed).items(), 1):
        with located(f"speed_{speed} step {number}"):
            peak = _peak_per_m(sheet, row, step, test.opacimeter, design)
        peaks.append(sheet.cell("steps", row, "peak_per_m", peak, "BA.6.3.2"))
    return peaks


def _judge_fourth_speed(sheet: Sheet, test: Elr, design: bessel.Design) -> None:
    """BA.3.3.2 (h) and (i). It has no weight in the smoke value, and a limit of its own."""
    if test.speed_d:
        mean = statistics.fmean(_peaks_per_m(sheet, test, "d", design))
        sheet.result("smoke_d_per_m", mean, "BA.3.3.2", test.limit_d_per_m)
    else:
        sheet.not_checked("smoke_d_per_m")
    if (test.speed_d is None) != (test.limit_d_per_m is None):
        sheet.incomplete("A pass needs speed_d and limit_d_per_m together.")


def _require_separate_steps(sheet: Sheet, test: Elr) -> None:
    """One peak taken several times has no spread, and would always meet BA.3.4."""
    steps = [item for speed in "abcd" for item in _steps(test, speed).items()]
    for (row, step), (other_row, other) in combinations(steps, 2):
        start_s = max(step.from_s or 0, other.from_s or 0)
        end_s = min(step.to_s or math.inf, other.to_s or math.inf)
        if start_s < end_s and step.trace is not None and step.trace == other.trace:
            sheet.incomplete(
                f"Steps {row} and {other_row} overlap in one trace. "
                "A pass needs from_s and to_s that keep every step apart."
            )
            return


def _design(sheet: Sheet, meter: Opacimeter) -> bessel.Design:
    wanted_s = bessel.wanted_response_s(meter.physical_response_s, meter.electrical_response_s)
    sheet.value("filter_response_s", wanted_s, "BA.6.1.1")
    if meter.cutoff_hz is None:
        passes = bessel.design(meter.rate_hz, wanted_s)
    else:
        passes = [bessel.attempt(meter.cutoff_hz, meter.rate_hz, wanted_s)]
    for row, design in enumerate(passes, 1):
        for key, value in asdict(design).items():
            sheet.cell("filter_passes", row, key, value, "BA.6.1")
    error_pct = 100 * passes[-1].deviation
    sheet.worst("filter_response_error_pct", [error_pct], "BA.6.1.2", 100 * bessel.TOLERANCE)
    return passes[-1]


def _times_s(trace: Trace, rate_hz: float) -> Array:
    """The filter is right only at the rate it was designed for, so a time column must agree."""
    even_s = np.arange(len(trace.opacity_pct), dtype=np.float64) / rate_hz
    if not trace.t_s:
        return even_s
    times_s = rising(trace.t_s, "trace.t_s")
    stretch = abs((times_s[-1] - times_s[0]) / even_s[-1] - 1)
    if stretch > 0.01 or np.max(np.diff(times_s)) > 1.9 / rate_hz:
        raise BadInput(f"trace.t_s does not advance evenly at opacimeter.rate_hz ({rate_hz:g})")
    return times_s


def _peak_per_m(
    sheet: Sheet, row: str, step: Step, meter: Opacimeter, design: bessel.Design
) -> float:
    one_of(peak_per_m=step.peak_per_m, trace=step.trace)
    if step.trace is None:
        return step.peak_per_m or 0.0
    step.trace.require("trace", 3)
    times_s = _times_s(step.trace, meter.rate_hz)
    chosen = (times_s >= (step.from_s or 0)) & (step.to_s is None or times_s <= step.to_s)
    if np.count_nonzero(chosen) < 3:
        raise BadInput("from_s and to_s take in fewer than three samples of the trace")
    opacity_pct = array(step.trace.opacity_pct)[chosen]
    absorption = absorption_per_m(opacity_pct, meter.path_m)
    state = (step.before.absorption_per_m, step.before.filtered_per_m) if step.before else ()
    smoothed = bessel.smooth(absorption.tolist(), design.e_constant, design.k_constant, *state)
    filtered = np.fromiter(smoothed, np.float64)
    at = int(np.argmax(filtered))
    # The filter lags by about half a second: a trace cut short would understate the smoke.
    if filtered[-1] - filtered[-2] > 0.01 * abs(filtered[-1]) / meter.rate_hz and (
        at == filtered.size - 1
    ):
        raise BadInput("the trace ends while the filtered smoke is still rising to its peak")
    sheet.cell("steps", row, "peak_at_s", times_s[chosen][at], "BA.6.3.2")
    sheet.cell("steps", row, "opacity_pct", opacity_pct[at], "BA.6.3.1")
    sheet.cell("steps", row, "absorption_per_m", absorption[at], "BA.6.3.1")
    return max(float(filtered[at]), 0.0)
