"""The machine of a controller whose simulator is another process: `station simulate`.

Serial ports are pseudo-terminals. Pins, I2C and PWM are lines of JSON on a Unix socket. Like the
real ones they block for the moment that they take, and stay as they are when this process dies.
"""

import asyncio
import errno
import socket
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import msgspec

from hw.instrument import InstrumentError
from hw.pi.serial_ports import SerialPorts
from hw.platform import Edges, Gpio, I2cBus, Pwm
from hw.sim.gpio import SimGpio
from station.api.wire import socket_address

TIMEOUT_S = 10.0


class Request(msgspec.Struct, frozen=True, array_like=True):
    name: str
    arguments: tuple[str | int | float | bool | list[int] | None, ...] = ()
    wants_reply: bool = True


class Reply(msgspec.Struct, frozen=True, array_like=True):
    value: Any = None
    error: tuple[int, str] | None = None  # an errno, and why


class Truth(msgspec.Struct, frozen=True, kw_only=True):
    """What the lane is really doing. Times are on the system's monotonic clock."""

    speed_kmh: float
    brake_n: float
    duty: float  # as commanded, whether or not the coil has power
    relay_closed: bool
    motor_running: bool
    lift_position: float
    lift_rising: bool
    outputs: tuple[str, ...]  # the keys of `[gpio]` that are on
    estop_at_s: float | None
    released_at_s: float | None


class Remote:
    """One connection to the simulator. `station.simulated.service` lists what can be called."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        self._socket = socket.socket(socket.AF_UNIX)
        self._socket.settimeout(TIMEOUT_S)
        try:
            with socket_address(self.path.parent, self.path.name) as address:
                self._socket.connect(address)
        except OSError as error:
            self._socket.close()
            raise InstrumentError(
                f"simulator.socket {path} does not answer ({error.strerror}): "
                "start `station simulate` first"
            ) from None
        self._lines = self._socket.makefile("rb")
        self._decode = msgspec.json.Decoder(Reply).decode

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._lines.close()
        self._socket.close()

    def truth(self) -> Truth:
        return msgspec.convert(self.call("truth"), Truth)

    def call(self, name: str, *arguments: Any) -> Any:
        self._send(Request(name, arguments))
        return self._receive()

    def tell(self, name: str, *arguments: Any) -> None:
        """Call without waiting."""
        self._send(Request(name, arguments, wants_reply=False))

    def listen(self, on_news: Callable[[Any], None]) -> None:
        """Pass on whatever comes unasked, until either end closes."""
        with suppress(InstrumentError, OSError, ValueError):
            self._socket.settimeout(None)
            while True:
                on_news(self._receive())

    def _send(self, request: Request) -> None:
        try:
            self._socket.sendall(msgspec.json.encode(request) + b"\n")
        except OSError as error:
            raise self._lost() from error

    def _receive(self) -> Any:
        try:
            reply = self._decode(self._lines.readline())
        except (OSError, msgspec.DecodeError) as error:
            raise self._lost() from error
        if reply.error:
            raise OSError(*reply.error)
        return reply.value

    def _lost(self) -> InstrumentError:
        return InstrumentError(f"the simulator at {self.path} has stopped")


class _Header:
    def __init__(self, remote: Remote) -> None:
        self._remote = remote
        self._watches: dict[int, Remote] = {}

    def level(self, pin: int) -> bool | None:
        level: bool | None = self._remote.call("level", pin)
        return level

    def drive(self, pin: int, level: bool) -> None:
        self._remote.tell("drive", pin, level)

    def watch(self, pin: int, changed: Callable[[bool], None] | None) -> None:
        """Both GPIO libraries call back from a thread of their own, and so does this."""
        if pin in self._watches:
            self._watches.pop(pin).close()
        if changed:
            watch = self._watches[pin] = Remote(self._remote.path)
            watch.call("watch", pin)
            threading.Thread(target=watch.listen, args=(changed,), daemon=True).start()


class _Devices:
    """The I2C bus, the PWM channel and the pulse input: a lane has one of each."""

    def __init__(self, remote: Remote) -> None:
        self._remote = remote

    def read_i2c_block_data(self, address: int, register: int, length: int, /) -> list[int]:
        return list(self._remote.call("i2c_read", address, register, length))

    def write_i2c_block_data(self, address: int, register: int, data: Sequence[int], /) -> None:
        self._remote.call("i2c_write", address, register, list(data))

    def set_duty(self, duty: float, /) -> None:
        if not 0 <= duty <= 1:
            raise OSError(errno.EINVAL, "Invalid argument")
        self._remote.tell("set_duty", duty)

    def read(self) -> tuple[int, float]:
        count, at_s = self._remote.call("read_edges")
        return count, at_s

    def close(self) -> None:
        pass


class RemotePlatform:
    """Raises `InstrumentError` if no simulator listens at `path`."""

    def __init__(self, path: Path | str) -> None:
        self._remote = Remote(path)
        self._devices = _Devices(self._remote)
        self._serial = SerialPorts()

    def has_port(self, url: str) -> bool:
        return self._serial.has_port(url)

    async def open_serial(
        self, url: str, baud: int, protocol: asyncio.Protocol
    ) -> asyncio.WriteTransport:
        return await self._serial.open_serial(url, baud, protocol)

    def gpio(self) -> Gpio:
        return SimGpio(_Header(self._remote))

    def open_i2c(self, bus: int) -> I2cBus:
        self._remote.call("open_i2c", bus)
        return self._devices

    def open_pwm(self, chip: int, channel: int, frequency_hz: int) -> Pwm:
        self._remote.call("open_pwm", chip, channel, frequency_hz)
        return self._devices

    def open_edges(self, chip: int, pin: int) -> Edges:
        self._remote.call("open_edges", chip, pin)
        return self._devices
