"""The journal as the event loop sees it: stamped by the lane's clock, written by one thread."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from station.lane.clock import LaneClock
from station.records.entries import Body, Entry
from station.records.journal import Journal

Outcome = TypeVar("Outcome")


class Ledger:
    def __init__(self, journal: Journal, clock: LaneClock) -> None:
        self.journal = journal
        self.reader = journal.reader
        self.clock = clock
        self._writer = ThreadPoolExecutor(max_workers=1, thread_name_prefix="journal")

    async def append(self, body: Body, user: str | None = None) -> Entry:
        """Returns once the entry is on the disk."""
        at, doubt = self.clock.now(), self.clock.doubt
        return await self.write(
            lambda: self.journal.append(body, at=at, clock_doubt=doubt, user=user)
        )

    async def write(self, work: Callable[[], Outcome]) -> Outcome:
        """Do disk work in turn, off the loop. Work once asked for is done, even if cancelled."""
        return await asyncio.shield(asyncio.get_running_loop().run_in_executor(self._writer, work))

    def close(self) -> None:
        self._writer.shutdown()
