"""The lane's switches, lamps and relays, through the `RPi.GPIO` API."""

import asyncio
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from hw.instrument import InstrumentError
from hw.platform import Gpio
from hw.settings import GpioSettings, Pin

log = logging.getLogger(__name__)


class Input:
    def __init__(self, gpio: Gpio, pin: Pin, *, when_cut: bool) -> None:
        """The pull resistor makes a cut wire read as `when_cut`, which is the safe belief."""
        self._gpio = gpio
        self._pin = pin.pin
        self._active_level = pin.active == "high"
        pull = gpio.PUD_UP if when_cut == self._active_level else gpio.PUD_DOWN
        gpio.setup(pin.pin, gpio.IN, pull_up_down=pull)

    def read(self) -> bool:
        return bool(self._gpio.input(self._pin)) == self._active_level

    @contextmanager
    def calling(self, on_edge: Callable[[], None]) -> Iterator[None]:
        """Call `on_edge` in the event loop, where the library can detect edges at all."""
        loop = asyncio.get_running_loop()

        def from_any_thread(_: int) -> None:
            with suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(on_edge)

        try:
            self._gpio.add_event_detect(self._pin, self._gpio.BOTH, callback=from_any_thread)
        except Exception as error:  # RPi.GPIO from kernel 6.6 on; lgpio has a class of its own
            log.warning("no edge detection on pin %d, so it is only polled: %s", self._pin, error)
            yield
            return
        try:
            yield
        finally:
            self._gpio.remove_event_detect(self._pin)


class Output:
    """One that is not wired does nothing."""

    def __init__(self, gpio: Gpio, pin: Pin | None, *, on: bool = False) -> None:
        self.on = on
        self._gpio = gpio
        self._pin = pin
        if pin:
            # Without an initial level, an active-low relay would pulse here.
            gpio.setup(pin.pin, gpio.OUT, initial=_level(pin, on))

    def set(self, on: bool) -> None:
        if on != self.on and self._pin:
            self._gpio.output(self._pin.pin, _level(self._pin, on))
        self.on = on


def _level(pin: Pin, on: bool) -> int:
    return int(on == (pin.active == "high"))


class Heartbeat:
    """The one output whose level means nothing, and which is never set to one.

    Any edge tells the watchdog relay that all is well. So the pin is taken over, and left, as it
    is: else the relay could close on a brake that a dead process has left loaded.
    """

    def __init__(self, gpio: Gpio, pin: Pin) -> None:
        self._gpio = gpio
        self._pin = pin.pin
        gpio.setup(pin.pin, gpio.OUT)
        self._level = int(gpio.input(pin.pin))

    def beat(self) -> None:
        self._level ^= 1
        self._gpio.output(self._pin, self._level)


class Pins:
    """Setting them up switches everything off, but for the fan in front of a vehicle.

    They are never cleaned up: that would leave the relays' inputs floating.
    """

    def __init__(self, gpio: Gpio, settings: GpioSettings) -> None:
        try:
            self._set_up(gpio, settings)
        except Exception as error:  # lgpio raises a class of its own
            raise InstrumentError(
                f"the GPIO pins cannot be set up ({error}): see that no other controller runs, "
                "and that this user is in the group gpio"
            ) from error

    def _set_up(self, gpio: Gpio, settings: GpioSettings) -> None:
        gpio.setwarnings(False)  # that the pins are still in use, by the process before
        gpio.setmode(gpio.BCM)
        self.motor = Output(gpio, settings.motor)
        self.lift_up = Output(gpio, settings.lift_up)
        self.lift_down = Output(gpio, settings.lift_down)
        self.heartbeat = Heartbeat(gpio, settings.heartbeat)
        self.estop_pressed = Input(gpio, settings.estop_pressed, when_cut=True)
        self.guard_closed = Input(gpio, settings.guard_closed, when_cut=False)
        self.start_pressed = Input(gpio, settings.start_pressed, when_cut=False)
        self.vehicle_present = Input(gpio, settings.vehicle_present, when_cut=True)
        self.fan = Output(gpio, settings.fan, on=self.vehicle_present.read())
        self.start_lamp = Output(gpio, settings.start_lamp)
        self.running_lamp = Output(gpio, settings.running_lamp)
        self.fault_lamp = Output(gpio, settings.fault_lamp)
        self.buzzer = Output(gpio, settings.buzzer)
