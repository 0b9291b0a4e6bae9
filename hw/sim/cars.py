"""The simulated vehicles: how each is built, and how well it has been kept."""

from dataclasses import dataclass, replace
from typing import Self

from hw.sim.ecu import Bus, Diagnostics


@dataclass(frozen=True, kw_only=True)
class Car:
    mass_kg: float
    displacement_l: float
    fuel: str = "petrol"  # a key of `combustion.FUELS`
    idle_rpm: float = 760
    rpm_per_kmh: tuple[float, ...] = (125, 72, 48, 36, 29)  # by gear
    friction_kpa: float = 170  # mean effective pressure lost to friction, pumping and accessories
    efficiency: float = 0.36  # indicated
    cuts_fuel: bool = True  # on the overrun
    air_ratio: float = 1.004  # lambda
    # What leaves the engine at a little over half load, and the share that passes the catalyst.
    hc_ppm: float = 230
    co_pct: float = 0.65
    no_ppm: float = 2300
    slip: float = 0.07
    obd: Diagnostics | None = None

    def weighing(self, mass_kg: float) -> Self:
        """A larger or smaller model in the same state of health."""
        displacement_l = self.displacement_l * mass_kg / self.mass_kg
        return replace(self, mass_kg=mass_kg, displacement_l=displacement_l)


CARS = {
    "clean": Car(
        mass_kg=1320,
        displacement_l=1.6,
        obd=Diagnostics(vin="LZZSM1A15KA000101", bus=Bus.CAN_11, gearbox_ecu=True),
    ),
    "marginal": Car(
        mass_kg=1480,
        displacement_l=1.8,
        slip=0.225,
        obd=Diagnostics(vin="LZZSM2A16FA000202", bus=Bus.CAN_29),
    ),
    "worn-catalyst": Car(
        mass_kg=1250,
        displacement_l=1.5,
        slip=0.72,
        obd=Diagnostics(vin="LZZSM3A1XCA000303", bus=Bus.KWP_FAST, pending=("P0420",)),
    ),
    "gross": Car(
        mass_kg=1180,
        displacement_l=1.5,
        idle_rpm=850,
        cuts_fuel=False,
        air_ratio=0.87,
        hc_ppm=520,
        no_ppm=900,
        slip=0.95,
        obd=Diagnostics(vin="LZZSM4A107A000404", bus=Bus.ISO_9141, stored=("P0172",)),
    ),
    "lamp-on": Car(
        mass_kg=1400,
        displacement_l=1.6,
        hc_ppm=900,
        slip=0.3,
        obd=Diagnostics(
            vin="LZZSM5A17HA000505",
            lamp_on=True,
            lamp_on_km=412,
            stored=("P0300", "P0302", "P0171", "P0420"),
            permanent=("P0302",),
        ),
    ),
    "not-ready": Car(
        mass_kg=1290,
        displacement_l=1.5,
        obd=Diagnostics(vin="LZZSM6A18JA000606", ready=False),
    ),
    "all-wheel-drive": Car(
        mass_kg=1750,
        displacement_l=2.0,
        obd=Diagnostics(vin="LZZSM7A12LA000707", gearbox_ecu=True),
    ),
    "motorcycle": Car(
        mass_kg=215,
        displacement_l=0.15,
        idle_rpm=1350,
        rpm_per_kmh=(260, 160, 115, 92, 78),
        friction_kpa=230,
        efficiency=0.3,
        cuts_fuel=False,
        air_ratio=0.985,
        hc_ppm=340,
        no_ppm=1300,
        slip=0.5,
    ),
}
