"""The Fuli FLA-502. Its one-byte protocol is also the core of the NHA-503's."""

import asyncio
import struct
from typing import ClassVar

from hw.analyzers.analyzer import (
    ROUTINE_POLL_S,
    Analyzer,
    GasPath,
    is_possible_gas,
    is_possible_weather,
)
from hw.frames import ACK, fixed_frame, sum_byte
from hw.readings import GasReading

READ, READ_WEATHER, LEAK_CHECK, ZERO = b"\x01", b"\x02", b"\x07", b"\x08"
PATHS = {
    GasPath.AMBIENT: b"\x03",
    GasPath.PROBE: b"\x04",
    GasPath.BACK_FLUSH: b"\x05",
    GasPath.STOP: b"\x06",
}
GOOD, FAILED, RUNNING = b"\x00", b"\x01", b"\x05"
LOW_FLOW = 8888

GASES = struct.Struct(">x8hBh")
WEATHER = struct.Struct(">x3h")


def _is_reading(frame: bytes) -> bool:
    hc, _, co2, o2, no, rpm, *_ = GASES.unpack_from(frame)
    return frame[-1:] == sum_byte(frame[:-1]) and is_possible_gas(hc, co2 / 100, o2 / 100, no, rpm)


def _is_weather(frame: bytes) -> bool:
    ambient, barometer, humidity = WEATHER.unpack_from(frame)
    possible = is_possible_weather(ambient / 10, humidity / 10, barometer / 10)
    return frame[-1:] == sum_byte(frame[:-1]) and possible


READING_REPLY = fixed_frame(ACK, GASES.size + 1, _is_reading)
WEATHER_REPLY = fixed_frame(ACK, WEATHER.size + 1, _is_weather)


class Fla502(Analyzer):
    paths = frozenset(PATHS)
    co_counts_per_pct: ClassVar[int] = 1000
    cell_flags: ClassVar[dict[str, int]] = {}

    _weather: tuple[int, ...]

    async def _read(self) -> GasReading:
        frame = await self.link.poll(READ, READING_REPLY)
        hc, co, co2, o2, no, rpm, oil, flow, flags, own_lambda = GASES.unpack_from(frame)
        ambient, barometer, humidity = self._weather
        self.aged_cells = tuple(cell for cell, bit in self.cell_flags.items() if flags & bit)
        return GasReading(
            at_s=asyncio.get_running_loop().time(),
            hc_ppm=hc,
            co_pct=co / self.co_counts_per_pct,
            co2_pct=co2 / 100,
            o2_pct=o2 / 100,
            no_ppm=no,
            rpm=rpm,
            oil_c=oil / 10,
            ambient_c=ambient / 10,
            humidity_pct=humidity / 10,
            pressure_kpa=barometer / 10,
            own_lambda=own_lambda / 100,
            low_flow=flow == LOW_FLOW,
        )

    async def _read_slowly_changing(self) -> None:
        self._weather = WEATHER.unpack_from(await self.link.poll(READ_WEATHER, WEATHER_REPLY))

    async def _select(self, path: GasPath) -> None:
        await self._one_of(PATHS[path], ACK)

    async def _zero(self) -> bool:
        return await self._afresh(ZERO)

    async def _leak_check(self) -> bool:
        return await self._afresh(LEAK_CHECK)

    async def _afresh(self, request: bytes) -> bool:
        """The first answer does not count: it may be the outcome of a run that was abandoned."""
        await self._one_of(request, GOOD, FAILED, RUNNING)
        return await self._see_through(request)

    async def _see_through(self, request: bytes) -> bool:
        while True:
            answer = await self._one_of(request, GOOD, FAILED, RUNNING)
            if answer != RUNNING:
                return answer == GOOD
            await asyncio.sleep(ROUTINE_POLL_S)

    async def _one_of(self, request: bytes, *answers: bytes) -> bytes:
        """A bare byte has no checksum, so it counts only if it comes alone."""
        return await self.link.insist(
            request, lambda data: slice(0, 1) if data in answers else None, then_quiet=True
        )
