"""The lane's switches, lamps and relays, wired to the header as the config says."""

import asyncio
from collections.abc import Callable

from hw.settings import GpioSettings
from hw.sim.lift import Lift
from hw.sim.rollers import Rollers

SWITCHES = ("estop_pressed", "guard_closed", "start_pressed", "vehicle_present")
PRESS_S = 0.3


class Panel:
    """Everything goes by its key in the config's `[gpio]` table."""

    def __init__(self, settings: GpioSettings, rollers: Rollers, lift: Lift) -> None:
        self._pins = settings.wired()
        self._keys = {pin.pin: key for key, pin in self._pins.items()}
        self._rollers = rollers
        self._lift = lift
        self._levels: dict[int, bool] = {}
        self._watchers: dict[int, Callable[[bool], None] | None] = {}
        for key in SWITCHES:
            self.set(key, key == "guard_closed")

    def is_on(self, key: str) -> bool:
        pin = self._pins.get(key)
        return pin is not None and self._levels.get(pin.pin) == (pin.active == "high")

    def set(self, switch: str, on: bool) -> None:
        """Work one of `SWITCHES`."""
        if switch == "estop_pressed":
            self._rollers.set_estop(on)  # it is wired in series; the Pi only reads it
        pin = self._pins[switch]
        level = on == (pin.active == "high")
        if self._levels.get(pin.pin) != level:
            self._levels[pin.pin] = level
            if changed := self._watchers.get(pin.pin):
                changed(level)

    def press_start(self) -> None:
        """Press the button, and let go as a person would."""
        self.set("start_pressed", True)
        asyncio.get_running_loop().call_later(PRESS_S, self.set, "start_pressed", False)

    # The Pi's side: a `gpio.Header`.

    def level(self, pin: int) -> bool | None:
        return self._levels.get(pin)

    def drive(self, pin: int, level: bool) -> None:
        key, was = self._keys.get(pin), self._levels.get(pin)
        if key in SWITCHES or level == was:
            return
        self._levels[pin] = level
        if key == "heartbeat" and was is not None:
            self._rollers.heartbeat()
        elif key == "motor":
            self._rollers.set_motor(self.is_on(key))
        elif key in ("lift_up", "lift_down"):
            self._lift.set_valves(up=self.is_on("lift_up"), down=self.is_on("lift_down"))

    def watch(self, pin: int, changed: Callable[[bool], None] | None) -> None:
        self._watchers[pin] = changed
