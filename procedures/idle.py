"""The two-speed idle test (GB 18285 Annex A; for motorcycles, GB 14621).

The figures in brackets are those of the built-in programmes.
"""

from msgspec.structs import replace

from procedures.corrections import lambda_of
from procedures.limits import MissingFact, is_light, measures_of, verdict_of
from procedures.machine import Band, Guidance, Setup
from procedures.messages import Message, Values
from procedures.programme import Programme
from procedures.results import HIGH_IDLE, PRECONDITIONING, ProcedureName, Reason, Unchecked
from procedures.rounding import below, mean, within
from procedures.rules import IdleRules
from procedures.run import REASONS, Run, Void, reading
from procedures.samples import Sample

TYPICAL_IDLE_RPM = 800  # only to draw the driver's aid


def scaled_co_pct(co_pct: float, co2_pct: float, full_pct: float) -> float:
    """A motorcycle's CO, where CO + CO2 is under [15 %, or 10 % for a two-stroke] (GB 14621)."""
    total_pct = co_pct + co2_pct
    return co_pct * full_pct / total_pct if 0 < total_pct < full_pct else co_pct


class Idle(Run):
    def __init__(
        self, programme: Programme, rules: IdleRules, setup: Setup, *, recorded: bool
    ) -> None:
        super().__init__(programme, setup, recorded=recorded)
        self._rules = rules
        light = is_light(programme, setup.vehicle)
        nominal = rules.high_idle_rpm if light else rules.heavy_high_idle_rpm
        self._high_idle = _around(nominal, rules.high_idle_band_rpm)
        # Another lane's file seldom holds the preconditioning, so only our own lane waits for it.
        self._preconditioning_left_s = rules.preconditioning_s if setup.rollers else 0
        rated_rpm = setup.vehicle.rated_rpm or rules.assumed_rated_rpm
        nominal = rated_rpm * rules.preconditioning_pct / 100
        self._preconditioning = _around(nominal, nominal * rules.preconditioning_band_pct / 100)
        self._cold = False
        self._exhaust_seen = False
        self._seconds: list[dict[str, float]] = []

    def _step(self, sample: Sample) -> None:
        rules = self._rules
        in_band = self._in_band(sample.rpm)
        self._cold = sample.oil_c is not None and below(sample.oil_c, rules.oil_min_c)
        second = self._tick(sample, may_start=in_band and not self._preconditioning_left_s)
        if second == 1:
            self._seconds = []
        self._check_engine(sample)
        self._check_sample_flow(sample)
        if not second:
            self._precondition(sample)
        elif sample.rpm is None:
            raise Void(Reason.MISSING_READING)
        elif second > rules.settle_s and not in_band:
            self._clock.restart()  # leaving the band in seconds [16-45] restarts the mode
        else:
            self._measure(sample, second)
            if len(self._seconds) == rules.mean_s:
                self._conclude_mode(second)
                return
        self._check_time(rules.start_within_s, rules.finish_within_s, self._why_no_start(sample))

    def _why_no_start(self, sample: Sample) -> Reason:
        if sample.rpm is None:
            return Reason.MISSING_READING
        return Reason.COLD_ENGINE if self._cold else Reason.NO_START

    def _in_band(self, rpm: float | None) -> bool:
        """High idle is [2500 +-200 r/min], and idle is under [1500 r/min]."""
        if rpm is None:
            return False
        if self._clock.name == HIGH_IDLE:
            return within(rpm, self._high_idle.low, self._high_idle.high)
        return below(rpm, self._rules.idle_under_rpm)

    def _precondition(self, sample: Sample) -> None:
        """With a warm engine, [30 s] at [70 %] of rated speed."""
        band = self._preconditioning
        if not self._cold and within(sample.rpm or 0, band.low, band.high):
            self._preconditioning_left_s = max(self._preconditioning_left_s - 1, 0)

    def _measure(self, sample: Sample, second: int) -> None:
        """[15 s] to settle, then [30 s] of plain readings, with no dilution factor."""
        if sample.oil_c is None:
            self._unchecked.add(Unchecked.OIL)
        if self._cold:
            raise Void(Reason.COLD_ENGINE)
        counts = second > self._rules.settle_s
        co_pct, co2_pct = reading(sample.co_pct), reading(sample.co2_pct)
        # The probe goes in at high idle, so the line may hold air as that mode begins to settle.
        if not self._diluted(co_pct, co2_pct):
            self._exhaust_seen = True
        elif counts or self._exhaust_seen:
            raise Void(Reason.DILUTION)
        if counts:
            hc_ppm = reading(sample.hc_ppm)
            values = {"hc_ppm": hc_ppm, "co_pct": self._co_pct(co_pct, co2_pct)}
            self._seconds.append(values | self._lambda(sample, hc_ppm, co_pct, co2_pct))

    def _co_pct(self, co_pct: float, co2_pct: float) -> float:
        scaling = self._rules.co_scaling
        if scaling is None:
            return co_pct
        two_stroke = scaled_co_pct(co_pct, co2_pct, scaling.two_stroke_pct)
        four_stroke = scaled_co_pct(co_pct, co2_pct, scaling.four_stroke_pct)
        if self._setup.vehicle.strokes is None and two_stroke != four_stroke:
            raise MissingFact("strokes")
        return two_stroke if self._setup.vehicle.strokes == 2 else four_stroke

    def _lambda(
        self, sample: Sample, hc_ppm: float, co_pct: float, co2_pct: float
    ) -> dict[str, float]:
        """Lambda is worked out for each second. Without a limit, it may go unmeasured."""
        limits = self.limits[self._clock.name]
        if "lambda" not in limits or (limits["lambda"] is None and sample.o2_pct is None):
            return {}
        value = lambda_of(
            hc_ppm=hc_ppm,
            co_pct=co_pct,
            co2_pct=co2_pct,
            o2_pct=reading(sample.o2_pct),
            fuel=self._fuel,
        )
        if value is None:
            raise Void(Reason.DILUTION)
        return {"lambda": value}

    def _conclude_mode(self, last_s: int) -> None:
        """Both modes always run, and both must pass."""
        limits = self.limits[self._clock.name]
        means = {
            key: mean([second[key] for second in self._seconds])
            for key in limits
            if all(key in second for second in self._seconds)
        }
        measures = measures_of(ProcedureName.IDLE, means, limits)
        verdict = verdict_of(measures.values())
        window = (self._rules.settle_s + 1, last_s)
        details = {"restarts": float(self._clock.starts - 1)}
        self._close_mode(verdict, REASONS[verdict], window, measures, details)
        if len(self._modes) == len(self._names):
            self._decide_on_all_modes()
        else:
            self._clock = self._next_clock()

    def _guide(self) -> Guidance:
        rules = self._rules
        if self._preconditioning_left_s:
            return self._guide_preconditioning()
        if self._clock.name == HIGH_IDLE:
            band = self._high_idle
            prompt = Message("Hold %(rpm)s r/min.", {"rpm": round(band.nominal)})
        else:
            band = Band(self._validity.stall_below_rpm, TYPICAL_IDLE_RPM, rules.idle_under_rpm)
            prompt = Message("Release the accelerator and let the engine idle.")
        if self._clock.starts and not self._clock.second:
            prompt = Message("Out of band: the clock restarts. %(prompt)s", {"prompt": prompt})
        return Guidance(
            prompt=prompt,
            mode=self._clock.name,
            clock_s=self._clock.second,
            length_s=rules.settle_s + rules.mean_s,
            rpm=band,
        )

    def _guide_preconditioning(self) -> Guidance:
        rules, band = self._rules, self._preconditioning
        values: Values = {"rpm": int(round(band.nominal, -1))}
        if self._cold:
            values["oil"] = round(rules.oil_min_c)
            prompt = Message("Hold %(rpm)s r/min until the engine is at %(oil)s °C.", values)
        else:
            prompt = Message("In neutral, hold %(rpm)s r/min.", values)
        return Guidance(
            prompt=prompt,
            mode=PRECONDITIONING,
            clock_s=rules.preconditioning_s - self._preconditioning_left_s,
            length_s=rules.preconditioning_s,
            rpm=band,
        )

    def rows(self) -> list[Sample]:
        """A test that never left its preconditioning says so, lest a judge find a mode in it."""
        rows = super().rows()
        if self._marks or not self._setup.rollers:
            return rows
        return [replace(row, mode=PRECONDITIONING, mode_t_s=n) for n, row in enumerate(rows, 1)]


def _around(nominal: float, band: float) -> Band:
    return Band(nominal - band, nominal, nominal + band)
