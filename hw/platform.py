"""The one door to the machine. `hw.pi.platform` is the real one; the simulator has another."""

import asyncio
from collections.abc import Callable, Sequence
from typing import Protocol


class Gpio(Protocol):
    """The part of the `RPi.GPIO` module that the lane uses. rpi-lgpio offers the same."""

    BCM: int
    IN: int
    OUT: int
    PUD_UP: int
    PUD_DOWN: int
    BOTH: int

    def setwarnings(self, state: bool, /) -> None: ...

    def setmode(self, mode: int, /) -> None: ...

    def setup(
        self, channel: int, direction: int, /, pull_up_down: int = ..., initial: int = ...
    ) -> None: ...

    def input(self, channel: int, /) -> int: ...

    def output(self, channel: int, value: int, /) -> None: ...

    def add_event_detect(
        self, channel: int, edge: int, /, callback: Callable[[int], None] = ...
    ) -> None: ...

    def remove_event_detect(self, channel: int, /) -> None: ...


class I2cBus(Protocol):
    """The part of `smbus2.SMBus` that the lane uses. A device that is away raises `OSError`."""

    def read_i2c_block_data(self, address: int, register: int, length: int, /) -> list[int]: ...

    def write_i2c_block_data(self, address: int, register: int, data: Sequence[int], /) -> None: ...

    def close(self) -> None: ...


class Pwm(Protocol):
    """A hardware PWM channel. It keeps its duty after `close`, and after the process dies."""

    def set_duty(self, duty: float, /) -> None:
        """From 0 to 1."""

    def close(self) -> None: ...


class Edges(Protocol):
    """The rising edges of one pin."""

    def read(self) -> tuple[int, float]:
        """How many there have been, and when the last one came, on the event loop's clock."""

    def close(self) -> None: ...


class Platform(Protocol):
    """Whatever cannot be opened raises `OSError`, but for `gpio`."""

    def has_port(self, url: str) -> bool:
        """False only for a port that is known not to be there."""

    async def open_serial(
        self, url: str, baud: int, protocol: asyncio.Protocol
    ) -> asyncio.WriteTransport:
        """Connect `protocol` to a port, 8N1.

        The lane calls the transport's `write`, `close` and `abort`, and expects calls of
        `data_received` and `connection_lost`.
        """

    def gpio(self) -> Gpio:
        """Raises `InstrumentError` where there is none."""

    def open_i2c(self, bus: int) -> I2cBus: ...

    def open_pwm(self, chip: int, channel: int, frequency_hz: int) -> Pwm:
        """The channel, running at zero duty."""

    def open_edges(self, chip: int, pin: int) -> Edges: ...
