"""What a direct-drive dynamometer has on the Pi's header: ADS1115, PWM and roller pulses."""

import errno
from collections.abc import Callable, Sequence
from math import pi

from hw.settings import DirectSettings
from hw.sim.rollers import Rollers

AMPLIFIER_ZERO_V, AMPLIFIER_V_PER_N, SUPPLY_V = 0.5, 0.0005, 3.3
RESULT, CONFIG = 0, 1
POWER_ON_CONFIG = 0x8583
START, SINGLE_SHOT = 0x8000, 0x0100
FULL_SCALES_V = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256, 0.256, 0.256)
DIFFERENTIAL_INPUTS = ((0, 1), (0, 3), (1, 3), (2, 3))
SUPPLY_LATE_S = 0.01  # the reference plant acts on a command one control tick later


class Ads1115:
    """An I2C bus with the load cell's converter on it."""

    def __init__(self, rollers: Rollers, settings: DirectSettings) -> None:
        self.connected = True
        self._rollers = rollers
        self._settings = settings
        self._config = POWER_ON_CONFIG
        self._result = 0

    def read_i2c_block_data(self, address: int, register: int, length: int, /) -> list[int]:
        self._acknowledge(address)
        if not self._config & SINGLE_SHOT:
            self._convert()
        word = self._config if register == CONFIG else self._result & 0xFFFF
        return list(word.to_bytes(2).ljust(length, b"\xff")[:length])

    def write_i2c_block_data(self, address: int, register: int, data: Sequence[int], /) -> None:
        self._acknowledge(address)
        if register == CONFIG:
            word = int.from_bytes(bytes(data[:2]))
            # Read back, the top bit says that no conversion is under way.
            self._config = word | START if word & SINGLE_SHOT else word & ~START
            if word & START:
                self._convert()

    def close(self) -> None:
        pass

    def _acknowledge(self, address: int) -> None:
        if not self.connected:
            self._config, self._result = POWER_ON_CONFIG, 0  # its supply is in the same cable
        if not self.connected or address != self._settings.adc_address:
            raise OSError(errno.EREMOTEIO, "Remote I/O error")

    def _convert(self) -> None:
        mux = self._config >> 12 & 7
        plus, minus = DIFFERENTIAL_INPUTS[mux] if mux < 4 else (mux - 4, None)
        wired = self._settings.adc_input
        cell_v = AMPLIFIER_ZERO_V + AMPLIFIER_V_PER_N * self._rollers.load_cell_n()
        volts = min(SUPPLY_V, max(0.0, cell_v)) * ((plus == wired) - (minus == wired))
        counts = round(volts / FULL_SCALES_V[self._config >> 9 & 7] * 0x8000)
        self._result = max(-0x8000, min(0x7FFF, counts))


class CoilPwm:
    def __init__(self, rollers: Rollers) -> None:
        self._rollers = rollers

    def set_duty(self, duty: float, /) -> None:
        if not 0 <= duty <= 1:
            raise OSError(errno.EINVAL, "Invalid argument")
        self._rollers.set_duty(duty, SUPPLY_LATE_S)

    def close(self) -> None:
        """The hardware keeps its duty."""


class RollerPulses:
    def __init__(
        self, rollers: Rollers, settings: DirectSettings, now: Callable[[], float]
    ) -> None:
        self._rollers = rollers
        self._now = now
        self._pitch_m = pi * settings.roller_diameter_mm / 1000 / settings.pulses_per_turn
        self._first, _ = rollers.pulses(self._pitch_m)
        self._count = 0
        self._edge_s = self._read_s = now()

    def read(self) -> tuple[int, float]:
        now_s = self._now()
        count, edge_s = self._rollers.pulses(self._pitch_m)
        if count - self._first != self._count:
            self._count, self._edge_s = count - self._first, max(self._read_s, edge_s)
        self._read_s = now_s
        return self._count, self._edge_s

    def close(self) -> None:
        pass
