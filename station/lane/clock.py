"""The lane's calendar time, and how far to believe it. Deadlines never use it."""

import asyncio
import ctypes
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Literal, Self

from station.records.entries import Entry
from station.records.journal import Journal

TimeSource = Literal["network", "rtc"]

NEVER_SET = "never_set"
WENT_BACKWARDS = "went_backwards"

EARLIEST = datetime(2026, 1, 1, tzinfo=UTC)  # this software is younger
LATEST = datetime(2100, 1, 1, tzinfo=UTC)
TOLERANCE_S = 5.0  # a first time sync may step back this far without meaning anything
RTC = Path("/sys/class/rtc/rtc0/since_epoch")
TIMEX_BYTES = 512  # more than any platform's struct timex
TIME_ERROR = 5


def time_source() -> TimeSource | None:
    """What keeps the system's clock right, if anything does."""
    # With no mode bits set, adjtimex only reports whether a time daemon disciplines the clock.
    if 0 <= ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(TIMEX_BYTES)) < TIME_ERROR:
        return "network"
    try:
        # A hardware clock without its battery starts again from 1970 or 2000.
        return "rtc" if int(RTC.read_text()) >= EARLIEST.timestamp() else None
    except (OSError, ValueError):
        return None


def _loop_time_s() -> float:
    return asyncio.get_running_loop().time()


class LaneClock:
    """The system's time, or a supervisor's correction of it.

    The controller may not set the system's clock, so a correction is an offset. It lasts until
    the controller stops or the system's clock is itself stepped.
    """

    def __init__(
        self,
        wall_s: Callable[[], float],
        source: Callable[[], TimeSource | None],
        last: Entry | None = None,
    ) -> None:
        self._wall_s = wall_s
        self._source = source
        self._latest_s = last.at.timestamp() if last else 0.0
        self._went_back = last is not None and last.clock_doubt == WENT_BACKWARDS
        self._sourced = False
        self._set_epoch_s: tuple[float, float] | None = None  # lane and system, at loop time zero

    @classmethod
    def of(cls, journal: Journal) -> Self:
        """A simulated lane resumes from its last entry or from now, whichever is later."""
        last = journal.reader.sound(journal.reader.last_seq())
        if not journal.simulated:
            return cls(time.time, time_source, last)
        now = datetime.now(UTC)
        return cls.simulated(max(now, last.at) if last else now)

    @classmethod
    def simulated(cls, start: datetime) -> Self:
        """Runs on from `start` with the running event loop, at whatever pace that has."""
        epoch_s = start.timestamp() - _loop_time_s()
        loop = asyncio.get_running_loop()
        return cls(lambda: epoch_s + loop.time(), lambda: "rtc")

    def now(self) -> datetime:
        now_s = self._wall_s()
        if self._set_epoch_s:
            lane_s, system_s = (epoch_s + _loop_time_s() for epoch_s in self._set_epoch_s)
            if abs(now_s - system_s) <= TOLERANCE_S:
                now_s = lane_s
            else:
                self._set_epoch_s = None
        if now_s < self._latest_s - TOLERANCE_S:
            self._went_back = True
        self._latest_s = max(self._latest_s, now_s)
        return datetime.fromtimestamp(round(now_s, 3), UTC).astimezone()

    def set(self, now: datetime) -> None:
        """A supervisor vouches for the time, which ends any doubt."""
        self._set_epoch_s = (now.timestamp() - _loop_time_s(), self._wall_s() - _loop_time_s())
        self._latest_s = now.timestamp()
        self._went_back = False

    @property
    def trusted(self) -> bool:
        """A hardware clock or network time has set the system's clock since it booted."""
        self._sourced = self._sourced or self._source() is not None
        return self._sourced

    @property
    def doubt(self) -> str | None:
        """The code that marks each entry written now, or `None`."""
        now = self.now()
        if self._went_back:
            # Time that merely passes the last entry again is as wrong as it was.
            caught_up = now >= datetime.fromtimestamp(self._latest_s, UTC) - timedelta(seconds=1)
            self._went_back = not (caught_up and self._source() == "network")
        if not EARLIEST <= now < LATEST:
            return NEVER_SET
        if self._went_back:
            return WENT_BACKWARDS
        return None if self._set_epoch_s or self.trusted else NEVER_SET
