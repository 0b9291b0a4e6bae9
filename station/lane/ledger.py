"""The journal as the event loop sees it: stamped by the lane's clock, written by one thread."""

import asyncio
import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from typing import TypeVar

from procedures.messages import BadInput
from station.lane.clock import LaneClock
from station.records.entries import Body, Entry, Event
from station.records.journal import Journal

log = logging.getLogger(__name__)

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

    async def note(self, event: Event, user: str | None = None) -> None:
        """For what must go on even on a full disk, such as letting a vehicle off the rollers."""
        try:
            await self.append(event, user)
        except (OSError, BadInput) as error:
            log.error("Cannot journal %s: %s", event.name, error)

    async def set_clock(self, now: datetime, supervisor: str) -> None:
        """The clock changes only once the journal holds the change."""
        change = Event("clock_set", {"was": self.clock.now().isoformat(), "now": now.isoformat()})
        await self.write(lambda: self.journal.append(change, at=now, user=supervisor))
        self.clock.set(now)

    async def write(self, work: Callable[[], Outcome]) -> Outcome:
        """Do disk work in turn, off the loop. Work once asked for is done, even if cancelled."""
        return await asyncio.shield(self.submit(work))

    def submit(self, work: Callable[[], Outcome]) -> asyncio.Future[Outcome]:
        return asyncio.get_running_loop().run_in_executor(self._writer, work)

    def close(self) -> None:
        self._writer.shutdown()
