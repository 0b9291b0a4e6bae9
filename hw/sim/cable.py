"""A serial cable between an instrument and whatever host is attached, and what befalls one."""

import asyncio
from collections.abc import Callable
from random import Random
from struct import pack
from typing import Protocol

BITS_PER_BYTE = 10  # 8N1
TURNAROUND_S = 0.005


class Host(Protocol):
    """The Pi's end."""

    def deliver(self, data: bytes) -> None: ...

    def unplugged(self) -> None: ...


class Cable:
    def __init__(self, baud: int, chance: Random) -> None:
        self.baud = baud
        self.instrument: Callable[[bytes], None] = lambda data: None
        self.host: Host | None = None
        self.on_plugged: Callable[[], None] | None = None
        self.plugged = True
        self.silent = False  # the instrument still hears, but nothing comes back
        self._loop = asyncio.get_running_loop()
        self._chance = chance
        self._noisy_until_s = -1.0
        self._free_at_s = 0.0

    def pull(self) -> None:
        """Take the adapter out of its USB socket: the port vanishes."""
        self.plugged = False
        host, self.host = self.host, None
        if host:
            host.unplugged()

    def plug(self) -> None:
        if not self.plugged:
            self.plugged = True
            if self.on_plugged:
                self.on_plugged()

    def disturb(self, duration_s: float) -> None:
        """A burst of interference garbles what the host receives, and adds bytes of its own."""
        self._noisy_until_s = self._loop.time() + duration_s
        self.send(self._chance.randbytes(12))

    def reply(self, data: bytes, after_s: float = TURNAROUND_S) -> None:
        """Send once the instrument has thought and the bytes have crossed, after any before."""
        start_s = max(self._loop.time() + after_s, self._free_at_s)
        self._free_at_s = start_s + len(data) * BITS_PER_BYTE / self.baud
        self._loop.call_at(self._free_at_s, self.send, data)

    def send(self, data: bytes) -> None:
        if self.host and not self.silent:
            if self._loop.time() < self._noisy_until_s:
                data = self._garble(data)
            self.host.deliver(data)

    def _garble(self, data: bytes) -> bytes:
        chance = self._chance
        at = chance.randrange(len(data))
        lost, added = chance.randint(0, 4), chance.randint(1, 8)
        return data[:at] + chance.randbytes(added) + data[at + lost :]


def words(*values: float) -> bytes:
    """Signed big-endian words, each held within its range."""
    return pack(f">{len(values)}h", *(max(-0x8000, min(0x7FFF, round(v))) for v in values))


def with_sum(data: bytes) -> bytes:
    return data + bytes([sum(data) & 0xFF])
