"""Road load from coasting down: GB 18352.3 CC.5.1."""

import statistics
from typing import Annotated

from msgspec import Meta

from procedures.lab.inputs import (
    AirCelsius,
    AirKpa,
    Amount,
    Fraction,
    Input,
    array,
    located,
    need,
    one_of,
)
from procedures.lab.light_duty.limits import STANDARD, ReferenceMass
from procedures.lab.light_duty.table_load import table_factor, table_load
from procedures.lab.regression import fit_line
from procedures.lab.sheet import Evaluation, Sheet
from procedures.messages import BadInput

# Table CC.1, for 4 to 15 pairs of runs.
STUDENT_T = dict(enumerate((3.2, 2.8, 2.6, 2.5, 2.4, 2.3, 2.3, 2.2, 2.2, 2.2, 2.2, 2.2), 4))
# Column b of table CC.2, by speed in km/h.
ROLLING_SHARE_B = {20.0: 0.82, 40.0: 0.54, 60.0: 0.33, 80.0: 0.23, 100.0: 0.18, 120.0: 0.14}
Times = Annotated[list[Annotated[float, Meta(ge=0.1, le=1000)]], Meta(min_length=4, max_length=15)]


class Vehicle(Input, frozen=True, kw_only=True):
    reference_mass_kg: ReferenceMass
    passenger_car: bool
    permanent_all_wheel_drive: bool = False
    dyno_inertia_kg: ReferenceMass | None = None


class Road(Input, frozen=True, kw_only=True):
    temperature_c: AirCelsius
    pressure_kpa: AirKpa
    rolling_per_c: Annotated[float, Meta(ge=0, le=0.014)]
    slope_pct: Annotated[float, Meta(ge=-100, le=100)] | None = None
    mean_wind_m_s: Amount | None = None
    peak_wind_m_s: Amount | None = None
    cross_wind_m_s: Amount | None = None


class Speed(Input, frozen=True, kw_only=True):
    speed_kmh: Annotated[float, Meta(ge=5, le=200)]
    delta_kmh: Annotated[float, Meta(ge=0.5, le=50)]
    out_s: Times
    back_s: Times
    rolling_share: Fraction | None = None
    share_a_per_kg: Fraction | None = None


class Coastdown(Input, frozen=True, kw_only=True):
    vehicle: Vehicle
    road: Road
    speeds: Annotated[list[Speed], Meta(min_length=1, max_length=30)]


def precision_pct(times_s: list[float]) -> float:
    """CC.5.1.1.2.6."""
    pairs = len(times_s)
    error_s: float = STUDENT_T[pairs] * statistics.stdev(times_s) / pairs**0.5
    return 100 * error_s / statistics.fmean(times_s)


def power_kw(mass_kg: float, speed_kmh: float, delta_kmh: float, time_s: float) -> float:
    """CC.5.1.1.2.7."""
    return mass_kg * (speed_kmh / 3.6) * (delta_kmh / 3.6) / (500 * time_s)


def density_ratio(road: Road) -> float:
    """The air's density over that at 100 kPa and 293.2 K (CC.3.3)."""
    return road.pressure_kpa / 100 * 293.2 / (273.2 + road.temperature_c)


def ambient_factor(road: Road, rolling_share: float) -> float:
    """K of CC.5.1.1.2.8."""
    rolling = 1 + road.rolling_per_c * (road.temperature_c - 20)
    return rolling_share * rolling + (1 - rolling_share) / density_ratio(road)


def _rolling_share(speed: Speed, mass_kg: float) -> float:
    one_of(rolling_share=speed.rolling_share, share_a_per_kg=speed.share_a_per_kg)
    if speed.share_a_per_kg is None:
        return speed.rolling_share or 0.0
    why = "table CC.2 has only 20, 40, 60, 80, 100 and 120 km/h"
    share = speed.share_a_per_kg * mass_kg + need(
        ROLLING_SHARE_B.get(speed.speed_kmh), "rolling_share", why
    )
    if share > 1:
        raise BadInput(f"share_a_per_kg makes rolling {share:.3g} times the whole resistance")
    return share


def evaluate(test: Coastdown) -> Evaluation:
    sheet, road, vehicle = Sheet(STANDARD), test.road, test.vehicle
    if len({f"{speed.speed_kmh:g}" for speed in test.speeds}) < len(test.speeds):
        raise BadInput("speeds: the same speed_kmh stands twice")
    sheet.worst("slope_pct", [road.slope_pct], "CC.2", 1.5)
    sheet.rule("mean_wind_m_s", road.mean_wind_m_s, "CC.3.1", None, 3, strict=True)
    sheet.rule("peak_wind_m_s", road.peak_wind_m_s, "CC.3.1", None, 5, strict=True)
    sheet.rule("cross_wind_m_s", road.cross_wind_m_s, "CC.3.1", None, 2, strict=True)
    sheet.rule("air_density_error_pct", 100 * (density_ratio(road) - 1), "CC.3.3", -7.5, 7.5)
    sheet.worst("delta_kmh", [speed.delta_kmh for speed in test.speeds], "CC.5.1.1.2.3", 5)
    inertia_kg = _table_values(sheet, vehicle)
    forces_n = []
    for speed in test.speeds:
        with located(f"at {speed.speed_kmh:g} km/h"):
            forces_n.append(_force_n(sheet, test, speed, vehicle.dyno_inertia_kg or inertia_kg))
        sheet.result(f"force_at_{speed.speed_kmh:g}_kmh_n", forces_n[-1], "CC.5.1.1.2.8")
    if len(forces_n) > 1:
        squares = array([speed.speed_kmh**2 for speed in test.speeds])
        line = fit_line(squares, array(forces_n), "speed_kmh")
        sheet.result("a_n", line.intercept, "CB.1.2.2")
        sheet.result("b_n_per_kmh2", line.slope, "CB.1.2.2")
    return sheet.finish()


def _table_values(sheet: Sheet, vehicle: Vehicle) -> float:
    """Gives the inertia class."""
    mass_kg = vehicle.reference_mass_kg
    row = table_load(mass_kg)
    factor = table_factor(mass_kg, vehicle.passenger_car, vehicle.permanent_all_wheel_drive)
    sheet.value("table_factor", factor, "CB.3.2.2")
    for key in ("power_kw", "force_n", "a_n", "b_n_per_kmh2"):
        sheet.value(f"table_{key}", getattr(row, key) * factor, "CB.3.2.1")
    return sheet.value("inertia_class_kg", row.inertia_kg, "C.5.1")


def _force_n(sheet: Sheet, test: Coastdown, speed: Speed, inertia_kg: float) -> float:
    """The resistance at one speed, under reference conditions."""

    def put(key: str, value: float, clause: str) -> float:
        return sheet.cell("speeds_kmh", f"{speed.speed_kmh:g}", key, value, clause)

    if len(speed.out_s) != len(speed.back_s):
        raise BadInput(f"out_s has {len(speed.out_s)} runs, but back_s has {len(speed.back_s)}")
    if speed.delta_kmh > speed.speed_kmh:
        raise BadInput("delta_kmh is greater than speed_kmh")
    mass_kg = test.vehicle.reference_mass_kg
    pairs_s = [(out + back) / 2 for out, back in zip(speed.out_s, speed.back_s, strict=True)]
    time_s = put("mean_time_s", statistics.fmean(pairs_s), "CC.5.1.1.2.6")
    put("deviation_s", statistics.stdev(pairs_s), "CC.5.1.1.2.6")
    rule = f"precision_at_{speed.speed_kmh:g}_kmh_pct"
    sheet.rule(rule, precision_pct(pairs_s), "CC.5.1.1.2.6", None, 2)
    measured_kw = power_kw(mass_kg, speed.speed_kmh, speed.delta_kmh, time_s)
    put("measured_power_kw", measured_kw, "CC.5.1.1.2.7")
    share = put("rolling_share", _rolling_share(speed, mass_kg), "CC.5.1.1.2.8")
    factor = put("ambient_factor", ambient_factor(test.road, share), "CC.5.1.1.2.8")
    corrected_kw = put("corrected_power_kw", factor * measured_kw, "CC.5.1.1.2.8")
    put("dyno_time_s", time_s / factor * inertia_kg / mass_kg, "CC.5.1.2.2.6")
    return 3600 * corrected_kw / speed.speed_kmh
