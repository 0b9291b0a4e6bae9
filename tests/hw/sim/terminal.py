"""Talks to a simulated instrument byte by byte, with no driver in between."""

import asyncio
import functools
from contextlib import asynccontextmanager

from hw.sim.clock import run_virtual
from hw.sim.gas import Weather
from hw.sim.lane import SimLane
from hw.sim.settings import sim_settings

FAIR = Weather(ambient_c=25.0, humidity_pct=55.0, pressure_kpa=101.3)


def virtual(test):
    """Runs an async test on the virtual clock."""

    @functools.wraps(test)
    def run(*args, **kwargs):
        run_virtual(test(*args, **kwargs))

    return run


class Terminal(asyncio.Protocol):
    def __init__(self):
        self.received = bytearray()
        self.lost = []

    def data_received(self, data):
        self.received += data

    def connection_lost(self, error):
        self.lost.append(error)

    async def open(self, lane, role, baud=None):
        url = lane.settings.ports()[role]
        self.port = await lane.platform.open_serial(url, baud or lane.cables[role].baud, self)
        return self

    async def ask(self, request, wait_s=0.08):
        """Hex or bytes in; whatever came in that time out."""
        self.received.clear()
        self.port.write(bytes.fromhex(request) if isinstance(request, str) else request)
        await asyncio.sleep(wait_s)
        return bytes(self.received)


@asynccontextmanager
async def connected(role, *, ideal=True, **settings):
    with SimLane(sim_settings(**settings), ideal=ideal, weather=FAIR) as lane:
        yield lane, await Terminal().open(lane, role)


async def keep_relay_closed(lane, seconds):
    for _ in range(round(seconds * 5)):
        lane.rollers.heartbeat()
        await asyncio.sleep(0.2)
