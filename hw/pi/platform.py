"""The real machine."""

from importlib import import_module
from typing import cast

from smbus2 import SMBus

from hw.instrument import InstrumentError
from hw.pi.edges import KernelEdges, request_line
from hw.pi.pwm import SysfsPwm
from hw.pi.serial_ports import SerialPorts
from hw.platform import Edges, Gpio, I2cBus, Pwm


class PiPlatform(SerialPorts):
    def gpio(self) -> Gpio:
        try:
            return cast(Gpio, import_module("RPi.GPIO"))
        except ImportError:
            raise InstrumentError(
                "no GPIO library: on a Raspberry Pi install im-station[lgpio]; "
                "anywhere else try `station demo`"
            ) from None
        except (RuntimeError, OSError) as error:
            raise InstrumentError(f"the GPIO library does not work here: {error}") from None

    def open_i2c(self, bus: int) -> I2cBus:
        return SMBus(bus)

    def open_pwm(self, chip: int, channel: int, frequency_hz: int) -> Pwm:
        return SysfsPwm(chip, channel, frequency_hz)

    def open_edges(self, chip: int, pin: int) -> Edges:
        return KernelEdges(request_line(chip, pin))
