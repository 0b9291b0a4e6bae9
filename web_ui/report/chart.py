"""Lays out strip charts on one time axis, and the bar that sets a value against its limit."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from web_ui.report.drawing import (
    BLUE,
    GREEN,
    GUIDE,
    HIGHLIGHT,
    INK,
    MUTED,
    PAPER,
    RED,
    RULE,
    Box,
    Drawing,
    Label,
    Line,
    Point,
)

Series = Sequence[float | None]  # one value a second; None leaves a gap

HEADROOM = 1.08
TIME_STEPS_S = (2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600)


@dataclass(frozen=True)
class Strip:
    name: str
    unit: str
    values: Series
    limits: tuple[Series, ...] = ()
    guides: tuple[Series, ...] = ()  # the band that the driver had to keep to
    from_zero: bool = True


@dataclass(frozen=True)
class Span:
    """The seconds `first` to `last`, both included, counted from 0."""

    first: int
    last: int
    name: str = ""


def round_up(value: float) -> float:
    """The next figure that reads well on an axis."""
    if value <= 0:
        return 1.0
    decade = 10.0 ** math.floor(math.log10(value))
    return next(s * decade for s in (1, 1.2, 1.5, 2, 3, 4, 5, 6, 8, 10) if s * decade >= value)


def value_range(strip: Strip) -> tuple[float, float]:
    every = (strip.values, *strip.limits, *strip.guides)
    known = [value for series in every for value in series if value is not None]
    if strip.from_zero or not known:
        return 0.0, round_up(max([0.01, *known]) * HEADROOM)
    return math.floor(min(known) * 10 - 0.2) / 10, math.ceil(max(known) * 10 + 0.2) / 10


class Chart:
    """`drawing` holds the strips one above another, under the names of the modes."""

    def __init__(
        self,
        strips: Sequence[Strip],
        modes: Sequence[Span],
        windows: Sequence[Span],
        clock_s: Sequence[int | None],
        frame: Drawing,
    ) -> None:
        self.drawing = frame
        self._em = frame.font_size
        self._seconds = max(len(strip.values) for strip in strips)
        self._left, self._right = 6.6 * self._em, frame.width - 0.2 * self._em
        top, bottom, gap = 1.6 * self._em, frame.height - 1.5 * self._em, 0.7 * self._em
        height = (bottom - top + gap) / len(strips) - gap
        for place, strip in enumerate(strips):
            self._strip(strip, windows, top + place * (height + gap), height)
        for mode in modes:
            self._mode(mode, top)
        self._time_axis(clock_s, bottom)

    def _x(self, second: float) -> float:
        return round(self._left + (self._right - self._left) * second / self._seconds, 1)

    def _strip(self, strip: Strip, windows: Sequence[Span], top: float, height: float) -> None:
        low, high = value_range(strip)
        drawing, bottom, em = self.drawing, top + height, self._em
        drawing.boxes.append(Box(self._left, top, self._right - self._left, height, PAPER))
        for window in windows:
            start, end = self._x(window.first), self._x(window.last + 1)
            drawing.boxes.append(Box(start, top, end - start, height, HIGHLIGHT))
            # The edges keep the window visible on a black-and-white printer.
            drawing.lines.extend(
                Line(((x, top), (x, bottom)), MUTED, em / 20) for x in (start, end)
            )
        drawing.lines.append(Line(((self._left, bottom), (self._right, bottom)), RULE, em / 14))

        def runs(series: Series) -> Iterator[tuple[Point, ...]]:
            points = (
                None
                if value is None
                else (
                    self._x(second + 0.5),
                    round(bottom - height * (max(value, low) - low) / (high - low), 1),
                )
                for second, value in enumerate(series)
            )
            for drawn, run in groupby(points, key=lambda point: point is not None):
                if drawn:
                    yield tuple(point for point in run if point)

        for series in strip.guides:
            drawing.lines.extend(Line(run, GUIDE, em / 16) for run in runs(series))
        for series in strip.limits:
            drawing.lines.extend(Line(run, RED, em / 9, dashed=True) for run in runs(series))
        drawing.lines.extend(Line(run, BLUE, em / 7) for run in runs(strip.values))

        middle = top + height / 2
        drawing.labels.append(Label(0, middle + (-0.1 if strip.unit else 0.35) * em, strip.name))
        drawing.labels.append(Label(0, middle + em, strip.unit, colour=MUTED))
        edge = self._left - 0.3 * em
        drawing.labels.append(Label(edge, top + 0.75 * em, f"{high:g}", "end", MUTED))
        drawing.labels.append(Label(edge, bottom, f"{low:g}", "end", MUTED))

    def _mode(self, mode: Span, top: float) -> None:
        start, end, em = self._x(mode.first), self._x(mode.last + 1), self._em
        y = top - 0.4 * em
        bracket = ((start, y + 0.3 * em), (start, y), (end, y), (end, y + 0.3 * em))
        self.drawing.lines.append(Line(bracket, INK, em / 14))
        middle = min((start + end) / 2, self._right - 2.4 * em)
        self.drawing.labels.append(Label(middle, y - 0.3 * em, mode.name, "middle"))

    def _time_axis(self, clock_s: Sequence[int | None], bottom: float) -> None:
        em = self._em
        most = (self._right - self._left) / (3.4 * em)
        step = next((s for s in TIME_STEPS_S if self._seconds / s <= most), self._seconds)
        taken = 0.0
        for place, second in enumerate(clock_s):
            x = self._x(place + 1)
            if not second or second % step or x < taken:
                continue
            taken = x + 2.6 * em
            self.drawing.lines.append(Line(((x, bottom), (x, bottom + 0.3 * em)), MUTED, em / 14))
            middle = min(x, self._right - 1.2 * em)
            label = Label(middle, bottom + 1.3 * em, f"{second} s", "middle", MUTED)
            self.drawing.labels.append(label)


def gauge(value: float, limit: float | tuple[float, float], within: bool) -> Drawing:
    """A bar up to the value with a tick at the limit, or a mark between the ticks of a range."""
    drawing = Drawing(100, 12, 0)
    drawing.boxes.append(Box(0, 2.5, 100, 7, "#dfe3e8"))
    colour = GREEN if within else RED
    if isinstance(limit, tuple):
        low, high = limit
        ticks: tuple[float, ...] = (30, 70)
        place = 30 + 40 * (value - low) / (high - low or 0.01)
        drawing.boxes.append(Box(min(max(place, 3), 97) - 3, 2.5, 6, 7, colour))
    else:
        ticks = (50,)
        length = 50 * value / limit if limit else 100 * (value > 0)
        drawing.boxes.append(Box(0, 2.5, min(max(length, 1), 100), 7, colour))
    drawing.lines.extend(Line(((x, 0), (x, 12)), INK, 1.6) for x in ticks)
    return drawing
