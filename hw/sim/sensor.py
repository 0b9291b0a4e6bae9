"""One measuring channel: it answers slowly, off its true scale, noisily and in whole counts."""

from random import Random

from hw.sim.wander import share_per_tick


class Sensor:
    """An ideal one has none of that. It carries each rounding over to its next reading, so that
    even the wire's whole counts lose nothing of a mean.
    """

    def __init__(
        self, value: float, response_s: float, noise: float, chance: Random, *, ideal: bool
    ) -> None:
        self.value = value  # what it senses, before its own errors
        self.gain = 1.0
        self.offset = 0.0
        self.share = share_per_tick(0 if ideal else response_s)
        self._noise = noise
        self._gauss = chance.gauss
        self._ideal = ideal
        self._carried = 0.0

    def tick(self, true: float) -> None:
        self.value += (true - self.value) * self.share

    @property
    def shown(self) -> float:
        return self.value * self.gain + self.offset

    def read(self, resolution: float) -> float:
        """A whole number of `resolution`."""
        exact = self.shown + self._carried if self._ideal else self._gauss(self.shown, self._noise)
        rounded = round(exact / resolution) * resolution
        self._carried = exact - rounded
        return rounded
