"""The ETC's reference cycle, its work, and how well the engine followed it: BB.2 and BB.3.9."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta
from numpy.typing import NDArray

from procedures.lab.inputs import (
    Amount,
    Array,
    Input,
    Percent,
    Rpm,
    Seconds,
    Series,
    Torque,
    array,
    excess,
    need,
    rising,
)
from procedures.lab.regression import fit_line
from procedures.lab.sheet import Sheet
from procedures.messages import BadInput

SCHEDULE_S = 1800
MOTORING_SHARE = -0.4
Mask = NDArray[np.bool_]


class Schedule(Series, frozen=True, kw_only=True):
    """Annex BC, one row a second from second 1. "m" is motoring."""

    REQUIRED = ("speed_pct", "torque_pct")
    speed_pct: tuple[Percent, ...] = ()
    torque_pct: tuple[Percent | Literal["m"], ...] = ()
    t_s: tuple[Seconds, ...] = ()


class FullLoad(Series, frozen=True, kw_only=True):
    REQUIRED = ("speed_rpm", "torque_nm")
    speed_rpm: tuple[Rpm, ...] = ()
    torque_nm: tuple[Annotated[float, Meta(ge=0, le=1e6)], ...] = ()
    motoring_nm: tuple[Annotated[float, Meta(ge=-1e6, le=0)], ...] = ()


class Feedback(Series, frozen=True, kw_only=True):
    REQUIRED = ("speed_rpm", "torque_nm")
    speed_rpm: tuple[Rpm, ...] = ()
    torque_nm: tuple[Torque, ...] = ()
    t_s: tuple[Seconds, ...] = ()


class Tolerances(Input, frozen=True, kw_only=True):
    """The cells of table BB.1 that are not built in, and the choices that BB.3.9 leaves open."""

    torque_error_pct: Percent
    power_error_pct: Percent
    torque_intercept_nm: Amount
    torque_intercept_pct: Percent
    power_intercept_kw: Amount
    power_intercept_pct: Percent
    bracketed: bool = False
    delete_points: bool = False
    shift_s: Annotated[float, Meta(ge=-10, le=10)] = 0.0


class Cycle(Input, frozen=True, kw_only=True):
    idle_rpm: Rpm
    schedule: Schedule
    full_load: FullLoad
    reference_rpm: Rpm | None = None
    low_rpm: Rpm | None = None
    high_rpm: Rpm | None = None
    feedback: Feedback | None = None
    regression: Tolerances | None = None


@dataclass(frozen=True)
class Run:
    times_s: Array
    speed_rpm: Array
    torque_nm: Array

    @property
    def power_kw(self) -> Array:
        return power_kw(self.speed_rpm, self.torque_nm)


@dataclass(frozen=True)
class Bounds:
    """One column of table BB.1."""

    unit: str
    standard_error: float
    least_slope: float
    least_r2: float
    intercept: float


def power_kw(speed_rpm: Array, torque_nm: Array) -> Array:
    return speed_rpm * torque_nm * (2 * math.pi / 60_000)


def work_kwh(run: Run) -> float:
    """BB.3.9.2. Where torque changes sign between two samples, only the positive part counts."""
    before, after = run.power_kw[:-1], run.power_kw[1:]
    positive = np.maximum(before, 0) + np.maximum(after, 0)
    swing = np.abs(before) + np.abs(after)
    share = np.divide(positive, swing, out=np.zeros_like(swing), where=swing > 0)
    return float(np.sum(positive / 2 * share * np.diff(run.times_s))) / 3600


def _reference_rpm(cycle: Cycle) -> float:
    """BB.2.1."""
    if cycle.reference_rpm is not None:
        if cycle.low_rpm is not None or cycle.high_rpm is not None:
            raise BadInput("give cycle.reference_rpm, or low_rpm and high_rpm, but not both")
        return cycle.reference_rpm
    why = "give it, or cycle.reference_rpm"
    low_rpm = need(cycle.low_rpm, "cycle.low_rpm", why)
    high_rpm = need(cycle.high_rpm, "cycle.high_rpm", why)
    return low_rpm + 0.95 * excess(high_rpm, low_rpm, "cycle.high_rpm", "cycle.low_rpm")


def denormalise(sheet: Sheet, cycle: Cycle) -> Run:
    """BB.2.1 and BB.2.2."""
    schedule, curve = cycle.schedule, cycle.full_load
    schedule.require("cycle.schedule", 1)
    curve.require("cycle.full_load", 2)
    seconds = np.arange(1, len(schedule.speed_pct) + 1, dtype=np.float64)
    if schedule.t_s and (gaps := np.flatnonzero(array(schedule.t_s) != seconds)).size:
        raise BadInput(f"cycle.schedule.t_s must count from 1, and second {gaps[0] + 1} is missing")
    reference_rpm = sheet.value("reference_speed_rpm", _reference_rpm(cycle), "BB.2.1")
    span_rpm = excess(reference_rpm, cycle.idle_rpm, "the reference speed", "cycle.idle_rpm")
    speed_rpm = cycle.idle_rpm + array(schedule.speed_pct) * span_rpm / 100
    mapped_rpm = rising(curve.speed_rpm, "cycle.full_load.speed_rpm")
    if speed_rpm.min() < mapped_rpm[0] - 1e-6 or speed_rpm.max() > mapped_rpm[-1] + 1e-6:
        raise BadInput(
            f"cycle.full_load.speed_rpm must cover {speed_rpm.min():g} to {speed_rpm.max():g} r/min"
        )
    most_nm = np.interp(speed_rpm, mapped_rpm, curve.torque_nm)
    motoring_nm = MOTORING_SHARE * most_nm
    if curve.motoring_nm:
        motoring_nm = np.interp(speed_rpm, mapped_rpm, curve.motoring_nm)
    load_pct = _load_pct(schedule)
    torque_nm = np.where(load_pct < 0, motoring_nm, load_pct * most_nm / 100)
    sheet.column("reference", "speed_rpm", dict(enumerate(speed_rpm.tolist(), 1)), "BB.2.1")
    sheet.column("reference", "torque_nm", dict(enumerate(torque_nm.tolist(), 1)), "BB.2.2")
    return Run(seconds, speed_rpm, torque_nm)


def _load_pct(schedule: Schedule) -> Array:
    """The torque column, with motoring below zero."""
    return array([-1.0 if isinstance(pct, str) else pct for pct in schedule.torque_pct])


def validate(sheet: Sheet, cycle: Cycle, reference: Run, feedback: Feedback) -> float:
    """BB.3.9. Gives the actual work."""
    given = need(cycle.regression, "cycle.regression", "feedback is judged by it")
    feedback.require("cycle.feedback", 3)
    times_s = np.arange(1, len(feedback.speed_rpm) + 1, dtype=np.float64)
    if feedback.t_s:
        times_s = rising(feedback.t_s, "cycle.feedback.t_s")
    seconds = reference.times_s
    if times_s[0] > seconds[0] or times_s[-1] < seconds[-1]:
        raise BadInput(
            f"cycle.feedback runs from {times_s[0]:g} to {times_s[-1]:g} s, "
            f"and must cover the schedule's 1 to {seconds[-1]:g} s"
        )
    if times_s[0] < seconds[0] - 11 or times_s[-1] > seconds[-1] + 11:
        raise BadInput(
            f"cycle.feedback runs to {times_s[-1]:g} s, far past the schedule's {seconds[-1]:g} s: "
            "cut it, or give t_s if it has several rows a second"
        )
    sheet.rule("schedule_s", seconds.size, "BC", SCHEDULE_S, SCHEDULE_S)
    # Loggers' clocks jitter, so a tenth is allowed on top of the second.
    sheet.rule("feedback_interval_s", float(np.diff(times_s).max()), "BB.3.8.1", None, 1.1)
    actual = Run(times_s - given.shift_s, array(feedback.speed_rpm), array(feedback.torque_nm))
    wanted_kwh = sheet.value("reference_work_kwh", work_kwh(reference), "BB.3.9.2")
    done_kwh = work_kwh(actual)
    excess(wanted_kwh, 0, "the work of cycle.schedule", "zero")
    sheet.rule("work_error_pct", 100 * (done_kwh / wanted_kwh - 1), "BB.3.9.2", -15, 5)
    each_second = Run(
        seconds,
        np.interp(seconds, actual.times_s, actual.speed_rpm),
        np.interp(seconds, actual.times_s, actual.torque_nm),
    )
    # A shift leaves a few seconds at one end with no feedback to compare.
    covered = (seconds >= actual.times_s[0]) & (seconds <= actual.times_s[-1])
    kept = _kept(cycle, given, reference, each_second)
    pairs = {
        "speed": (reference.speed_rpm, each_second.speed_rpm),
        "torque": (reference.torque_nm, each_second.torque_nm),
        "power": (reference.power_kw, each_second.power_kw),
    }
    for name, bounds in _bounds(sheet, cycle.full_load, given).items():
        x, y = (values[kept[name] & covered] for values in pairs[name])
        line = fit_line(x, y, f"the {name} of cycle.schedule")
        clause, unit, most = "BB.3.9.3", bounds.unit, bounds.intercept
        sheet.value(f"{name}_points", x.size, clause)
        sheet.rule(f"{name}_error_{unit}", line.standard_error, clause, None, bounds.standard_error)
        sheet.rule(f"{name}_slope", line.slope, clause, bounds.least_slope, 1.03)
        sheet.rule(f"{name}_r2", line.r2, clause, bounds.least_r2)
        sheet.rule(f"{name}_intercept_{unit}", round(line.intercept, 9), clause, -most, most)
    return done_kwh


def _kept(cycle: Cycle, given: Tolerances, reference: Run, actual: Run) -> dict[str, Mask]:
    """Motoring never counts for torque and power; table BB.2 lets more points go."""
    load_pct = _load_pct(cycle.schedule)
    no_torque = load_pct < 0
    no_speed = np.zeros_like(no_torque)
    if given.delete_points:
        idling = (array(cycle.schedule.speed_pct) == 0) & (load_pct == 0)
        no_torque |= (load_pct == 100) & (actual.torque_nm < reference.torque_nm)
        no_torque |= (load_pct == 0) & ~idling & (actual.torque_nm > reference.torque_nm)
        no_speed = idling & (actual.speed_rpm > cycle.idle_rpm)
    return {"speed": ~no_speed, "torque": ~no_torque, "power": ~(no_speed | no_torque)}


def _bounds(sheet: Sheet, curve: FullLoad, given: Tolerances) -> dict[str, Bounds]:
    """Table BB.1."""
    # Power can peak between two points of the curve, which is straight in torque.
    speeds_rpm = np.union1d(curve.speed_rpm, np.arange(curve.speed_rpm[0], curve.speed_rpm[-1]))
    powers_kw = power_kw(speeds_rpm, np.interp(speeds_rpm, curve.speed_rpm, curve.torque_nm))
    most_nm = sheet.value("max_torque_nm", max(curve.torque_nm), "BB.1.3")
    most_kw = sheet.value("max_power_kw", float(powers_kw.max()), "BB.1.3")
    eased = given.bracketed
    return {
        "speed": Bounds("rpm", 100, 0.95, 0.95 if eased else 0.97, 50),
        "torque": Bounds(
            "nm",
            given.torque_error_pct * most_nm / 100,
            0.83,
            0.75 if eased else 0.88,
            max(given.torque_intercept_nm, given.torque_intercept_pct * most_nm / 100),
        ),
        "power": Bounds(
            "kw",
            given.power_error_pct * most_kw / 100,
            0.83 if eased else 0.89,
            0.75 if eased else 0.91,
            max(given.power_intercept_kw, given.power_intercept_pct * most_kw / 100),
        ),
    }
