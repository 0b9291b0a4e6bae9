"""The dynamometer against the laws of motion, dead weights and a tachometer."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import linear_regression

from procedures.checks.points import Bound, Point, compared
from procedures.checks.rules import Force, Parasitic, Run, Tolerance

BAND_KMH = 8.0  # the unloaded coast is timed in bands about this wide
NEAR_KMH = 1.0  # the readings this close to a speed say when the rollers passed it

Coast = Sequence[tuple[float, float]]  # seconds, and km/h then
Curve = tuple[float, float, float]  # a, b and c of a + b v + c v^2: newtons at v km/h


def energy_kj(inertia_kg: float, from_kmh: float, to_kmh: float) -> float:
    """What the rollers lose in slowing: M (v1^2 - v2^2) / 2000, with v in m/s."""
    return inertia_kg * ((from_kmh / 3.6) ** 2 - (to_kmh / 3.6) ** 2) / 2000


def coast_time_s(inertia_kg: float, from_kmh: float, to_kmh: float, power_kw: float) -> float:
    """The calculated coast-down time, when brake and parasitic loss together take `power_kw`."""
    return energy_kj(inertia_kg, from_kmh, to_kmh) / power_kw


def parasitic_kw(inertia_kg: float, from_kmh: float, to_kmh: float, time_s: float) -> float:
    """The loss at the middle speed of an unloaded coast-down."""
    return energy_kj(inertia_kg, from_kmh, to_kmh) / time_s


def passing_time_s(coast: Coast, speed_kmh: float) -> float:
    """When slowing rollers passed a speed. A line through the readings near it evens out noise."""
    below = next(index for index, (_, kmh) in enumerate(coast) if kmh < speed_kmh)
    first, last = max(below - 1, 0), below
    while first > 0 and coast[first - 1][1] <= speed_kmh + NEAR_KMH:
        first -= 1
    while last + 1 < len(coast) and coast[last + 1][1] >= speed_kmh - NEAR_KMH:
        last += 1
    times_s, speeds_kmh = zip(*coast[first : last + 1], strict=True)
    if times_s[0] == times_s[-1]:
        return coast[below][0]
    slope, at_first_kmh = linear_regression([t_s - times_s[0] for t_s in times_s], speeds_kmh)
    if slope >= 0:
        return coast[below][0]
    return float(min(max(times_s[0] + (speed_kmh - at_first_kmh) / slope, times_s[0]), times_s[-1]))


def elapsed_s(coast: Coast, from_kmh: float, to_kmh: float) -> float:
    return passing_time_s(coast, to_kmh) - passing_time_s(coast, from_kmh)


def coast_down_point(run: Run, inertia_kg: float, measured_s: float) -> Point:
    calculated_s = coast_time_s(inertia_kg, run.from_kmh, run.to_kmh, run.power_kw)
    at = f"{run.from_kmh:g}-{run.to_kmh:g} km/h, {run.power_kw:g} kW"
    tolerance = Tolerance(relative_pct=run.time_pct)
    return compared("time_s", round(measured_s, 3), round(calculated_s, 3), tolerance, at=at)


def band_losses_kw(rules: Parasitic, inertia_kg: float, coast: Coast) -> dict[float, float]:
    """The loss at the middle of each band of one unloaded coast, by speed."""
    width_kmh = rules.from_kmh - rules.to_kmh
    count = round(width_kmh / BAND_KMH)
    edges_kmh = [rules.from_kmh - width_kmh * band / count for band in range(count + 1)]
    return {
        # A sensor that jumps across a whole band gives it no time at all, and so a huge loss.
        (high + low) / 2: parasitic_kw(
            inertia_kg, high, low, max(elapsed_s(coast, high, low), 1e-3)
        )
        for high, low in pairwise(edges_kmh)
    }


def fit_loss(losses_kw: dict[float, float]) -> Curve:
    """Least squares on the force: friction, viscous drag and windage. Needs three speeds."""
    forces_n = {kmh: 3600 * kw / kmh for kmh, kw in losses_kw.items()}
    rows = [
        [sum(kmh ** (i + j) for kmh in forces_n) for j in range(3)]
        + [sum(n * kmh**i for kmh, n in forces_n.items())]
        for i in range(3)
    ]
    for i in range(3):  # Gauss-Jordan; the normal equations need no pivoting
        rows[i] = [cell / rows[i][i] for cell in rows[i]]
        for j in {0, 1, 2} - {i}:
            rows[j] = [cell - rows[j][i] * own for cell, own in zip(rows[j], rows[i], strict=True)]
    return rows[0][3], rows[1][3], rows[2][3]


def loss_kw(curve: Curve, speed_kmh: float) -> float:
    a, b, c = curve
    return (a + b * speed_kmh + c * speed_kmh**2) * speed_kmh / 3600


def parasitic_points(rules: Parasitic, losses_kw: dict[float, float], curve: Curve) -> list[Point]:
    """The ceiling comes first. Without it the fit would quietly absorb a failing bearing."""
    ceiling = Point(
        quantity="loss_kw",
        at="50 km/h",
        reading=round(loss_kw(curve, 50), 3),
        allowed=rules.max_at_50_kw,
        bound=Bound.AT_MOST,
    )
    return [ceiling] + [
        compared(
            "loss_kw", round(kw, 3), round(loss_kw(curve, kmh), 3), rules.fit, at=f"{kmh:.0f} km/h"
        )
        for kmh, kw in losses_kw.items()
    ]


def force_points(
    rules: Force, zero_n: float, pairs: Sequence[tuple[float, float]], unloaded_n: float
) -> list[Point]:
    """`pairs` are the weights' force and the raw reading, at each of the rules' points.

    The cell is judged raw, less its tare, so no series of calibrations can walk its scale away.
    Unloaded again, it must come back as closely as it had to read the lightest weights.
    """
    tare = Point(quantity="force_n", at="tare", reading=zero_n, allowed=rules.zero_n)
    loaded = [
        compared("force_n", round(raw_n - zero_n, 1), true_n, rules.tolerance, at=f"{point_n:g} N")
        for point_n, (true_n, raw_n) in zip(rules.points_n, pairs, strict=True)
    ]
    back_n, allowed_n = round(unloaded_n - zero_n, 1), min(point.allowed for point in loaded)
    return [tare, *loaded, Point(quantity="force_n", at="0 N", reading=back_n, allowed=allowed_n)]


def fit_gain(points: Sequence[Point]) -> float:
    """The factor that takes readings to their targets, by least squares through zero."""
    squares = sum(point.reading**2 for point in points if point.target)
    return sum(point.reading * point.target for point in points) / squares if squares else 1.0
