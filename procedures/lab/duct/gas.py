"""The gas in the duct: its water (GB/T 16157 5.2), molar mass (6) and excess air (11.3)."""

from typing import Annotated

from msgspec import Meta

from procedures.lab.inputs import Amount, Input, Percent, Positive, excess
from procedures.lab.sheet import Sheet
from procedures.messages import BadInput

GAS_CONSTANT = 8312  # J/(kmol K), as 6.1.1 has it
WATER_KG_KMOL = 18
Celsius = Annotated[float, Meta(ge=-50, le=1500)]
MeterCelsius = Annotated[float, Meta(ge=-50, le=100)]
GaugePa = Annotated[float, Meta(ge=-39_000, le=200_000)]
VapourPa = Annotated[float, Meta(ge=0, le=102_000)]


class Gas(Input, frozen=True, kw_only=True):
    """The composition is of dry gas; the rest is nitrogen."""

    temperature_c: Celsius
    barometric_pa: Annotated[float, Meta(ge=40_000, le=120_000)]
    static_pa: GaugePa
    o2_pct: Annotated[float, Meta(ge=0, le=21)]
    co2_pct: Percent
    co_pct: Percent = 0.0

    @property
    def absolute_pa(self) -> float:
        return self.barometric_pa + self.static_pa

    @property
    def n2_pct(self) -> float:
        return excess(
            100, self.o2_pct + self.co2_pct + self.co_pct, "100", "gas.o2_pct + co2_pct + co_pct"
        )


class Method(Input, frozen=True, kw_only=True, tag_field="method"):
    pass


class Known(Method, frozen=True, kw_only=True, tag="known"):
    water_pct: Annotated[float, Meta(ge=0, le=99)]


class Drawn(Method, frozen=True, kw_only=True):
    water_g: Amount
    volume_l: Positive
    meter_c: MeterCelsius
    meter_pa: GaugePa


class Gravimetric(Drawn, frozen=True, kw_only=True, tag="gravimetric"):
    pass


class Condensation(Drawn, frozen=True, kw_only=True, tag="condensation"):
    saturation_pa: VapourPa  # at the condenser's outlet


class WetBulb(Method, frozen=True, kw_only=True, tag="wet_bulb"):
    dry_bulb_c: MeterCelsius
    wet_bulb_c: MeterCelsius
    saturation_pa: VapourPa  # at the wet bulb
    bulb_pa: GaugePa
    psychrometer_per_c: Annotated[float, Meta(ge=1e-4, le=2e-3)]


Moisture = Known | Gravimetric | Condensation | WetBulb


def to_standard(celsius: float, absolute_pa: float) -> float:
    """What turns a volume into one at 273 K and 101 300 Pa."""
    return 273 / (273 + celsius) * absolute_pa / 101_300


def water_share(sheet: Sheet, moisture: Moisture, gas: Gas) -> float:
    """X_sw, by volume."""
    match moisture:
        case Known():
            share, clause = moisture.water_pct / 100, "5.2"
        case Gravimetric():
            sheet.rule("absorbed_water_mg", 1000 * moisture.water_g, "5.2.4.4", 10)
            standard = to_standard(moisture.meter_c, gas.barometric_pa + moisture.meter_pa)
            vapour_l = 1.24 * moisture.water_g
            share, clause = vapour_l / (moisture.volume_l * standard + vapour_l), "5.2.4.5"
        case Condensation():
            # A balance in Pa L: the water that condensed, and what left with the saturated gas.
            condensed = GAS_CONSTANT / WATER_KG_KMOL * (273 + moisture.meter_c) * moisture.water_g
            metered = (gas.barometric_pa + moisture.meter_pa) * moisture.volume_l
            water = condensed + moisture.saturation_pa * moisture.volume_l
            share, clause = water / (condensed + metered), "5.2.2"
        case WetBulb():
            drop_c = moisture.dry_bulb_c - moisture.wet_bulb_c
            if drop_c < 0:
                raise BadInput("moisture.wet_bulb_c is above dry_bulb_c")
            at_bulb_pa = gas.barometric_pa + moisture.bulb_pa
            vapour_pa = moisture.saturation_pa - moisture.psychrometer_per_c * drop_c * at_bulb_pa
            share, clause = vapour_pa / gas.absolute_pa, "5.2.3"
    if not 0 <= share <= 0.99:
        raise BadInput(f"moisture: these readings give {100 * share:.4g} % of water")
    sheet.value("water_pct", 100 * share, clause)
    return share


def dry_molar_mass_kg_kmol(gas: Gas) -> float:
    """6.2.2."""
    return (32 * gas.o2_pct + 44 * gas.co2_pct + 28 * (gas.co_pct + gas.n2_pct)) / 100


def excess_air(gas: Gas) -> float | None:
    """11.3: equation 32 where there is CO, else 31. None for gas that is all but air."""
    spare_pct = gas.o2_pct
    if gas.co_pct:
        spare_pct = 79 * (gas.o2_pct - 0.5 * gas.co_pct) / gas.n2_pct
    return 21 / (21 - spare_pct) if spare_pct < 20.99 else None
