"""The slow randomness of people and engines."""

from math import exp, sqrt
from random import Random

TICK_S = 0.1  # driver, engine and gases all move in steps of this


def share_per_tick(time_constant_s: float) -> float:
    """How much of the gap a first-order lag closes in one tick."""
    return 1 - exp(-TICK_S / time_constant_s) if time_constant_s else 1.0


class Wander:
    """Strays about zero by `spread` rms and forgets in `memory_s` (Ornstein-Uhlenbeck)."""

    def __init__(self, chance: Random, spread: float, memory_s: float) -> None:
        self._gauss = chance.gauss
        self._kept = 1 - share_per_tick(memory_s)
        self._kick = spread * sqrt(1 - self._kept**2)
        self._value = chance.gauss(0, spread)

    def tick(self) -> float:
        self._value = self._gauss(self._value * self._kept, self._kick)
        return self._value
