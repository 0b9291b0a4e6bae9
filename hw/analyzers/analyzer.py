"""What every five-gas analyzer offers. A model supplies only its own bytes."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from typing import ClassVar

from hw.instrument import Feed, Health, InstrumentError
from hw.link import NoReply, SerialLink
from hw.platform import Platform
from hw.readings import GasReading

POLL_S = 0.2
POLLS_PER_SLOW_POLL = 5
# After a silence this long the analyzer may have been off, and have forgotten its gas path.
FORGETFUL_S = 3.0
ROUTINE_POLL_S = 0.5
ROUTINE_LIMIT_S = 180.0


class GasPath(StrEnum):
    PROBE = "probe"
    AMBIENT = "ambient"
    BACK_FLUSH = "back_flush"
    STOP = "stop"
    SPAN_GAS = "span_gas"
    CHECK_GAS = "check_gas"


@dataclass(frozen=True)
class SpanGas:
    """A bottle's certificate values."""

    propane_ppm: float
    co_pct: float
    co2_pct: float
    no_ppm: float


def is_possible_gas(
    hc_ppm: float, co2_pct: float, o2_pct: float, no_ppm: float, rpm: float
) -> bool:
    """A checksum of one byte lets one torn frame in 256 through, so its values must be sane too."""
    shares_fit = -5 < co2_pct < 30 and -5 < o2_pct < 30
    return shares_fit and hc_ppm > -2000 and -2000 < no_ppm < 15_000 and 0 <= rpm < 20_000


def is_possible_weather(ambient_c: float, humidity_pct: float, pressure_kpa: float) -> bool:
    return -60 < ambient_c < 100 and 0 <= humidity_pct < 120 and 0 <= pressure_kpa < 150


class Analyzer(ABC):
    """Commands raise `InstrumentError` if they are not taken.

    `readings` come five times a second, but not during a zero, a leak check or a span. After one
    of those the gas path is the analyzer's own choice: `select` the next.
    """

    baud: ClassVar[int] = 9600
    paths: ClassVar[frozenset[GasPath]]  # a bottle whose path is missing is connected by hand
    can_span: ClassVar[bool] = False  # otherwise it is spanned at its own keypad
    reports_warm_up: ClassVar[bool] = False

    def __init__(self, platform: Platform, port: str, pef: float) -> None:
        self.readings: Feed[GasReading] = Feed()
        self.warming: bool | None = None  # None: it has not said, or this model never does
        self.aged_cells: tuple[str, ...] = ()  # "o2" and "no", where the model tells
        self.path: GasPath | None = None
        self.link = SerialLink(platform, "analyzer", port, self.baud)
        self._configured_pef = pef
        self._path_in_doubt = False
        self._turn = asyncio.Lock()

    @abstractmethod
    async def _read(self) -> GasReading: ...

    @abstractmethod
    async def _read_slowly_changing(self) -> None:
        """Once a second, and before the first `_read`: status, weather and the like."""

    @abstractmethod
    async def _select(self, path: GasPath) -> None: ...

    @abstractmethod
    async def _zero(self) -> bool: ...

    @abstractmethod
    async def _leak_check(self) -> bool: ...

    async def _span(self, gas: SpanGas) -> bool:
        raise InstrumentError("this analyzer is spanned at its own keypad")

    async def pef(self) -> float:
        """Hexane per propane: the analyzer's own word if it has one, else the config's."""
        return self._configured_pef

    def health(self) -> Health:
        return self.link.health()

    async def select(self, path: GasPath) -> None:
        """If this fails, the path is still selected as soon as the analyzer answers again."""
        if path not in self.paths:
            raise InstrumentError(f"this analyzer has no command for its {path} path")
        async with self._turn:
            self.path, self._path_in_doubt = path, True
            await self._select(path)
            self._path_in_doubt = False

    async def zero(self) -> bool:
        """Whether the analyzer found its zero."""
        return await self._routine("zero", self._zero)

    async def leak_check(self) -> bool:
        """Whether the analyzer reports tight. The probe must be capped."""
        return await self._routine("leak check", self._leak_check)

    async def span(self, gas: SpanGas) -> bool:
        """Whether the analyzer took the span. The bottle's gas must be flowing."""
        return await self._routine("span", lambda: self._span(gas))

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self.link.run())
            await self._poll()

    async def _routine(self, name: str, steps: Callable[[], Awaitable[bool]]) -> bool:
        async with self._turn:
            self.path = None
            try:
                async with asyncio.timeout(ROUTINE_LIMIT_S):
                    return await steps()
            except TimeoutError:
                raise InstrumentError(
                    f"the analyzer did not finish its {name} in {ROUTINE_LIMIT_S:.0f} s"
                ) from None

    async def _poll(self) -> None:
        loop = asyncio.get_running_loop()
        due_s = heard_s = loop.time()
        polls = 0
        while True:
            async with self._turn:
                with suppress(NoReply):
                    if polls % POLLS_PER_SLOW_POLL == 0:
                        await self._read_slowly_changing()
                    self.readings.publish(await self._read())
                    polls += 1
                    heard_s = loop.time()
                    if self._path_in_doubt and self.path:
                        await self._select(self.path)
                    self._path_in_doubt = False
            now_s = loop.time()
            if now_s - heard_s > FORGETFUL_S:
                self._path_in_doubt, self.warming, polls = True, None, 0
            due_s = max(due_s + POLL_S, now_s)
            await asyncio.sleep(due_s - now_s)
