"""The Mingquan MQW-50A."""

import asyncio
import struct

from hw.analyzers.analyzer import (
    ROUTINE_POLL_S,
    Analyzer,
    GasPath,
    is_possible_gas,
    is_possible_weather,
)
from hw.frames import ACK, fixed_frame, negated_sum_byte
from hw.instrument import InstrumentError
from hw.link import Framer
from hw.readings import GasReading

READ, STATUS, LEAK_CHECK, ZERO = 0x60, 0x61, 0x66, 0x67
PATHS = {
    GasPath.PROBE: 0x7B,
    GasPath.AMBIENT: 0x7C,
    GasPath.BACK_FLUSH: 0x80,
    GasPath.STOP: 0x78,
    GasPath.SPAN_GAS: 0x7E,
    GasPath.CHECK_GAS: 0x7F,
}
# Either is acknowledged with either's code.
PUMPS = (PATHS[GasPath.PROBE], PATHS[GasPath.AMBIENT])

# The status reply's bytes 3 to 5, as one big-endian number.
WARMING, LEAK_TESTING, ZEROING, LOW_FLOW = 0x01_0000, 0x10_0000, 0x40_0000, 0x80_0000
BUSY = 0x00_8000
LEAK_FAILED, ZERO_FAILED = 0x01, 0x04

READING = struct.Struct(">3x12hx")
POLLS_TO_BEGIN = 10


def request(command: int) -> bytes:
    head = bytes([0x02, command, 0x03])
    return head + negated_sum_byte(head)


def reply(command: int, length: int) -> Framer:
    return fixed_frame(ACK + bytes([command, length - 1]), length, lambda f: sum(f) % 256 == 0)


def acknowledgement(command: int) -> Framer:
    if command not in PUMPS:
        return reply(command, 4)
    first, second = (reply(pump, 4) for pump in PUMPS)
    return lambda data: first(data) or second(data)


def _is_reading(frame: bytes) -> bool:
    co2, _, hc, no, o2, humidity, _, ambient, rpm, _, _, barometer = READING.unpack(frame)
    return (
        sum(frame) % 256 == 0
        and is_possible_gas(hc, co2 / 100, o2 / 100, no, rpm)
        and is_possible_weather(ambient / 10, humidity / 10, barometer / 10)
    )


READ_EXCHANGE = request(READ), fixed_frame(ACK + bytes([READ, 0x1B]), READING.size, _is_reading)
STATUS_EXCHANGE = request(STATUS), reply(STATUS, 11)


class Mqw50a(Analyzer):
    paths = frozenset(PATHS)
    reports_warm_up = True

    _status = 0

    async def _read(self) -> GasReading:
        frame = await self.link.poll(*READ_EXCHANGE)
        co2, co, hc, no, o2, humidity, oil, ambient, rpm, _, own_lambda, barometer = READING.unpack(
            frame
        )
        return GasReading(
            at_s=asyncio.get_running_loop().time(),
            hc_ppm=hc,
            co_pct=co / 100,
            co2_pct=co2 / 100,
            o2_pct=o2 / 100,
            no_ppm=no,
            rpm=rpm,
            oil_c=oil / 10,
            ambient_c=ambient / 10,
            humidity_pct=humidity / 10,
            pressure_kpa=barometer / 10,
            own_lambda=own_lambda / 1000,
            low_flow=bool(self._status & LOW_FLOW),
        )

    async def _read_slowly_changing(self) -> None:
        self._note_status(await self.link.poll(*STATUS_EXCHANGE))

    async def _select(self, path: GasPath) -> None:
        await self._command(PATHS[path])

    async def _zero(self) -> bool:
        return await self._see_through(ZERO, ZEROING, ZERO_FAILED)

    async def _leak_check(self) -> bool:
        return await self._see_through(LEAK_CHECK, LEAK_TESTING, LEAK_FAILED)

    async def _command(self, command: int) -> None:
        await self.link.insist(request(command), acknowledgement(command))

    async def _see_through(self, command: int, running: int, failed: int) -> bool:
        await self._command(command)
        # Until it is seen to run, the status still holds the outcome of the one before.
        for _ in range(POLLS_TO_BEGIN):
            if await self._has_status(running | BUSY):
                break
            await asyncio.sleep(ROUTINE_POLL_S)
        else:
            raise InstrumentError("the analyzer took the command but did not carry it out")
        while True:
            await asyncio.sleep(ROUTINE_POLL_S)
            if not await self._has_status(running | BUSY):
                # One that is warming was switched off in the middle.
                return not self._status & (failed | WARMING)

    async def _has_status(self, bits: int) -> bool:
        self._note_status(await self.link.insist(*STATUS_EXCHANGE))
        return bool(self._status & bits)

    def _note_status(self, frame: bytes) -> None:
        self._status = int.from_bytes(frame[3:6])
        self.warming = bool(self._status & WARMING)
