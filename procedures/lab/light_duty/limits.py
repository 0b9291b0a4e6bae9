"""Type I limits of GB 18352.3-2005. They are not checked against its text."""

from typing import Annotated, Literal

from msgspec import Meta

from procedures.lab.inputs import Input, Positive
from procedures.lab.sheet import UNVERIFIED, Sheet

STANDARD = "GB 18352.3-2005"
ReferenceMass = Annotated[float, Meta(ge=100, le=5000)]
Pollutant = Literal["co", "hc", "nox", "hc_nox", "pm"]

# In g/km: for cars and a reference mass up to 1305 kg; up to 1760 kg; above.
SPARK_IGNITION: tuple[Pollutant, ...] = ("co", "hc", "nox")
SPARK_IGNITION_G_KM = {
    "III": ((2.30, 0.20, 0.15), (4.17, 0.25, 0.18), (5.22, 0.29, 0.21)),
    "IV": ((1.00, 0.10, 0.08), (1.81, 0.13, 0.10), (2.27, 0.16, 0.11)),
}
DIESEL: tuple[Pollutant, ...] = ("co", "nox", "hc_nox", "pm")
DIESEL_G_KM = {
    "III": ((0.64, 0.50, 0.56, 0.050), (0.80, 0.65, 0.72, 0.070), (0.95, 0.78, 0.86, 0.100)),
    "IV": ((0.50, 0.25, 0.30, 0.025), (0.63, 0.33, 0.39, 0.040), (0.74, 0.39, 0.46, 0.060)),
}


class Vehicle(Input, frozen=True, kw_only=True):
    stage: Literal["III", "IV"]
    fuel: Literal["petrol", "diesel", "lpg", "natural_gas"]
    category: Literal["car", "other"]
    reference_mass_kg: ReferenceMass


class Limits(Input, frozen=True, kw_only=True):
    co_g_km: Positive | None = None
    hc_g_km: Positive | None = None
    nox_g_km: Positive | None = None
    hc_nox_g_km: Positive | None = None
    pm_g_km: Positive | None = None


def in_force_g_km(sheet: Sheet, vehicle: Vehicle, own: Limits) -> dict[Pollutant, float]:
    mass_kg = vehicle.reference_mass_kg
    row = 0 if vehicle.category == "car" else (mass_kg > 1305) + (mass_kg > 1760)
    if vehicle.fuel == "diesel":
        built_in = dict(zip(DIESEL, DIESEL_G_KM[vehicle.stage][row], strict=True))
    else:
        built_in = dict(zip(SPARK_IGNITION, SPARK_IGNITION_G_KM[vehicle.stage][row], strict=True))
    given: dict[Pollutant, float] = {
        name: limit
        for name in (*SPARK_IGNITION, *DIESEL)
        if (limit := getattr(own, f"{name}_g_km")) is not None
    }
    if built_in.keys() - given.keys():
        sheet.note(UNVERIFIED)
    return built_in | given
