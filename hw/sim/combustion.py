"""What a fuel burns to, by a balance of atoms."""

from dataclasses import dataclass

from hw.sim.gas import AIR, Gas

INERT_PER_OXYGEN = 100 / AIR.o2_pct - 1
WATER_GAS_CONSTANT = 3.5  # CO x H2O / (CO2 x H2)
HEXANE_CARBONS = 6


@dataclass(frozen=True)
class Fuel:
    """Per mole of its carbon."""

    hydrogen: float
    heat_kj: float


FUELS = {"petrol": Fuel(1.85, 600), "lpg": Fuel(2.6, 672), "cng": Fuel(4.0, 802)}


def burn(
    fuel: Fuel, air_ratio: float, hc_ppm: float, co_pct: float, no_ppm: float
) -> tuple[Gas, float]:
    """The dry exhaust, and its moles per mole of carbon, at lambda `air_ratio`.

    The three pollutants are those left over with enough air, before any excess air thins them.
    A rich mixture adds the CO and hydrogen that its lack of oxygen forces.
    """
    needed_o2 = 1 + fuel.hydrogen / 4
    nominal = 1 + needed_o2 * INERT_PER_OXYGEN
    hc, no = hc_ppm * 1e-6 * nominal, no_ppm * 1e-6 * nominal
    burnt = 1 - HEXANE_CARBONS * hc
    lacking_o2 = max(0.0, 1 - air_ratio) * needed_o2
    hydrogen_per_co = fuel.hydrogen / 2 / WATER_GAS_CONSTANT
    co = co_pct / 100 * nominal + 2 * lacking_o2 / (1 + hydrogen_per_co)
    co2 = burnt - co
    water = burnt * fuel.hydrogen / 2 / (1 + co / (WATER_GAS_CONSTANT * co2))
    h2 = burnt * fuel.hydrogen / 2 - water
    o2 = max(0.0, air_ratio * needed_o2 - co2 - (co + water + no) / 2)
    dry = hc + co + co2 + o2 + h2 + no / 2 + air_ratio * needed_o2 * INERT_PER_OXYGEN
    return Gas(1e6 * hc / dry, 100 * co / dry, 100 * co2 / dry, 100 * o2 / dry, 1e6 * no / dry), dry
