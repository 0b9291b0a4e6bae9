"""What every instrument offers: a task of its own, a feed of readings and its health."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import StrEnum
from typing import Generic, Protocol, TypeVar

Reading = TypeVar("Reading")


class InstrumentError(Exception):
    """An instrument cannot be reached, or refused a command. The text says what to look at."""


class LinkState(StrEnum):
    OK = "ok"
    SILENT = "silent"  # the port is open and nothing sound arrives
    UNPLUGGED = "unplugged"  # the port cannot be opened


@dataclass(frozen=True)
class Health:
    state: LinkState
    port: str
    timeouts: int = 0
    noise_bytes: int = 0
    reconnects: int = 0
    frames: tuple[str, ...] = ()  # the last few, in hex, after > (sent) or < (received)


class Feed(Generic[Reading]):
    """The latest reading, and a call to each listener for every new one."""

    def __init__(self) -> None:
        self.latest: Reading | None = None
        self._listeners: list[Callable[[Reading], None]] = []

    def publish(self, reading: Reading) -> None:
        self.latest = reading
        for listener in self._listeners:
            listener(reading)

    @contextmanager
    def listening(self, listener: Callable[[Reading], None]) -> Iterator[None]:
        self._listeners.append(listener)
        try:
            yield
        finally:
            self._listeners.remove(listener)


class Instrument(Protocol):
    def health(self) -> Health: ...

    async def run(self) -> None:
        """Serve the instrument until cancelled, reconnecting whenever it is lost."""
