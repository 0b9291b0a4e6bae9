"""The simulator as a process of its own, in real time, for a controller run by `station run`."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import msgspec

from station.api.commands import Watch
from station.api.state import Update
from station.api.wire import CONTROL_SOCKET, request_line, socket_address
from station.config import Config
from station.lane.service import told_to_stop
from station.simulated.attendant import Attendant
from station.simulated.service import serving_lane
from station.simulated.station import new_lane

RECONNECT_S = 0.2
MAX_UPDATE_BYTES = 4 * 1024 * 1024


async def simulate(
    config: Config, socket: Path, *, seed: int, attended: bool, when_ready: Callable[[], None]
) -> None:
    """Until SIGTERM or SIGINT. Controllers may come and go; the lane stays as they leave it."""
    stopping = told_to_stop()
    with new_lane(config, seed, ptys=True) as lane:
        async with serving_lane(lane, socket), asyncio.TaskGroup() as tasks:
            work = (
                [tasks.create_task(_attend(Attendant(lane), config.data_dir))] if attended else []
            )
            when_ready()
            await stopping.wait()
            for task in work:
                task.cancel()


async def _attend(attendant: Attendant, data_dir: Path) -> None:
    """The attendant watches the controller's socket, as a screen does."""
    while True:
        with suppress(OSError, msgspec.DecodeError):
            await _watch(attendant, data_dir)
        attendant.lose_sight()
        await asyncio.sleep(RECONNECT_S)


async def _watch(attendant: Attendant, data_dir: Path) -> None:
    with socket_address(data_dir, CONTROL_SOCKET) as address:
        reader, writer = await asyncio.open_unix_connection(address, limit=MAX_UPDATE_BYTES)
    try:
        decode = msgspec.json.Decoder(Update).decode
        writer.write(request_line(Watch()))
        async for line in reader:
            attendant.see(decode(line))
    finally:
        writer.close()
