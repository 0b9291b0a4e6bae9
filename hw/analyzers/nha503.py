"""The Nanhua NHA-503: the FLA-502's frames with CO in other units, and a few more commands.

Commands 26 and 27 are never sent, since firmware versions disagree on them.
"""

import asyncio
import struct
from typing import ClassVar

from hw.analyzers.analyzer import ROUTINE_POLL_S, GasPath, SpanGas
from hw.analyzers.fla502 import GOOD, PATHS, READ_WEATHER, WEATHER_REPLY, Fla502
from hw.frames import ACK, sum_byte
from hw.instrument import InstrumentError

READ_PEF, OPEN_CHECK_GAS, CLOSE_CHECK_GAS = b"\x0d", b"\x20", b"\x21"
BEGIN_SPAN, DO_SPAN = b"\x09", b"\x0a"


def _pef_reply(data: bytes) -> slice | None:
    return slice(0, 2) if len(data) == 2 and 400 <= int.from_bytes(data) <= 700 else None


class Nha503(Fla502):
    paths = frozenset({*PATHS, GasPath.CHECK_GAS})
    can_span = True
    co_counts_per_pct = 100
    cell_flags: ClassVar[dict[str, int]] = {"o2": 0x01, "no": 0x02}

    _check_gas_may_flow = True  # a controller that crashed may have left it so

    async def pef(self) -> float:
        async with self._turn:
            word = await self.link.insist(READ_PEF, _pef_reply, then_quiet=True)
        return int.from_bytes(word) / 1000

    async def _select(self, path: GasPath) -> None:
        if path is GasPath.CHECK_GAS:
            await super()._select(GasPath.STOP)
            self._check_gas_may_flow = True
            await self._switch_valve(OPEN_CHECK_GAS)
        else:
            await self._close_check_gas()
            await super()._select(path)

    async def _zero(self) -> bool:
        await self._close_check_gas()
        return await super()._zero()

    async def _span(self, gas: SpanGas) -> bool:
        counts = (gas.propane_ppm, gas.co_pct * 100, gas.co2_pct * 100, gas.no_ppm)
        if not all(0 <= count <= 0x7FFF for count in counts):
            raise InstrumentError("the analyzer cannot take this bottle's values")
        values = struct.pack(">4h", *map(round, counts))
        await self._one_of(BEGIN_SPAN, ACK)
        # Sent once only: out of turn, each of these bytes would be taken for a command.
        await self.link.ask(
            values + sum_byte(values),
            lambda data: slice(0, 1) if data == GOOD else None,
            then_quiet=True,
        )
        return await self._see_through(DO_SPAN)

    async def _close_check_gas(self) -> None:
        if self._check_gas_may_flow:
            await self._switch_valve(CLOSE_CHECK_GAS)
            self._check_gas_may_flow = False

    async def _switch_valve(self, request: bytes) -> None:
        """No answer to these is documented, so one is neither needed nor in the way."""
        await self.link.insist(READ_WEATHER, WEATHER_REPLY)  # raises unless it is listening
        self.link.send(request)
        await asyncio.sleep(ROUTINE_POLL_S)
