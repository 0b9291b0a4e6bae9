"""A programme's `[checks]` table: periods, reference gases and tolerances.

Stored checks name their rules by `CheckRules.digest`, which leaves defaults out. So a key that is
added here needs a default, or every stored check would fall due.
"""

import hashlib
from typing import Annotated

import msgspec
from msgspec import Meta

from procedures.checks.names import Check, Grade

Amount = Annotated[float, Meta(ge=0, le=100_000)]
Positive = Annotated[float, Meta(gt=0, le=100_000)]
Percent = Annotated[float, Meta(ge=0, le=100)]
Seconds = Annotated[float, Meta(ge=1, le=3600)]
Speed = Annotated[float, Meta(ge=5, le=80)]


class Table(
    msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True
):
    pass


class Tolerance(Table, frozen=True, kw_only=True):
    """A reading passes within either figure. `above` is where this row of a table begins."""

    absolute: Amount = 0.0
    relative_pct: Percent = 0.0
    above: Amount = 0.0


Tolerances = Annotated[tuple[Tolerance, ...], Meta(min_length=1, max_length=10)]


class GasTolerances(Table, frozen=True, kw_only=True):
    hc_ppm: Tolerances
    co_pct: Tolerances
    co2_pct: Tolerances
    no_ppm: Tolerances
    o2_pct: Tolerances


class Blend(Table, frozen=True, kw_only=True):
    """What a bottle holds; the rest is nitrogen."""

    propane_ppm: Amount
    co_pct: Percent
    co2_pct: Percent
    no_ppm: Amount
    o2_pct: Percent = 0.0


class Gases(Table, frozen=True, kw_only=True):
    """Nominal blends. A bottle's certificate may differ from them by `blend_pct`."""

    blend_pct: Percent
    settle_s: Seconds
    mean_s: Seconds
    zero: Blend
    low: Blend
    mid_low: Blend
    mid_high: Blend
    high: Blend

    def nominal(self, grade: Grade) -> Blend:
        blend: Blend = getattr(self, grade.value)
        return blend


class WarmUp(Table, frozen=True, kw_only=True):
    within_s: Seconds


class ZeroRules(Table, frozen=True, kw_only=True):
    within_s: Seconds  # before the test
    ambient_hc_ppm: Positive
    ambient_co_pct: Positive
    ambient_no_ppm: Positive
    hang_up_ppm: Positive
    idle_hang_up_ppm: Positive


class Response(Table, frozen=True, kw_only=True):
    """T90 must be under these."""

    infrared_s: Seconds  # HC, CO and CO2
    no_s: Seconds
    o2_s: Seconds


class Periodic(Table, frozen=True, kw_only=True):
    every_h: Annotated[float, Meta(ge=1, le=100_000)]


class Weather(Periodic, frozen=True, kw_only=True):
    ambient_c: Tolerance
    humidity_pct: Tolerance
    pressure_kpa: Tolerance


class FlowMeter(Periodic, frozen=True, kw_only=True):
    flow: Tolerance
    ambient_o2_pct: Percent
    o2: Tolerance


class Force(Periodic, frozen=True, kw_only=True):
    points_n: Annotated[tuple[Positive, ...], Meta(min_length=1, max_length=10)]
    tolerance: Tolerance
    zero_n: Positive  # the most that the unloaded cell may read

    def __post_init__(self) -> None:
        _refuse_wide(self.tolerance, min(self.points_n))


class SpeedRules(Periodic, frozen=True, kw_only=True):
    points_kmh: Annotated[tuple[Speed, ...], Meta(min_length=1, max_length=10)]
    tolerance: Tolerance

    def __post_init__(self) -> None:
        _refuse_wide(self.tolerance, min(self.points_kmh))


def _refuse_wide(tolerance: Tolerance, smallest: float) -> None:
    """What passes becomes the calibration, and the safety trips work on calibrated readings."""
    if tolerance.relative_pct > 20 or tolerance.absolute > smallest / 5:
        raise ValueError("the tolerance may be at most 20 % of each point")


class Parasitic(Periodic, frozen=True, kw_only=True):
    from_kmh: Speed
    to_kmh: Speed
    fit: Tolerance  # of each measured loss from the curve, in kW
    max_at_50_kw: Positive

    def __post_init__(self) -> None:
        if self.from_kmh - self.to_kmh < 32:
            raise ValueError("from_kmh must be at least 32 above to_kmh")


class Run(Table, frozen=True, kw_only=True):
    """One coast-down at a constant total power."""

    from_kmh: Annotated[float, Meta(ge=10, le=70)]
    to_kmh: Speed
    power_kw: Annotated[float, Meta(ge=0.1, le=50)]
    time_pct: Percent

    def __post_init__(self) -> None:
        if self.from_kmh <= self.to_kmh:
            raise ValueError("from_kmh must be above to_kmh")


class CoastDowns(Periodic, frozen=True, kw_only=True):
    runs: Annotated[tuple[Run, ...], Meta(min_length=1, max_length=10)]


class Verification(Table, frozen=True, kw_only=True):
    """An instrument's metrological verification."""

    valid_months: Annotated[int, Meta(ge=1, le=120)]


class CheckRules(Table, frozen=True, kw_only=True):
    verification: Verification
    gases: Gases
    gas_tolerances: GasTolerances
    warm_up: WarmUp
    leak: Periodic
    zero: ZeroRules
    response: Response
    low_gas: Periodic
    weather: Weather
    flow_meter: FlowMeter
    force: Force
    speed: SpeedRules
    parasitic: Parasitic
    coast_down: CoastDowns
    load_accuracy: CoastDowns

    def period_h(self, check: Check) -> float | None:
        """None for a check that follows an event."""
        table = self._table(check)
        return table.every_h if isinstance(table, Periodic) else None

    def digest(self, check: Check) -> str:
        """Names all the rules of one check. A pass under other rules proves nothing under these."""
        terms: list[Table | None] = [self._table(check)]
        if check in (Check.SPAN, Check.LOW_GAS, Check.FIVE_POINT):
            terms += [self.gases, self.gas_tolerances]
        return hashlib.sha256(msgspec.json.encode(terms, order="sorted")).hexdigest()[:16]

    def _table(self, check: Check) -> Table | None:
        return getattr(self, check.name.lower(), None)
