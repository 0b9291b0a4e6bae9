"""The lift between the rollers, which takes a vehicle's wheels off them."""

from collections.abc import Callable

WHEELS_TOUCH_BELOW = 0.2


class Lift:
    def __init__(self, travel_s: float, now: Callable[[], float]) -> None:
        self._travel_s = travel_s
        self._now = now
        self._from = 1.0
        self._since_s = now()
        self._direction = 0

    @property
    def position(self) -> float:
        """From 0, down, to 1, up."""
        moved = self._direction * (self._now() - self._since_s) / self._travel_s
        return min(1.0, max(0.0, self._from + moved))

    @property
    def rising(self) -> bool:
        return self._direction > 0 and self.position < 1

    @property
    def wheels_on_rollers(self) -> bool:
        return self.position < WHEELS_TOUCH_BELOW

    def set_valves(self, *, up: bool, down: bool) -> None:
        """With neither valve open, or both, it stays where it is."""
        self._from, self._since_s = self.position, self._now()
        self._direction = up - down
