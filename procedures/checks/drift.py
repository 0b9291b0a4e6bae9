"""Where a check's results are heading."""

from collections.abc import Sequence
from math import sqrt
from statistics import fmean, linear_regression
from typing import NamedTuple

from procedures.checks.points import Bound, Point

HORIZON_DAYS = 14
MIN_SPAN_DAYS = 1.5  # checks repeated within a day show repeatability, and no trend
# Student's t, one-sided 99 %, by degrees of freedom from 1. Scatter alone must not raise warnings.
T_99 = (31.82, 6.96, 4.54, 3.75, 3.36, 3.14, 3.00, 2.90)
MAX_RESULTS = len(T_99) + 2


class Crossing(NamedTuple):
    in_days: float
    edge: int  # 1 is the upper tolerance, -1 the lower


def share(point: Point) -> float:
    """The error as a part of the tolerance: beyond 1 or -1 it fails."""
    if point.allowed == 0:
        return 0.0 if point.passed else 2.0
    return float(point.error) / point.allowed


def next_crossing(history: Sequence[tuple[float, Point]]) -> Crossing | None:
    """When the trend of one point's latest results meets the tolerance, if within the horizon.

    Each result comes with its day, counted from now and so negative; oldest first.
    """
    recent = history[-MAX_RESULTS:]
    days = [day for day, _ in recent]
    if len(recent) < 3 or max(days) - min(days) < MIN_SPAN_DAYS:
        return None
    shares = [share(point) for _, point in recent]
    slope, today = linear_regression(days, shares)
    if slope == 0 or (slope < 0 and recent[-1][1].bound is not Bound.WITHIN):
        return None
    freedom = len(recent) - 2
    scatter = sum((y - today - slope * x) ** 2 for x, y in zip(days, shares, strict=True))
    middle = fmean(days)
    slope_error = sqrt(scatter / freedom / sum((day - middle) ** 2 for day in days))
    if abs(slope) < T_99[freedom - 1] * slope_error:
        return None
    edge = 1 if slope > 0 else -1
    left_days = max((edge - today) / slope, 0.0)
    return Crossing(left_days, edge) if left_days <= HORIZON_DAYS else None
