"""The simulator's `Platform`: what the real drivers open instead of the machine."""

import asyncio
import errno
from typing import TYPE_CHECKING

from hw.platform import Edges, Gpio, I2cBus, Pwm
from hw.settings import DirectSettings
from hw.sim.cable import Cable
from hw.sim.direct import CoilPwm, RollerPulses
from hw.sim.gpio import SimGpio

if TYPE_CHECKING:
    from hw.sim.lane import SimLane


class _MemoryPort(asyncio.WriteTransport):
    """An open serial port, with no operating system in between."""

    def __init__(self, cable: Cable, baud: int, protocol: asyncio.Protocol) -> None:
        super().__init__()
        self._cable = cable
        self._protocol = protocol
        self._understood = baud == cable.baud
        self._open = True

    def write(self, data: bytes | bytearray | memoryview) -> None:
        if self._open and self._understood:
            self._cable.instrument(bytes(data))

    def deliver(self, data: bytes) -> None:
        self._protocol.data_received(data if self._understood else b"\xf8" * len(data))

    def unplugged(self) -> None:
        self._end(OSError(errno.EIO, "Input/output error"))

    def is_closing(self) -> bool:
        return not self._open

    def close(self) -> None:
        self._end(None)

    def abort(self) -> None:
        self._end(None)

    def _end(self, error: OSError | None) -> None:
        if self._open:
            self._open = False
            self._cable.host = None
            asyncio.get_running_loop().call_soon(self._protocol.connection_lost, error)


class SimPlatform:
    """Serial ports in memory. Like the machine, it has only what the lane was built with."""

    def __init__(self, lane: "SimLane") -> None:
        self._lane = lane
        self._cables = {url: lane.cables[role] for role, url in lane.settings.ports().items()}

    def has_port(self, url: str) -> bool:
        return url in self._cables and self._cables[url].plugged

    async def open_serial(
        self, url: str, baud: int, protocol: asyncio.Protocol
    ) -> asyncio.WriteTransport:
        if not self.has_port(url):
            raise FileNotFoundError(errno.ENOENT, "No such file or directory", url)
        cable = self._cables[url]
        if cable.host:
            raise OSError(errno.EBUSY, "Device or resource busy", url)
        cable.host = port = _MemoryPort(cable, baud, protocol)
        protocol.connection_made(port)
        return port

    def gpio(self) -> Gpio:
        """The module as a new process finds it: nothing set up, and the pins as they were."""
        return SimGpio(self._lane.panel)

    def open_i2c(self, bus: int) -> I2cBus:
        if self._direct().i2c_bus != bus or self._lane.adc is None:
            raise FileNotFoundError(errno.ENOENT, "No such file or directory", f"/dev/i2c-{bus}")
        return self._lane.adc

    def open_pwm(self, chip: int, channel: int, frequency_hz: int) -> Pwm:
        dyno = self._direct()
        if (chip, channel) != (dyno.pwm_chip, dyno.pwm_channel):
            raise FileNotFoundError(errno.ENOENT, "No such PWM channel", f"pwmchip{chip}")
        pwm = CoilPwm(self._lane.rollers)
        pwm.set_duty(0.0)
        return pwm

    def open_edges(self, chip: int, pin: int) -> Edges:
        dyno = self._direct()
        if (chip, pin) != (dyno.gpio_chip, dyno.pulse_pin):
            raise OSError(errno.EINVAL, "No pulses are wired there", f"gpiochip{chip} line {pin}")
        return RollerPulses(self._lane.rollers, dyno, asyncio.get_running_loop().time)

    def _direct(self) -> DirectSettings:
        dyno = self._lane.settings.dyno
        if not isinstance(dyno, DirectSettings):
            raise FileNotFoundError(errno.ENOENT, "This lane has no direct-drive dynamometer")
        return dyno
