"""A test second by second: what to plot, and which seconds decided."""

from collections.abc import Callable, Iterator
from itertools import groupby
from statistics import fmean

from flask_babel import gettext as _

from procedures.corrections import dilution_factor, humidity_factor, lambda_of
from procedures.idle import scaled_co_pct
from procedures.judge import exported, limits, start
from procedures.labels import mode_label
from procedures.programme import Programme
from procedures.results import HIGH_IDLE, PRECONDITIONING, ModeResult, ProcedureName, Reason
from procedures.samples import Sample
from station.records.inspection import Inspection
from web_ui.i18n import say
from web_ui.report.chart import Chart, Series, Span, Strip
from web_ui.report.document import Plot, sentences
from web_ui.report.drawing import Drawing

FEWEST_SECONDS = 3
LAMBDA_SHOWN_UNDER = 2.0  # above this the line holds air, which would flatten the rest


class Run:
    def __init__(self, programme: Programme, inspection: Inspection) -> None:
        self._programme = programme
        self._setup = inspection.setup
        self._modes = inspection.result.modes if inspection.result else ()
        self._reason = inspection.reason
        samples = inspection.samples
        rows = exported(programme, self._setup, samples) if samples else []
        self.rows = [row for row in rows if not row.event]
        self._fuel = programme.fuels[self._setup.vehicle.fuel]

    def window(self, mode: ModeResult) -> Span | None:
        """The rows that gave a mode its result. After a restart, its clock's last run counts."""
        if mode.window is None:
            return None
        first_s, last_s = mode.window
        marks = [(row.mode, row.mode_t_s) for row in self.rows]
        ends = [place for place, mark in enumerate(marks) if mark == (mode.name, last_s)]
        return Span(ends[-1] - (last_s - first_s), ends[-1]) if ends else None

    def mean(self, field: str, span: Span | None = None) -> float | None:
        rows = self.rows[span.first : span.last + 1] if span else self.rows
        values = [value for row in rows if (value := getattr(row, field)) is not None]
        return fmean(values) if values else None

    def plot(self, frame: Drawing) -> Plot | None:
        if len(self.rows) < FEWEST_SECONDS:
            return None
        strips = {
            ProcedureName.ASM: self._asm_strips,
            ProcedureName.TRANSIENT: self._transient_strips,
            ProcedureName.IDLE: self._idle_strips,
        }[self._setup.procedure]()
        if self._reason == Reason.DILUTION:
            strips[-1] = self._exhaust_strip()
        windows = [span for mode in self._modes if (span := self.window(mode))]
        captions = []
        if windows:
            captions.append(_("Shaded: the seconds that gave the result."))
        if any(value is not None for strip in strips for line in strip.limits for value in line):
            captions.append(_("Dashed: the limit."))
        if self._setup.procedure is ProcedureName.ASM:
            captions.append(_("Gases are corrected for dilution, and NO for humidity."))
        # The axis is each mode's own clock, which is what the results quote.
        clock_s = [row.mode_t_s for row in self.rows]
        if not any(clock_s):
            clock_s = list(range(1, len(self.rows) + 1))
        chart = Chart(strips, list(self._mode_spans()), windows, clock_s, frame)
        return Plot(chart.drawing, sentences(*captions))

    def _mode_spans(self) -> Iterator[Span]:
        """From a clock's first start to its end, restarts included."""
        places = [(row.mode, at) for at, row in enumerate(self.rows) if row.mode and row.mode_t_s]
        for name, group in groupby(places, key=lambda place: place[0]):
            seconds = [at for _name, at in group]
            yield Span(seconds[0], seconds[-1], say(mode_label(name)))

    def _series(self, value_of: Callable[[Sample], float | None]) -> Series:
        return [value_of(row) for row in self.rows]

    def _limit_lines(self, key: str) -> tuple[Series, ...]:
        by_mode = {name: row.get(key) for name, row in limits(self._programme, self._setup).items()}
        each = [by_mode.get(row.mode or "") for row in self.rows]
        return (
            [limit[1] if isinstance(limit, tuple) else limit for limit in each],
            [limit[0] if isinstance(limit, tuple) else None for limit in each],
        )

    def _speed(self, band: Callable[[Sample], tuple[float, float] | None]) -> Strip:
        bands = [band(row) for row in self.rows]
        edges = tuple([edge[side] if edge else None for edge in bands] for side in (0, 1))
        return Strip(_("Speed"), "km/h", self._series(lambda row: row.speed_kmh), guides=edges)

    def _exhaust_strip(self) -> Strip:
        """Shows when the sample thinned."""
        total_pct = self._series(lambda row: (row.co_pct or 0) + (row.co2_pct or 0))
        floor_pct = [self._programme.validity.co_plus_co2_min_pct] * len(self.rows)
        return Strip("CO+CO₂", "%", total_pct, (floor_pct,))

    def _asm_strips(self) -> list[Strip]:
        rules = self._programme.asm
        assert rules, "the rows were judged by them"
        half = rules.speed_band_kmh
        bands = {mode.name: (mode.speed_kmh - half, mode.speed_kmh + half) for mode in rules.modes}

        def gas(name: str, unit: str, key: str) -> Strip:
            values = self._series(lambda row: self._corrected(row, key))
            return Strip(name, unit, values, self._limit_lines(key))

        return [
            self._speed(lambda row: bands.get(row.mode or "")),
            gas("HC", "ppm", "hc_ppm"),
            gas("CO", "%", "co_pct"),
            gas("NO", "ppm", "no_ppm"),
        ]

    def _corrected(self, row: Sample, key: str) -> float | None:
        """As the limit sees it: a raw line could lie under a limit that the vehicle has failed."""
        raw: float | None = getattr(row, key)
        if raw is None or row.co_pct is None or row.co2_pct is None:
            return None
        rules = self._programme.corrections
        undiluted = raw * dilution_factor(row.co_pct, row.co2_pct, self._fuel, rules)
        if key != "no_ppm":
            return undiluted
        if row.ambient_c is None or row.humidity_pct is None or row.pressure_kpa is None:
            return None
        kh = humidity_factor(row.ambient_c, row.humidity_pct, row.pressure_kpa, rules)
        return None if kh is None else undiluted * kh

    def _transient_strips(self) -> list[Strip]:
        """The limits are in grams over the whole cycle, so no second has one."""
        course = start(self._programme, self._setup).course
        bands = {point.t_s: (point.low_kmh, point.high_kmh) for point in course if point.t_s}
        return [
            self._speed(lambda row: bands.get(row.mode_t_s or 0)),
            Strip("HC", "ppm", self._series(lambda row: row.hc_ppm)),
            Strip("CO", "%", self._series(lambda row: row.co_pct)),
            Strip("NO", "ppm", self._series(lambda row: row.no_ppm)),
        ]

    def _idle_strips(self) -> list[Strip]:
        hc_ppm = self._series(lambda row: row.hc_ppm)
        strips = [
            Strip(_("Revs"), "r/min", self._series(lambda row: row.rpm)),
            Strip("HC", "ppm", hc_ppm, self._limit_lines("hc_ppm")),
            Strip("CO", "%", self._series(self._idle_co_pct), self._limit_lines("co_pct")),
        ]
        lambdas = self._series(self._lambda)
        if any(lambdas):
            strips.append(Strip("λ", "", lambdas, self._limit_lines("lambda"), from_zero=False))
        return strips

    def _idle_co_pct(self, row: Sample) -> float | None:
        scaling = self._programme.idle and self._programme.idle.co_scaling
        measured = row.mode and row.mode != PRECONDITIONING
        if not (scaling and measured) or row.co_pct is None or row.co2_pct is None:
            return row.co_pct
        two_stroke = self._setup.vehicle.strokes == 2
        full_pct = scaling.two_stroke_pct if two_stroke else scaling.four_stroke_pct
        return scaled_co_pct(row.co_pct, row.co2_pct, full_pct)

    def _lambda(self, row: Sample) -> float | None:
        hc, co, co2, o2 = row.hc_ppm, row.co_pct, row.co2_pct, row.o2_pct
        if row.mode != HIGH_IDLE or hc is None or co is None or co2 is None or o2 is None:
            return None
        value = lambda_of(hc_ppm=hc, co_pct=co, co2_pct=co2, o2_pct=o2, fuel=self._fuel)
        return value if value and value < LAMBDA_SHOWN_UNDER else None
