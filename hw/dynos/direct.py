"""A dynamometer driven by the Pi itself: roller pulses and a load cell in, PWM and relays out."""

import asyncio
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from hw.dynos.dyno import Brake, Lift, Orders, RawRollers
from hw.dynos.force_loop import ForceLoop
from hw.dynos.load_cell import LoadCell
from hw.dynos.pulses import PulseSpeed
from hw.instrument import Health, InstrumentError, LinkState
from hw.pins import Pins
from hw.platform import Platform, Pwm
from hw.settings import DirectSettings

# A hot brake that is weaker than its settings say still gives far more than this share.
WEAKEST_SHARE = 0.35
# Forces under this share of the peak are too near the load cell's offset to judge.
JUDGED_FROM_SHARE = 0.1
MAY_BE_WEAK_S = 0.3


@contextmanager
def _opening(what: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InstrumentError(f"the dynamometer's {what} cannot be opened: {error}") from error


class DirectDrive:
    stale_s = 0.3

    def __init__(self, settings: DirectSettings, platform: Platform) -> None:
        self.brake_test_s = max(1.0, 4 * settings.coil_time_s)
        self.wants_power = False
        self.disobeys = False
        self._settings = settings
        self._platform = platform
        self._loop = ForceLoop(settings.brake_peak_n, settings.brake_peak_kmh, settings.coil_time_s)
        self._speed = PulseSpeed(settings.roller_diameter_mm, settings.pulses_per_turn)
        self._opened = ExitStack()
        self._reading = RawRollers(0.0, 0.0, 0.0)
        self._silent = False
        self._misses = 0
        self._duty = 0.0
        self._driven_s = self._strong_s = 0.0

    def open(self, pins: Pins) -> None:
        settings, platform = self._settings, self._platform
        self._pins = pins
        with ExitStack() as opened:
            self._pwm = opened.enter_context(closing(self._open_pwm()))
            with _opening("pulse input (dyno.gpio_chip, dyno.pulse_pin)"):
                edges = platform.open_edges(settings.gpio_chip, settings.pulse_pin)
            self._edges = opened.enter_context(closing(edges))
            with _opening("load cell (dyno.i2c_bus)"):
                bus = opened.enter_context(closing(platform.open_i2c(settings.i2c_bus)))
            self._load_cell = LoadCell(bus, settings.adc_address, settings.adc_input)
            self._opened = opened.pop_all()

    def close(self) -> None:
        self._opened.close()

    def health(self) -> Health:
        port = f"/dev/i2c-{self._settings.i2c_bus}"
        return Health(LinkState.SILENT if self._silent else LinkState.OK, port, self._misses)

    async def run(self) -> None:
        """All of its work is done in the machinery's tick."""
        await asyncio.Event().wait()

    async def release_from_cold(self) -> None:
        """Setting up the pins has stopped the motor."""
        self._open_pwm().close()

    def read(self, now_s: float) -> RawRollers | None:
        speed_kmh = self._speed.update(now_s, *self._edges.read())
        brake_n = self._load_cell.read_n(now_s)
        if brake_n is None:
            self._misses += self._reading.at_s > 0
            self._silent = now_s - self._reading.at_s > self.stale_s
            return None
        self._silent = False
        self._reading = RawRollers(now_s, speed_kmh, brake_n)
        return self._reading

    def drive(self, now_s: float, orders: Orders) -> None:
        reading = self._reading
        step_s, self._driven_s = now_s - self._driven_s, now_s
        # Without a new reading the loop is blind, and lets the coil fade rather than guess.
        controlled = orders.brake in (Brake.FORCE, Brake.POWER) and reading.at_s == now_s
        wanted_n = orders.brake_n if controlled else 0.0
        duty = self._loop.step(wanted_n, reading.brake_n, reading.speed_kmh, step_s)
        if orders.brake is Brake.TEST:
            duty = 1.0
        self.wants_power = orders.motor or orders.brake is not Brake.RELEASED
        self._pins.motor.set(orders.motor)
        self._switch_lift(orders.lift)
        if duty != self._duty:
            self._pwm.set_duty(duty)
            self._duty = duty

        # A stuck load cell would have the loop drive the brake flat out, and no overload show.
        expected_n = self._loop.expected_n
        judged = wanted_n > 0 and expected_n > JUDGED_FROM_SHARE * self._settings.brake_peak_n
        if not judged or reading.brake_n >= WEAKEST_SHARE * expected_n:
            self._strong_s = now_s
        self.disobeys = now_s - self._strong_s > MAY_BE_WEAK_S

    def _switch_lift(self, lift: Lift) -> None:
        up, down = self._pins.lift_up, self._pins.lift_down
        if lift is Lift.UP:
            down.set(False)
            up.set(True)
        else:
            up.set(False)
            down.set(lift is Lift.DOWN)

    def _open_pwm(self) -> Pwm:
        settings = self._settings
        with _opening("PWM (dyno.pwm_chip, dyno.pwm_channel)"):
            return self._platform.open_pwm(settings.pwm_chip, settings.pwm_channel, settings.pwm_hz)
