"""The corrections of GB 18285. CO, CO2 and O2 are in %, and HC in ppm as hexane."""

from math import exp
from typing import Annotated

import msgspec
from msgspec import Meta


class FuelRules(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    dilution_a: Annotated[float, Meta(ge=1, le=20)]
    hcv: Annotated[float, Meta(ge=0, le=4)]  # atoms of hydrogen to one of carbon
    ocv: Annotated[float, Meta(ge=0, le=1)]  # atoms of oxygen to one of carbon
    hc_judged: bool = True


class CorrectionRules(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    source: str = ""
    dilution_factor_min: Annotated[float, Meta(ge=0, le=1)]
    dilution_factor_max: Annotated[float, Meta(ge=1, le=10)]
    saturation_held_above_c: Annotated[float, Meta(ge=0, le=60)]
    humidity_slope: Annotated[float, Meta(ge=0, le=0.05)]
    humidity_reference_g_kg: Annotated[float, Meta(ge=0, le=20)]


def dilution_factor(
    co_pct: float, co2_pct: float, fuel: FuelRules, rules: CorrectionRules
) -> float:
    """DF = 100 X / (a + 1.88 X) / CO2, where X = CO2 / (CO2 + CO) (Annex B).

    X is multiplied out here, so that a reading of no CO2 divides nothing by zero.
    """
    divisor = fuel.dilution_a * (co2_pct + co_pct) + 1.88 * co2_pct
    if divisor <= 0:
        return rules.dilution_factor_max
    return min(max(100 / divisor, rules.dilution_factor_min), rules.dilution_factor_max)


def saturation_pressure_kpa(temperature_c: float) -> float:
    """Buck's formula over water, which serves below 0 C too."""
    t = temperature_c
    return 0.61121 * exp((18.678 - t / 234.5) * t / (257.14 + t))


def water_g_kg(humidity_pct: float, saturation_kpa: float, pressure_kpa: float) -> float:
    """H = 6.211 Ra Pd / (PB - Pd Ra / 100), the water in a kilogram of dry air (Annex B)."""
    dry_air_kpa = pressure_kpa - saturation_kpa * humidity_pct / 100
    return 6.211 * humidity_pct * saturation_kpa / dry_air_kpa


def nox_factor(water_g_kg: float, slope: float, reference_g_kg: float) -> float | None:
    """kH = 1 / (1 - 0.0329 (H - 10.71)) (Annex B). None where the air is too wet for it."""
    divisor = 1 - slope * (water_g_kg - reference_g_kg)
    return 1 / divisor if divisor > 0 else None


def humidity_factor(
    ambient_c: float, humidity_pct: float, pressure_kpa: float, rules: CorrectionRules
) -> float | None:
    """kH from a lane's weather, with Pd held at its 30 C value above 30 C.

    None for weather that the formula has no answer to, which only a faulty sensor reports.
    """
    if ambient_c < -100:
        return None
    saturation_kpa = saturation_pressure_kpa(min(ambient_c, rules.saturation_held_above_c))
    if pressure_kpa <= saturation_kpa * humidity_pct / 100:
        return None
    water = water_g_kg(humidity_pct, saturation_kpa, pressure_kpa)
    return nox_factor(water, rules.humidity_slope, rules.humidity_reference_g_kg)


def lambda_of(
    *, hc_ppm: float, co_pct: float, co2_pct: float, o2_pct: float, fuel: FuelRules
) -> float | None:
    """The excess-air ratio from raw readings, by Brettschneider's formula (Annex A).

    None where the sample holds no exhaust.
    """
    carbon_pct = co2_pct + co_pct + 0.0006 * hc_ppm
    water_gas = 3.5 * co2_pct + co_pct  # 3.5 / (3.5 + CO / CO2), multiplied out
    if carbon_pct <= 0 or water_gas <= 0:
        return None
    water = (fuel.hcv / 4 * 3.5 * co2_pct / water_gas - fuel.ocv / 2) * (co2_pct + co_pct)
    oxygen_pct = co2_pct + co_pct / 2 + o2_pct + water
    return oxygen_pct / ((1 + fuel.hcv / 4 - fuel.ocv / 2) * carbon_pct)
