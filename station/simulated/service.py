"""The socket of `station simulate`: the Pi's header for a controller, and levers for a tester."""

import asyncio
import errno
from collections.abc import AsyncIterator, Callable
from contextlib import ExitStack, asynccontextmanager
from pathlib import Path
from typing import Any, cast

import msgspec

from hw.platform import Edges, I2cBus, Pwm
from hw.sim.cars import CARS
from hw.sim.cheats import Cheat, set_cheat
from hw.sim.defects import Defect, set_defect
from hw.sim.faults import Fault, set_fault
from hw.sim.lane import SimLane
from hw.sim.panel import SWITCHES
from station.lane.server import bound_socket
from station.simulated.remote import Reply, Request, Truth

MAX_REQUEST_BYTES = 4096


class Levers:
    """Each public method can be called by name through `Remote.call`."""

    def __init__(self, lane: SimLane) -> None:
        self._lane = lane

    def truth(self) -> Truth:
        lane, rollers = self._lane, self._lane.rollers
        return Truth(
            speed_kmh=rollers.speed_kmh,
            brake_n=rollers.brake_n,
            duty=rollers.duty,
            relay_closed=rollers.relay_closed,
            motor_running=rollers.motor_running,
            lift_position=lane.lift.position,
            lift_rising=lane.lift.rising,
            outputs=tuple(filter(lane.panel.is_on, lane.settings.gpio.wired())),
            estop_at_s=rollers.estop_at_s,
            released_at_s=rollers.released_at_s,
        )

    def switch(self, name: str, on: bool) -> None:
        if name not in SWITCHES:
            raise ValueError(f"the switches are {', '.join(SWITCHES)}")
        self._lane.panel.set(name, on)

    def press_start(self) -> None:
        self._lane.panel.press_start()

    def cable(self, role: str, plugged: bool) -> None:
        cable = self._lane.cables[role]
        (cable.plug if plugged else cable.pull)()

    def speed_sensor(self, scale: float) -> None:
        self._lane.rollers.speed_sensor_scale = float(scale)

    def load_cell(self, stuck_n: float | None) -> None:
        self._lane.rollers.load_cell_stuck_n = None if stuck_n is None else float(stuck_n)

    def hold(self, speed_kmh: float | None) -> None:
        self._lane.rollers.hold(None if speed_kmh is None else abs(speed_kmh))

    def arrive(self, car: str) -> None:
        self._lane.arrive(CARS[car])

    def leave(self) -> None:
        self._lane.leave()

    def fault(self, name: str, on: bool = True) -> None:
        set_fault(self._lane, Fault(name), on)

    def defect(self, name: str, present: bool = True) -> None:
        set_defect(self._lane, Defect(name), present)

    def cheat(self, name: str, on: bool = True) -> None:
        set_cheat(self._lane, Cheat(name), on)


class _Connection(Levers, asyncio.Protocol):
    _bus: I2cBus
    _pwm: Pwm
    _edges: Edges

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._unread = b""

    def data_received(self, data: bytes) -> None:
        *lines, self._unread = (self._unread + data).split(b"\n")
        try:
            for line in lines:
                request = msgspec.json.decode(line, type=Request)
                reply = self._answer(request)
                if request.wants_reply:
                    self._send(reply)
        except (msgspec.DecodeError, UnicodeError):
            self._transport.close()
        if len(self._unread) > MAX_REQUEST_BYTES:
            self._transport.close()

    def _answer(self, request: Request) -> Reply:
        try:
            return Reply(self._method(request.name)(*request.arguments))
        except OSError as error:
            return Reply(error=(error.errno or errno.EIO, error.strerror or ""))
        except (AttributeError, LookupError, TypeError, ValueError) as error:
            return Reply(error=(errno.EINVAL, f"{request.name}: {error}"))

    def _method(self, name: str) -> Callable[..., Any]:
        lever = name in vars(Levers) and not name.startswith("_")
        method: Callable[..., Any] = getattr(self, name if lever else f"_pi_{name}")
        return method

    def _send(self, reply: Reply) -> None:
        if not self._transport.is_closing():
            self._transport.write(msgspec.json.encode(reply) + b"\n")

    def _pi_level(self, pin: int) -> bool | None:
        return self._lane.panel.level(pin)

    def _pi_drive(self, pin: int, level: bool) -> None:
        self._lane.panel.drive(pin, level)

    def _pi_watch(self, pin: int) -> None:
        self._lane.panel.watch(pin, lambda level: self._send(Reply(level)))

    def _pi_open_i2c(self, bus: int) -> None:
        self._bus = self._lane.platform.open_i2c(bus)

    def _pi_i2c_read(self, address: int, register: int, length: int) -> list[int]:
        return self._bus.read_i2c_block_data(address, register, length)

    def _pi_i2c_write(self, address: int, register: int, data: list[int]) -> None:
        self._bus.write_i2c_block_data(address, register, data)

    def _pi_open_pwm(self, chip: int, channel: int, frequency_hz: int) -> None:
        self._pwm = self._lane.platform.open_pwm(chip, channel, frequency_hz)

    def _pi_set_duty(self, duty: float) -> None:
        self._pwm.set_duty(duty)

    def _pi_open_edges(self, chip: int, pin: int) -> None:
        self._edges = self._lane.platform.open_edges(chip, pin)

    def _pi_read_edges(self) -> tuple[int, float]:
        return self._edges.read()


@asynccontextmanager
async def serving_lane(lane: SimLane, path: Path) -> AsyncIterator[None]:
    """It needs the standard event loop, whose clock a controller in another process shares."""
    with ExitStack() as stack:
        loop, listener = asyncio.get_running_loop(), bound_socket(path, 0o600)
        stack.callback(path.unlink, missing_ok=True)
        server = await loop.create_unix_server(lambda: _Connection(lane), sock=listener)
        stack.callback(server.close)
        yield
