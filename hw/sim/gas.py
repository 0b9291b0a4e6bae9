"""Gas mixtures, and the air around the lane."""

from dataclasses import dataclass
from math import exp
from random import Random
from typing import NamedTuple, Self

MOLAR_VOLUME_L = 22.414  # at 273.15 K and 101.325 kPa


class Gas(NamedTuple):
    """Dry, by volume. HC is counted as hexane."""

    hc_ppm: float
    co_pct: float
    co2_pct: float
    o2_pct: float
    no_ppm: float

    def blend(self, other: "Gas", share: float) -> "Gas":
        """This gas, with `share` of it replaced by `other`."""
        hc, co, co2, o2, no = self
        return Gas(
            hc + (other[0] - hc) * share,
            co + (other[1] - co) * share,
            co2 + (other[2] - co2) * share,
            o2 + (other[3] - o2) * share,
            no + (other[4] - no) * share,
        )


AIR = Gas(hc_ppm=0.0, co_pct=0.0, co2_pct=0.04, o2_pct=20.9, no_ppm=0.0)


@dataclass(frozen=True, kw_only=True)
class Bottle:
    """What is really in a bottle of calibration gas. The rest is nitrogen."""

    propane_ppm: float = 0.0
    co_pct: float = 0.0
    co2_pct: float = 0.0
    o2_pct: float = 0.0
    no_ppm: float = 0.0

    def seen_with(self, pef: float) -> Gas:
        """An analyzer sees propane as `pef` times as much hexane."""
        return Gas(self.propane_ppm * pef, self.co_pct, self.co2_pct, self.o2_pct, self.no_ppm)


@dataclass(frozen=True)
class Weather:
    ambient_c: float
    humidity_pct: float
    pressure_kpa: float

    @classmethod
    def some_day(cls, chance: Random) -> Self:
        return cls(chance.uniform(14, 29), chance.uniform(35, 70), chance.uniform(99.5, 102.3))

    @property
    def water_g_per_kg(self) -> float:
        """Of dry air, by the Magnus formula."""
        saturation_kpa = 0.6112 * exp(17.62 * self.ambient_c / (243.12 + self.ambient_c))
        vapour_kpa = saturation_kpa * self.humidity_pct / 100
        return 622 * vapour_kpa / (self.pressure_kpa - vapour_kpa)
