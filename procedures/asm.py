"""The steady-state loaded test, ASM 5025 and 2540 (GB 18285 Annex B).

The figures in brackets are those of the 2018 edition. The programme supplies every one of them.
"""

from typing import NamedTuple

from msgspec.structs import replace

from procedures.corrections import dilution_factor, humidity_factor
from procedures.limits import exceeds, measures_of, verdict_of
from procedures.machine import Band, Guidance, Load, Setup
from procedures.messages import Message, Values
from procedures.programme import Programme
from procedures.results import Measure, ProcedureName, Reason, Unchecked, Verdict
from procedures.rounding import below, mean, rounded, within
from procedures.rules import AsmMode, AsmRules
from procedures.run import REASONS, Run, Void, kh_or_void, reading
from procedures.samples import Sample


def load_force_n(mode: AsmMode, reference_mass_kg: float) -> float:
    """P = RM / 148 kW in 5025 and RM / 185 kW in 2540, held as the force F = 3600 P / v."""
    power_kw = reference_mass_kg / mode.kg_per_kw
    return 3600 * power_kw / mode.speed_kmh


class Second(NamedTuple):
    """One second on the mode's clock. The gases are corrected, and not rounded."""

    speed_kmh: float
    hc_ppm: float
    co_pct: float
    no_ppm: float
    df: float
    kh: float


class Window(NamedTuple):
    last_s: int
    seconds: list[Second]
    measures: dict[str, Measure]


class Asm(Run):
    def __init__(
        self, programme: Programme, rules: AsmRules, setup: Setup, *, recorded: bool
    ) -> None:
        super().__init__(programme, setup, recorded=recorded)
        self._rules = rules
        self._mode_began = [0]  # the place among the samples of each mode's lead-in
        self._begin_mode()

    def _begin_mode(self) -> None:
        self._mode = self._rules.modes[len(self._modes)]
        self._force_n = self._force_for(self._mode)
        self._in_band_s = 0
        self._clear()

    def _clear(self) -> None:
        """A start or a restart clears the out-of-band count and all windows."""
        self._out_running_s = self._out_total_s = 0
        self._seconds: list[Second] = []
        self._last_valid: Window | None = None

    # The rules, in the order in which they apply to each second.

    def _step(self, sample: Sample) -> None:
        rules = self._rules
        in_band = self._in_band(sample)
        self._in_band_s = self._in_band_s + 1 if in_band else 0
        # The clock starts after [5 s] in band: the sixth sample is second 1.
        second = self._tick(sample, may_start=self._in_band_s > rules.in_band_before_start_s)
        if second == 1:
            self._clear()
        self._check_engine(sample)
        self._check_sample_flow(sample)
        if second:
            self._seconds.append(self._corrected(sample))
            if self._restart_due(in_band):
                self._clock.restart()
            elif self._judge_window(second) or self._end_of_mode(second):
                return
        self._check_time(rules.start_within_s, rules.finish_within_s)

    def _in_band(self, sample: Sample) -> bool:
        """Speed within [2.0 km/h] of nominal, and force within [5 %] of the load."""
        nominal_kmh, band_kmh = self._mode.speed_kmh, self._rules.speed_band_kmh
        if sample.speed_kmh is None or not within(
            sample.speed_kmh, nominal_kmh - band_kmh, nominal_kmh + band_kmh
        ):
            return False
        load_n = self._force_n or sample.demand_n
        if load_n is None or sample.force_n is None:
            return True
        band_n = load_n * self._rules.force_band_pct / 100
        return within(sample.force_n, load_n - band_n, load_n + band_n)

    def _corrected(self, sample: Sample) -> Second:
        """HC, CO and NO are multiplied by DF, and only NO by kH. CO + CO2 must be [6 %]."""
        if sample.force_n is None or not (self._force_n or sample.demand_n):
            self._unchecked.add(Unchecked.FORCE)
        co_pct, co2_pct = reading(sample.co_pct), reading(sample.co2_pct)
        if self._diluted(co_pct, co2_pct):
            raise Void(Reason.DILUTION)
        corrections = self._programme.corrections
        df = dilution_factor(co_pct, co2_pct, self._fuel, corrections)
        kh = kh_or_void(
            humidity_factor(
                reading(sample.ambient_c),
                reading(sample.humidity_pct),
                reading(sample.pressure_kpa),
                corrections,
            )
        )
        hc_ppm, no_ppm = reading(sample.hc_ppm), reading(sample.no_ppm)
        return Second(reading(sample.speed_kmh), hc_ppm * df, co_pct * df, no_ppm * df * kh, df, kh)

    def _restart_due(self, in_band: bool) -> bool:
        """Out of band for [2 s] running or [5 s] in all. Speed and force share the count."""
        if in_band:
            self._out_running_s = 0
            return False
        self._out_running_s += 1
        self._out_total_s += 1
        return (
            self._out_running_s >= self._rules.restart_after_running_s
            or self._out_total_s >= self._rules.restart_after_total_s
        )

    def _valid_window(self, second: int) -> Window | None:
        """The [10 s] that end now, from seconds [11-20] on.

        They are valid if each speed is less than [1.0 km/h] from the first.
        """
        rules = self._rules
        if second - rules.window_s + 1 < rules.first_window_from_s:
            return None
        seconds = self._seconds[-rules.window_s :]
        speeds, hc, co, no, _, _ = zip(*seconds, strict=True)
        drift_kmh = max(max(speeds) - speeds[0], speeds[0] - min(speeds))
        if not below(drift_kmh, rules.window_drift_under_kmh):
            return None
        means = {"hc_ppm": mean(hc), "co_pct": mean(co), "no_ppm": mean(no)}
        limits = self.limits[self._mode.name]
        return Window(second, seconds, measures_of(ProcedureName.ASM, means, limits))

    def _judge_window(self, second: int) -> bool:
        """Returns whether this second's window has ended the mode."""
        rules = self._rules
        window = self._valid_window(second)
        if window is None:
            return False
        self._last_valid = window
        measures = window.measures.values()
        verdict = verdict_of(measures)
        is_fast_check = second == rules.first_window_from_s + rules.window_s - 1

        # Fast pass: in the first window only, every mean is at most [50 %] of its limit.
        share_pct = rules.fast_pass_pct if is_fast_check and verdict is Verdict.PASS else None
        if share_pct and not any(exceeds(measure, share_pct) for measure in measures):
            self._report(window, Verdict.PASS, Reason.FAST_PASS)
            self._decide(Verdict.PASS, Reason.FAST_PASS)
            return True
        # Fast fail: in any valid window, a mean is above [500 %] of its limit.
        share_pct = rules.fast_fail_pct if verdict is Verdict.FAIL else None
        if share_pct and any(exceeds(measure, share_pct) for measure in measures):
            self._report(window, Verdict.FAIL, Reason.FAST_FAIL)
            self._decide(Verdict.FAIL, Reason.FAST_FAIL)
            return True
        # The 2005 edition: any valid window over a limit fails.
        if verdict is Verdict.FAIL and rules.decided_by == "every_window":
            self._conclude_mode(window)
            return True
        return False

    def _end_of_mode(self, second: int) -> bool:
        """At [90 s] the last valid window is the mode's result."""
        if second < self._rules.mode_s:
            return False
        if self._last_valid is None:
            raise Void(Reason.NO_VALID_WINDOW)
        self._conclude_mode(self._last_valid)
        return True

    def _conclude_mode(self, window: Window) -> None:
        """2018: a pass in 5025 passes the vehicle, and after a fail 2540 decides.

        2005: a fail in 5025 fails the vehicle, and after a pass 2540 must pass too.
        """
        verdict = verdict_of(window.measures.values())
        self._report(window, verdict, REASONS[verdict])
        decisive = Verdict.PASS if self._rules.modes_to_pass == "any" else Verdict.FAIL
        if verdict is decisive:
            self._decide(verdict, REASONS[verdict])
        elif len(self._modes) == len(self._names):
            self._decide_on_all_modes()
        else:
            self._clock = self._next_clock()
            self._mode_began.append(len(self._samples))
            self._begin_mode()

    # What the lane, the driver and the record are told.

    def _report(self, window: Window, verdict: Verdict, reason: Reason) -> None:
        span = (window.last_s - len(window.seconds) + 1, window.last_s)
        details = {
            "dilution_factor": rounded(mean([each.df for each in window.seconds]), 3),
            "humidity_factor": rounded(mean([each.kh for each in window.seconds]), 3),
            "restarts": float(self._clock.starts - 1),
        }
        self._close_mode(verdict, reason, span, window.measures, details)

    def _force_for(self, mode: AsmMode) -> float | None:
        mass_kg = self._setup.vehicle.reference_mass_kg
        return None if mass_kg is None else load_force_n(mode, mass_kg)

    def _guide(self) -> Guidance:
        rules, nominal_kmh = self._rules, self._mode.speed_kmh
        band_kmh = rules.speed_band_kmh
        speed: Values = {"speed": f"{nominal_kmh:g}"}
        if self._clock.second:
            prompt = Message("Hold %(speed)s km/h steady.", speed)
        elif self._clock.starts:
            prompt = Message("Out of band: the clock restarts. Settle at %(speed)s km/h.", speed)
        elif self._modes:
            prompt = Message("Speed up to %(speed)s km/h and hold it.", speed)
        else:
            prompt = Message("In D or second gear, drive at %(speed)s km/h.", speed)
        return Guidance(
            prompt=prompt,
            load=Load(force_n=self._force_n or 0, ramp_from_kmh=rules.load_from_kmh),
            mode=self._mode.name,
            clock_s=self._clock.second,
            length_s=rules.mode_s,
            speed_kmh=Band(nominal_kmh - band_kmh, nominal_kmh, nominal_kmh + band_kmh),
        )

    def rows(self) -> list[Sample]:
        """With the load that was set, so that the file can be judged without the vehicle's mass."""
        rows = super().rows()
        for mode, began in zip(self._rules.modes, self._mode_began, strict=False):
            if force_n := self._force_for(mode):
                rows[began:] = [replace(row, demand_n=force_n) for row in rows[began:]]
        return rows
