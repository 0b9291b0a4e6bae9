"""Lays out one point's history against its tolerance, for an SVG template."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from procedures.checks.drift import Crossing, share
from procedures.checks.points import Bound, Point
from station.records.entries import Entry

WIDTH, HEIGHT = 480, 270
LEFT, RIGHT, TOP, BOTTOM = 62, 466, 12, 238
REACH = 1.5  # of the tolerance; a result beyond that is drawn at the edge
MIN_SPAN = timedelta(days=2)
INSET = 14  # keeps the first and last marks off the frame


@dataclass(frozen=True)
class Mark:
    x: float
    y: float
    passed: bool


@dataclass(frozen=True)
class Chart:
    marks: list[Mark]
    levels: list[tuple[float, str]]  # the upper limit first
    band: tuple[float, float]  # its top and its height
    dates: list[tuple[float, str]]
    forecast: Mark | None  # where the trend meets the tolerance

    size = (WIDTH, HEIGHT)
    frame = (LEFT, TOP, RIGHT - LEFT, BOTTOM - TOP)


def chart(results: Sequence[tuple[Entry, Point]], crossing: Crossing | None) -> Chart:
    """Errors are drawn as shares of the tolerance, which differs from bottle to bottle.

    The `crossing` counts from the last result.
    """
    times = [entry.at for entry, _ in results]
    last = max(times) + timedelta(days=crossing.in_days if crossing else 0)
    first = min(*times, last - MIN_SPAN)
    two_sided = results[-1][1].bound is Bound.WITHIN and results[-1][1].allowed > 0
    floor = -REACH if two_sided else -0.15

    def x(at: datetime) -> float:
        return round(LEFT + INSET + (at - first) / (last - first) * (RIGHT - LEFT - 2 * INSET), 1)

    def y(part: float) -> float:
        kept = min(max(part, floor + 0.08), REACH - 0.08)
        return round(BOTTOM - (kept - floor) / (REACH - floor) * (BOTTOM - TOP), 1)

    marks = [Mark(x(entry.at), y(share(point)), point.passed) for entry, point in results]
    lowest = y(-1) if two_sided else BOTTOM
    return Chart(
        marks=marks,
        levels=[(y(1), "100 %"), (y(0), "0")] + [(y(-1), "−100 %")] * two_sided,
        band=(y(1), round(lowest - y(1), 1)),
        dates=[(x(at), f"{at:%Y-%m-%d}") for at in (first, last)],
        forecast=Mark(x(last), y(crossing.edge), False) if crossing else None,
    )
