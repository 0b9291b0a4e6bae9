"""The intake air and the water in the exhaust. The ship rules use the same formulas."""

from typing import Annotated, Literal

from msgspec import Meta

from procedures.lab.humidity import REFERENCE_G_KG, plausible_g_kg
from procedures.lab.inputs import (
    AirKelvin,
    AirKpa,
    Humidity,
    Input,
    Percent,
    SaturationKpa,
    need,
    one_of,
)
from procedures.lab.sheet import Sheet
from procedures.messages import BadInput

Exponent = Annotated[float, Meta(ge=0, le=3)]


class Humid(Input, frozen=True, kw_only=True):
    """Air whose humidity is given outright, or by the three readings that it comes from."""

    humidity_g_kg: Humidity | None = None
    humidity_pct: Percent | None = None
    saturation_kpa: SaturationKpa | None = None
    pressure_kpa: AirKpa | None = None

    def water_g_kg(self) -> float:
        """BA.4.2, whose 6.220 is not the 6.211 of the lane and of light vehicles."""
        one_of(humidity_g_kg=self.humidity_g_kg, humidity_pct=self.humidity_pct)
        if self.humidity_pct is None:
            return self.humidity_g_kg or 0.0
        why = "humidity_pct needs it"
        vapour_kpa = need(self.saturation_kpa, "saturation_kpa", why) * self.humidity_pct / 100
        dry_kpa = need(self.pressure_kpa, "pressure_kpa", why) - vapour_kpa
        return plausible_g_kg(622 * vapour_kpa / dry_kpa)


class Atmosphere(Input, frozen=True, kw_only=True):
    dry_pressure_kpa: AirKpa
    intake_k: AirKelvin
    engine: Literal["natural", "supercharged", "turbocharged", "gas"]
    pressure_exponent: Exponent | None = None
    temperature_exponent: Exponent | None = None


def check_atmosphere(sheet: Sheet, air: Atmosphere | None) -> None:
    """GB 17691 B.2.1. Only the first of its three pairs of exponents is built in."""
    if air is None:
        sheet.not_checked("atmospheric_factor")
        return
    by_pressure, by_temperature = air.pressure_exponent, air.temperature_exponent
    if air.engine in ("natural", "supercharged") and by_pressure is by_temperature is None:
        by_pressure, by_temperature = 1.0, 0.7
    why = "copy it from B.2.1.1 for this kind of engine"
    factor = (99 / air.dry_pressure_kpa) ** need(by_pressure, "atmosphere.pressure_exponent", why)
    factor *= (air.intake_k / 298) ** need(by_temperature, "atmosphere.temperature_exponent", why)
    sheet.rule("atmospheric_factor", factor, "B.2.1.2", 0.96, 1.06)


def water_share(humidity_g_kg: float) -> float:
    """K_W1 and K_W2 of BA.4.2: the water in moist air, by volume."""
    return 1.608 * humidity_g_kg / (1000 + 1.608 * humidity_g_kg)


def dry_air_kg_h(air_kg_h: float, humidity_g_kg: float) -> float:
    return air_kg_h / (1 + humidity_g_kg / 1000)


def fuel_factor(fuel_kg_h: float, air_kg_h: float) -> float:
    """F_FH of BA.4.2."""
    return 1.969 / (1 + fuel_kg_h / air_kg_h)


def raw_wet_factor(f_fh: float, fuel_to_dry_air: float, humidity_g_kg: float) -> float:
    """K_W,r of BA.4.2."""
    return 1 - f_fh * fuel_to_dry_air - water_share(humidity_g_kg)


def carbon_wet_factor(dry_carbon_pct: float, humidity_g_kg: float) -> float:
    """K_W,r,2 of the ship rules, 7.3.2, from the sum of CO and CO2."""
    return 1 / (1 + 1.85 * 0.005 * dry_carbon_pct) - water_share(humidity_g_kg)


def diluted_wet_factor(
    co2_pct: float, co2_is_dry: bool, hydrogen_ratio: float, humidity_g_kg: float
) -> float:
    """K_W,e,2 of BA.4.2 from dry CO2, and K_W,e,1 from wet."""
    burnt = hydrogen_ratio * co2_pct / 200
    if co2_is_dry:
        return (1 - water_share(humidity_g_kg)) / (1 + burnt)
    return 1 - burnt - water_share(humidity_g_kg)


def modal_nox_factor(fuel_to_dry_air: float, humidity_g_kg: float, intake_k: float) -> float:
    """K_H,D of BA.4.3."""
    a = 0.309 * fuel_to_dry_air - 0.0266
    b = -0.209 * fuel_to_dry_air + 0.00954
    divisor = 1 + a * (humidity_g_kg - REFERENCE_G_KG) + b * (intake_k - 298)
    if divisor < 0.1:
        raise BadInput("intake_k and the humidity are beyond the range of the NOx correction")
    return 1 / divisor


def particulate_humidity_factor(humidity_g_kg: float) -> float:
    """K_p of the ship rules, 7.4.1."""
    return 1 / (1 + 0.0133 * (humidity_g_kg - REFERENCE_G_KG))
