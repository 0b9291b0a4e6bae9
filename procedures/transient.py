"""The simple transient test, VMAS (GB 18285 Annex D), for cars and motorcycles.

The figures in brackets are those of the built-in programmes. Speed, engine speed and sample flow
are judged as they come. A second's gas is judged once it has reached the slowest instrument.
"""

from math import fsum

from msgspec.structs import replace

from procedures.alignment import aligned, as_pending, is_pending, lag_s
from procedures.corrections import humidity_factor
from procedures.cycle import course_of, fuel_cut_seconds
from procedures.limits import measures_of, verdict_of
from procedures.machine import Band, Guidance, Setup
from procedures.messages import Message
from procedures.programme import Programme
from procedures.results import TRACE, ProcedureName, Reason, Unchecked
from procedures.road_load import demanded_forces_n, road_load, work_kj
from procedures.rounding import above, below, mean, rounded, within
from procedures.rules import TransientRules
from procedures.run import REASONS, Run, Void, kh_or_void, reading
from procedures.samples import Sample
from procedures.vehicle import Gearbox

CUE_AHEAD_S = 3


def dilution_ratio(
    ambient_o2_pct: float, diluted_o2_pct: float, raw_o2_pct: float, fuel_cut_o2_pct: float
) -> float:
    """K = (ambient O2 - diluted O2) / (ambient O2 - raw O2), held within 0 to 1.

    In a fuel cut the engine pumps air and K nears 0 / 0, so it is taken as 0.
    """
    if not above(ambient_o2_pct - raw_o2_pct, fuel_cut_o2_pct):
        return 0.0
    return min(max((ambient_o2_pct - diluted_o2_pct) / (ambient_o2_pct - raw_o2_pct), 0.0), 1.0)


class Transient(Run):
    def __init__(
        self, programme: Programme, rules: TransientRules, setup: Setup, *, recorded: bool
    ) -> None:
        super().__init__(programme, setup, recorded=recorded)
        self.course = course_of(rules.cycle, rules.speed_band_kmh, rules.time_band_s)
        self._rules = rules
        self._length_s = rules.cycle.length_s
        self._load = road_load(rules.load, setup.vehicle, setup.rollers)
        self._lag_s = lag_s(setup.delays_s)
        self._fuel_cut = fuel_cut_seconds(self.course, rules.time_band_s, rules.fuel_cut_after_s)
        self._aligned: list[Sample] = []
        self._clear()

    def _clear(self) -> None:
        self._first = len(self._samples) - 1  # the place of second 1 among the samples
        self._speeds_kmh: list[float] = []
        self._out_running_s = self._out_total_s = 0
        self._weather: list[tuple[float, float, float]] = []
        self._grams: list[dict[str, float]] = []
        self._demands_n: list[float] = []

    def _step(self, sample: Sample) -> None:
        """[40 s] of idle, the [195 s] cycle, then as long as the slowest instrument lags."""
        if len(self._speeds_kmh) < self._length_s:
            second = self._tick(sample, may_start=self._clock.waited_s >= self._rules.idle_before_s)
            if second == 1:
                self._clear()
            self._check_engine(sample)
            self._check_sample_flow(sample)
            if second:
                self._follow_cycle(sample, second)
            else:
                self._check_ambient_o2_beforehand(sample)
        else:
            self._check_sample_flow(sample)
        at = len(self._samples) - 1 - self._lag_s
        if at >= 0:
            self._aligned.append(aligned(self._samples, at, self._setup.delays_s))
            arrived = not (self._recorded and is_pending(self._aligned[at]))
            if arrived and at >= self._first and at in self._marks:
                self._weigh(self._aligned[at], self._marks[at][1])
        if len(self._grams) == self._length_s:
            self._conclude()

    def _follow_cycle(self, sample: Sample, second: int) -> None:
        """An excursion from the band of over [2 s] is invalid."""
        speed_kmh, point = reading(sample.speed_kmh), self.course[second]
        self._speeds_kmh.append(speed_kmh)
        if sample.force_n is None:
            self._unchecked.add(Unchecked.FORCE)
        if within(speed_kmh, point.low_kmh, point.high_kmh):
            self._out_running_s = 0
            return
        self._out_running_s += 1
        self._out_total_s += 1
        if self._out_running_s > self._rules.excursion_max_s:
            raise Void(Reason.OFF_TRACE, {"out_of_band_s": float(self._out_total_s)})

    def _is_fresh_air(self, o2_pct: float) -> bool:
        """Ambient O2 before the test is [20.8 +-0.5 %]."""
        nominal_pct, band_pct = self._rules.ambient_o2_pct, self._rules.ambient_o2_band_pct
        return within(o2_pct, nominal_pct - band_pct, nominal_pct + band_pct)

    def _check_ambient_o2_beforehand(self, sample: Sample) -> None:
        if sample.ambient_o2_pct is not None and not self._is_fresh_air(sample.ambient_o2_pct):
            self._void_lead_in(Reason.AMBIENT_O2)

    def _weigh(self, sample: Sample, second: int) -> None:
        """g/s = volume fraction x density x exhaust flow. No DF: K has allowed for the air."""
        co_pct, co2_pct = reading(sample.co_pct), reading(sample.co2_pct)
        if second not in self._fuel_cut and self._diluted(co_pct, co2_pct):
            raise Void(Reason.DILUTION)
        exhaust_lps = self._exhaust_lps(sample, second)
        nox_ppm = (reading(sample.no_ppm) + (sample.no2_ppm or 0)) * self._kh(sample)
        density = self._rules.densities_g_l
        self._grams.append(
            {
                "co_g_km": co_pct / 100 * density.co * exhaust_lps,
                "hc_g_km": reading(sample.hc_ppm) / 1e6 * density.hc * exhaust_lps,
                "nox_g_km": nox_ppm / 1e6 * density.nox * exhaust_lps,
                "co2_g_km": co2_pct / 100 * density.co2 * exhaust_lps,
            }
        )

    def _exhaust_lps(self, sample: Sample, second: int) -> float:
        """The standard diluted flow times K. A car needs [95 L/s] and, cruising, [2 L/s]."""
        flow = self._rules.flow
        ambient_o2_pct = reading(sample.ambient_o2_pct)
        diluted_lps = reading(sample.diluted_flow_std_lps)
        if not self._is_fresh_air(ambient_o2_pct):
            raise Void(Reason.AMBIENT_O2)
        if flow.diluted_min_lps and below(diluted_lps, flow.diluted_min_lps):
            raise Void(Reason.DILUTED_FLOW)
        exhaust_lps = diluted_lps * dilution_ratio(
            ambient_o2_pct,
            reading(sample.diluted_o2_pct),
            reading(sample.o2_pct),
            self._rules.fuel_cut_o2_pct,
        )
        cruising = flow.cruise_s is not None and within(second, *flow.cruise_s)
        if cruising and below(exhaust_lps, flow.cruise_exhaust_min_lps or 0):
            raise Void(Reason.EXHAUST_FLOW)
        return exhaust_lps

    def _kh(self, sample: Sample) -> float:
        """Motorcycles take the weather as [2 min] means: [-9 to 40 C], and under [85 %]."""
        ambient_c, humidity_pct = reading(sample.ambient_c), reading(sample.humidity_pct)
        pressure_kpa = reading(sample.pressure_kpa)
        if rules := self._rules.weather:
            self._weather.append((ambient_c, humidity_pct, pressure_kpa))
            recent = zip(*self._weather[-rules.mean_s :], strict=True)
            ambient_c, humidity_pct, pressure_kpa = map(mean, recent)
            if len(self._weather) >= min(rules.mean_s, self._length_s) and not (
                within(ambient_c, rules.ambient_min_c, rules.ambient_max_c)
                and below(humidity_pct, rules.humidity_under_pct)
            ):
                raise Void(Reason.WEATHER)
        corrections = self._programme.corrections
        return kh_or_void(humidity_factor(ambient_c, humidity_pct, pressure_kpa, corrections))

    def _conclude(self) -> None:
        """g/km = total grams / distance driven, which is within [0.2 km] of nominal."""
        rules = self._rules
        distance_km = fsum(self._speeds_kmh) / 3600
        details = {
            "distance_km": rounded(distance_km, 3),
            "out_of_band_s": float(self._out_total_s),
        }
        nominal_km = rules.cycle.distance_km or rules.cycle.covered_km
        if not above(distance_km, 0) or above(
            abs(distance_km - nominal_km), rules.distance_band_km
        ):
            raise Void(Reason.DISTANCE, details)
        self._account_for_work(details)
        limits = self.limits[TRACE]
        g_km = {key: fsum(grams[key] for grams in self._grams) / distance_km for key in limits}
        measures = measures_of(ProcedureName.TRANSIENT, g_km, limits)
        verdict = verdict_of(measures.values())
        self._close_mode(verdict, REASONS[verdict], (1, self._length_s), measures, details)
        self._decide(verdict, REASONS[verdict])

    def _account_for_work(self, details: dict[str, float]) -> None:
        """Records the work demanded and delivered. A programme may limit their difference."""
        driven = self._samples[self._first : self._first + self._length_s]
        forces_n = [each.force_n for each in driven if each.force_n is not None]
        if self._load and self._setup.rollers:
            self._demands_n = demanded_forces_n(self._load, self._setup.rollers, self._speeds_kmh)
        else:
            self._demands_n = [each.demand_n for each in driven if each.demand_n is not None]
        if not len(forces_n) == len(self._demands_n) == len(driven):
            self._unchecked.add(Unchecked.FORCE)
            return
        demanded_kj = work_kj(self._demands_n, self._speeds_kmh)
        delivered_kj = work_kj(forces_n, self._speeds_kmh)
        details["work_demanded_kj"] = rounded(demanded_kj, 1)
        details["work_delivered_kj"] = rounded(delivered_kj, 1)
        most_pct = self._rules.load.work_error_max_pct
        if most_pct and above(abs(delivered_kj - demanded_kj), demanded_kj * most_pct / 100):
            raise Void(Reason.WORK_ERROR, details)

    def _guide(self) -> Guidance:
        clock_s = len(self._samples) - self._rules.idle_before_s
        point = self.course[min(max(clock_s + 1, 0), self._length_s)]
        return Guidance(
            prompt=self._cue(clock_s),
            load=self._load,
            mode=TRACE,
            clock_s=clock_s,
            length_s=self._length_s,
            speed_kmh=Band(point.low_kmh, point.speed_kmh, point.high_kmh),
        )

    def _cue(self, clock_s: int) -> Message:
        if clock_s < 0:
            return Message("Let the engine idle. The cycle starts in %(s)s s.", {"s": -clock_s})
        if clock_s >= self._length_s:
            return Message("Keep idling while the last of the gas is measured.")
        now = self.course[clock_s]
        ahead = self.course[clock_s : clock_s + CUE_AHEAD_S + 1]
        gear = next((point.gear for point in ahead if point.gear != now.gear), None)
        if gear and not now.gear:
            return Message("Get ready to pull away.")
        automatic = self._setup.vehicle.gearbox is Gearbox.AUTOMATIC
        if gear is None or automatic or not self._rules.cycle.gears:
            return Message("Follow the line.")
        if gear == 0:
            return Message("Follow the line down, and declutch.")
        return Message("Follow the line. Next: gear %(gear)s.", {"gear": gear})

    def rows(self) -> list[Sample]:
        """Aligned. A test cut short ends in rows without gas, which had not yet arrived."""
        rows = super().rows()
        for at, sample in enumerate(self._aligned):
            rows[at] = replace(sample, mode=rows[at].mode, mode_t_s=rows[at].mode_t_s)
        if len(self._demands_n) == self._length_s:
            for at, demand_n in enumerate(self._demands_n, self._first):
                rows[at] = replace(rows[at], demand_n=demand_n)
        done = len(self._aligned)
        if len(self._grams) == self._length_s:
            return rows[:done]
        return rows[:done] + [as_pending(row) if self._lag_s else row for row in rows[done:]]
