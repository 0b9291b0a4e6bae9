"""The tables of a programme file. Every number that a verdict depends on is one of these.

Stored records keep their programme's text, so a key is never removed or given a new meaning, and
a new key has a default that leaves older programmes as they were.
"""

from datetime import date
from itertools import pairwise
from typing import Annotated, Generic, Literal, TypeVar

import msgspec
from msgspec import Meta

from procedures.findings import VisualDefect
from procedures.vehicle import Fuel

Name = Annotated[str, Meta(pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}\Z")]
Seconds = Annotated[int, Meta(ge=0, le=3600)]
Duration = Annotated[int, Meta(ge=1, le=3600)]
Percent = Annotated[float, Meta(ge=0, le=100)]
Kg = Annotated[float, Meta(gt=0, le=100_000)]
Kmh = Annotated[float, Meta(ge=0, le=200)]
Rpm = Annotated[float, Meta(gt=0, le=20_000)]
Celsius = Annotated[float, Meta(ge=-60, le=150)]
Positive = Annotated[float, Meta(gt=0, le=10_000)]
Ppm = Annotated[int, Meta(gt=0, le=100_000)] | Annotated[float, Meta(gt=0, le=100_000)]
CoPct = Annotated[float, Meta(gt=0, le=20)]
Lambda = Annotated[float, Meta(ge=0.5, le=2)]


class Table(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    source: str = ""  # the standard and clause that the table's figures come from


class Validity(Table, frozen=True, kw_only=True):
    co_plus_co2_min_pct: Percent
    stall_below_rpm: Rpm
    stall_s: Duration


class Classes(Table, frozen=True, kw_only=True):
    class_1_seats: Annotated[int, Meta(ge=1, le=100)]
    class_1_gross_kg: Kg
    light_gross_kg: Kg


class Condition(Table, frozen=True, kw_only=True):
    """One way of belonging to a group of vehicles. All of its keys must hold."""

    vehicle_class: Literal[1, 2] | None = None
    built_from: date | None = None
    built_before: date | None = None
    strokes: Literal[2, 4] | None = None

    def __post_init__(self) -> None:
        if self.built_from and self.built_before and self.built_from >= self.built_before:
            raise ValueError("built_from must be earlier than built_before")


class AsmLimits(Table, frozen=True, kw_only=True):
    hc_ppm: Ppm | None = None
    co_pct: CoPct | None = None
    no_ppm: Ppm | None = None


class TransientLimits(Table, frozen=True, kw_only=True):
    co_g_km: Positive | None = None
    hc_g_km: Positive | None = None
    nox_g_km: Positive | None = None
    co2_g_km: Positive | None = None


class IdleLimits(Table, frozen=True, kw_only=True):
    hc_ppm: Ppm | None = None
    co_pct: CoPct | None = None
    lambda_range: tuple[Lambda, Lambda] | None = msgspec.field(default=None, name="lambda")

    def __post_init__(self) -> None:
        if self.lambda_range and self.lambda_range[0] > self.lambda_range[1]:
            raise ValueError("lambda must give its lower end first")


Limits = TypeVar("Limits", bound=Table)


class LimitRow(Table, Generic[Limits], frozen=True, kw_only=True):
    """The first row that fits a vehicle gives its limits."""

    group: str | None = None
    up_to_kg: Kg | None = None  # reference mass
    modes: dict[str, Limits]


class AsmMode(Table, frozen=True, kw_only=True):
    name: Name
    speed_kmh: Annotated[float, Meta(ge=5, le=100)]
    kg_per_kw: Annotated[float, Meta(ge=50, le=10_000)]


class AsmRules(Table, frozen=True, kw_only=True):
    modes: Annotated[tuple[AsmMode, ...], Meta(min_length=1, max_length=8)]
    load_from_kmh: Kmh
    speed_band_kmh: Annotated[float, Meta(gt=0, le=20)]
    force_band_pct: Annotated[float, Meta(gt=0, le=100)]
    in_band_before_start_s: Seconds
    start_within_s: Duration
    restart_after_running_s: Duration
    restart_after_total_s: Duration
    first_window_from_s: Duration
    window_s: Duration
    window_drift_under_kmh: Annotated[float, Meta(gt=0, le=20)]
    mode_s: Duration
    finish_within_s: Duration
    fast_pass_pct: Percent | None = None
    fast_fail_pct: Annotated[float, Meta(ge=100, le=10_000)] | None = None
    decided_by: Literal["last_window", "every_window"]
    modes_to_pass: Literal["any", "all"]
    limits: tuple[LimitRow[AsmLimits], ...] = ()

    def __post_init__(self) -> None:
        if len({mode.name for mode in self.modes}) < len(self.modes):
            raise ValueError("two modes have the same name")
        if self.first_window_from_s + self.window_s - 1 > self.mode_s:
            raise ValueError("first_window_from_s and window_s leave no window within mode_s")
        if self.finish_within_s < self.mode_s:
            raise ValueError("finish_within_s is shorter than mode_s")
        if self.start_within_s <= self.in_band_before_start_s:
            raise ValueError("start_within_s must be longer than in_band_before_start_s")
        if self.load_from_kmh >= min(mode.speed_kmh for mode in self.modes):
            raise ValueError("load_from_kmh must be below the speed of every mode")


class Cycle(Table, frozen=True, kw_only=True):
    points: Annotated[tuple[tuple[Seconds, Kmh], ...], Meta(min_length=2)]  # straight between
    gears: tuple[tuple[Seconds, Annotated[int, Meta(ge=0, le=9)]], ...] = ()  # from this second
    distance_km: Positive | None = None  # the nominal figure; without it, that of the points

    def __post_init__(self) -> None:
        if self.points[0][0] != 0:
            raise ValueError("points must begin at second 0")
        for key, pairs in (("points", self.points), ("gears", self.gears)):
            for (before_s, _), (t_s, _) in pairwise(pairs):
                if t_s <= before_s:
                    raise ValueError(f"{key} has second {t_s} after second {before_s}")
        if self.gears and self.gears[-1][0] > self.length_s:
            raise ValueError("gears goes on past the last of the points")
        if not self.covered_km:
            raise ValueError("points never leaves a standstill")
        if self.distance_km and abs(self.distance_km / self.covered_km - 1) > 0.02:
            raise ValueError(f"distance_km is not the {self.covered_km:.3f} km of the points")

    @property
    def length_s(self) -> int:
        return self.points[-1][0]

    @property
    def covered_km(self) -> float:
        return sum((t1 - t0) * (v0 + v1) / 2 for (t0, v0), (t1, v1) in pairwise(self.points)) / 3600


class Densities(Table, frozen=True, kw_only=True):
    co: Positive
    hc: Positive
    nox: Positive
    co2: Positive


class LoadRow(Table, frozen=True, kw_only=True):
    up_to_kg: Kg | None = None
    power_kw: Annotated[float, Meta(ge=0, le=50)]
    inertia_kg: Kg | None = None  # without it, the reference mass


class RoadLoad(Table, frozen=True, kw_only=True):
    at_kmh: Annotated[float, Meta(ge=10, le=200)]
    rows: Annotated[tuple[LoadRow, ...], Meta(min_length=1)]
    heavier_factor: Annotated[float, Meta(ge=1, le=3)] = 1.0
    non_car_above_kg: Kg | None = None
    base_inertia_min_kg: Kg | None = None
    work_error_max_pct: Positive | None = None

    def __post_init__(self) -> None:
        for before, row in pairwise(self.rows):
            if before.up_to_kg is None or (row.up_to_kg and row.up_to_kg <= before.up_to_kg):
                raise ValueError("rows must rise by up_to_kg, and only the last may lack it")


class FlowRules(Table, frozen=True, kw_only=True):
    diluted_min_lps: Positive | None = None
    cruise_exhaust_min_lps: Positive | None = None
    cruise_s: tuple[Duration, Duration] | None = None

    def __post_init__(self) -> None:
        if (self.cruise_exhaust_min_lps is None) != (self.cruise_s is None):
            raise ValueError("cruise_exhaust_min_lps and cruise_s go together")
        if self.cruise_s and self.cruise_s[0] > self.cruise_s[1]:
            raise ValueError("cruise_s must give its first second first")


class WeatherRules(Table, frozen=True, kw_only=True):
    mean_s: Duration
    ambient_min_c: Celsius
    ambient_max_c: Celsius
    humidity_under_pct: Percent

    def __post_init__(self) -> None:
        if self.ambient_min_c >= self.ambient_max_c:
            raise ValueError("ambient_min_c must be below ambient_max_c")


class TransientRules(Table, frozen=True, kw_only=True):
    idle_before_s: Seconds
    speed_band_kmh: Annotated[float, Meta(gt=0, le=20)]
    time_band_s: Annotated[int, Meta(ge=0, le=10)]
    excursion_max_s: Seconds
    distance_band_km: Positive
    ambient_o2_pct: Percent
    ambient_o2_band_pct: Percent
    fuel_cut_o2_pct: Annotated[float, Meta(gt=0, le=10)]
    fuel_cut_after_s: Seconds
    densities_g_l: Densities
    cycle: Cycle
    load: RoadLoad
    flow: FlowRules = FlowRules()
    weather: WeatherRules | None = None
    limits: tuple[LimitRow[TransientLimits], ...] = ()

    def __post_init__(self) -> None:
        if self.flow.cruise_s and self.flow.cruise_s[1] > self.cycle.length_s:
            raise ValueError("flow.cruise_s goes on past the last of cycle.points")


class CoScaling(Table, frozen=True, kw_only=True):
    two_stroke_pct: Percent
    four_stroke_pct: Percent


class IdleRules(Table, frozen=True, kw_only=True):
    oil_min_c: Celsius
    preconditioning_s: Seconds
    preconditioning_pct: Annotated[float, Meta(gt=0, le=100)]
    preconditioning_band_pct: Annotated[float, Meta(gt=0, le=100)]
    assumed_rated_rpm: Rpm
    high_idle_rpm: Rpm
    heavy_high_idle_rpm: Rpm
    high_idle_band_rpm: Rpm
    idle_under_rpm: Rpm
    settle_s: Seconds
    mean_s: Duration
    start_within_s: Duration
    finish_within_s: Duration
    co_scaling: CoScaling | None = None
    limits: tuple[LimitRow[IdleLimits], ...] = ()

    def __post_init__(self) -> None:
        if self.finish_within_s < self.settle_s + self.mean_s:
            raise ValueError("finish_within_s is shorter than settle_s and mean_s")
        if self.start_within_s <= self.preconditioning_s:
            raise ValueError("start_within_s must be longer than preconditioning_s")


class VisualRules(Table, frozen=True, kw_only=True):
    vetoes: tuple[VisualDefect, ...]


class ObdRules(Table, frozen=True, kw_only=True):
    fuels: tuple[Fuel, ...]
    built_from: date
    incomplete_monitors_max: Annotated[int, Meta(ge=0, le=20)]
    stored_code_fails: bool = False
