"""A serial line that outlasts noise, silence and a pulled cable."""

import asyncio
import logging
import math
from collections import deque
from collections.abc import Callable

from hw.instrument import Health, InstrumentError, LinkState
from hw.platform import Platform

log = logging.getLogger(__name__)

# Finds the first sound frame in what has arrived.
Framer = Callable[[bytes], slice | None]

REPLY_S = 2.5
POLL_AGAIN_S = 0.4
BETWEEN_BYTES_S = 0.1
SILENT_AFTER_S = 2.0
# A hung USB adapter often works again once its port has been closed and opened.
REOPEN_AFTER_S = 5.0
RETRY_OPEN_S = 0.5
MAX_BUFFER_BYTES = 4096
FRAMES_KEPT = 12


class NoReply(InstrumentError):
    pass


class SerialLink(asyncio.Protocol):
    """`ask` serves an instrument that answers; `on_bytes` serves one that streams."""

    def __init__(self, platform: Platform, name: str, port: str, baud: int) -> None:
        self.name = name
        self.on_bytes: Callable[[bytes], None] = self._collect
        self._platform = platform
        self._port = port
        self._baud = baud
        self._transport: asyncio.WriteTransport | None = None
        self._unplugged = False
        self._opened = asyncio.Event()
        self._lost = asyncio.Event()
        self._opened_s = 0.0
        self._unanswered_since_s: float | None = None
        self._missed = b"", -math.inf
        self._turn = asyncio.Lock()
        self._buffer = b""
        self._framer: Framer | None = None
        self._arrival: asyncio.Future[None] | None = None
        self._last_byte_s = 0.0
        self._frames: deque[tuple[str, bytes]] = deque(maxlen=FRAMES_KEPT)
        self._timeouts = self._noise_bytes = self._reconnects = 0
        self._silent = False
        self._mute = False  # the last request drew not one byte

    def health(self) -> Health:
        state = LinkState.SILENT if self._silent else LinkState.OK
        return Health(
            LinkState.UNPLUGGED if self._unplugged else state,
            self._port,
            self._timeouts,
            self._noise_bytes,
            self._reconnects,
            tuple(f"{way} {frame[:64].hex(' ')}" for way, frame in self._frames),
        )

    async def run(self) -> None:
        """Keep the port open until cancelled."""
        try:
            while True:
                self._lost.clear()
                if await self._open():
                    await self._lost.wait()
                    self._reconnects += 1
                await asyncio.sleep(RETRY_OPEN_S)
        finally:
            if self._transport:
                self._transport.close()
                self._transport = None

    async def opened(self, within_s: float) -> bool:
        try:
            async with asyncio.timeout(within_s):
                await self._opened.wait()
        except TimeoutError:
            return False
        return True

    def send(self, frame: bytes) -> bool:
        """False while the port is away."""
        if not self._transport:
            return False
        self._frames.append((">", frame))
        self._transport.write(frame)
        return True

    async def ask(
        self,
        request: bytes,
        framer: Framer,
        *,
        reply_s: float = REPLY_S,
        between_bytes_s: float = BETWEEN_BYTES_S,
        then_quiet: bool = False,
    ) -> bytes:
        """One exchange. With `then_quiet` the reply is judged only once the line is at rest."""
        async with self._turn:
            if not self._transport and not await self.opened(2 * RETRY_OPEN_S):
                raise NoReply(f"the {self.name}'s port {self._port} cannot be opened")
            loop = asyncio.get_running_loop()
            asked_s = loop.time()
            self._buffer = b""
            self._framer = None if then_quiet else framer
            self._arrival = arrival = loop.create_future()
            try:
                self.send(request)
                await self._reply(arrival, asked_s + reply_s, between_bytes_s)
            finally:
                self._arrival = None
            received = self._buffer
            self._mute = not received
            span = framer(received)
            frame = received[span] if span else b""
            self.discard(len(received) - len(frame))
            if not span:
                self._timeouts += 1
                self._missed = request, loop.time()
                self.missed(asked_s, loop.time())
                raise NoReply(f"the {self.name} on {self._port} does not answer")
            # An instrument that tells its status but never its readings is still silent.
            missed_request, missed_s = self._missed
            self.heard(frame, all_is_well=request == missed_request or asked_s - missed_s > 1.0)
            return frame

    async def poll(self, request: bytes, framer: Framer) -> bytes:
        """`ask`, for a request that is harmless to repeat and that the caller will repeat.

        Two whole time-outs in a row would draw a short silence out until it ends the test. So
        after the first, the wait is short. A slow reply is still heard, by a later poll.
        """
        return await self.ask(request, framer, reply_s=POLL_AGAIN_S if self._mute else REPLY_S)

    async def insist(self, request: bytes, framer: Framer, *, then_quiet: bool = False) -> bytes:
        """`ask`, again and again through a burst of noise."""
        loop = asyncio.get_running_loop()
        give_up_s = loop.time() + 2 * REPLY_S
        while True:
            try:
                return await self.ask(request, framer, then_quiet=then_quiet)
            except NoReply:
                if loop.time() >= give_up_s:
                    raise
            await asyncio.sleep(BETWEEN_BYTES_S)

    def heard(self, frame: bytes, *, all_is_well: bool = True) -> None:
        self._frames.append(("<", frame))
        if all_is_well:
            self.expect_nothing()

    def expect_nothing(self) -> None:
        """From now on, silence is no fault."""
        self._unanswered_since_s = None
        self._silent = False

    def discard(self, count: int) -> None:
        self._noise_bytes += count

    def missed(self, since_s: float, now_s: float) -> None:
        """A frame that was due at `since_s` has not come."""
        if self._unanswered_since_s is None:
            self._unanswered_since_s = since_s
        if not self._silent and now_s - self._unanswered_since_s >= SILENT_AFTER_S:
            self._silent = True
            log.warning("the %s on %s is silent", self.name, self._port)
        waited_s = now_s - max(self._unanswered_since_s, self._opened_s)
        if self._transport and waited_s >= REOPEN_AFTER_S:
            transport, self._transport = self._transport, None
            self._opened.clear()
            transport.abort()

    def data_received(self, data: bytes) -> None:
        self.on_bytes(data)

    def connection_lost(self, exc: Exception | None) -> None:
        self._transport = None
        self._opened.clear()
        self._lost.set()
        self._wake()

    async def _open(self) -> bool:
        try:
            transport = await self._platform.open_serial(self._port, self._baud, self)
        except OSError as error:
            if not self._unplugged:
                log.warning("the %s's port %s cannot be opened: %s", self.name, self._port, error)
            self._unplugged = True
            return False
        if self._unplugged:
            log.info("the %s's port %s is back", self.name, self._port)
        self._unplugged = False
        if not self._lost.is_set():
            self._transport = transport
            self._opened_s = asyncio.get_running_loop().time()
            self._opened.set()
        return True

    async def _reply(self, arrival: asyncio.Future[None], end_s: float, gap_s: float) -> None:
        """Wait for a whole frame, for a gap after the last byte, or until `end_s`."""
        loop = asyncio.get_running_loop()
        timer: asyncio.TimerHandle

        def look() -> None:
            nonlocal timer
            now_s = loop.time()
            due_s = min(end_s, (self._last_byte_s if self._buffer else now_s) + gap_s)
            if due_s <= now_s + 1e-6:
                self._wake()
            else:
                timer = loop.call_at(due_s, look)

        timer = loop.call_at(min(end_s, loop.time() + gap_s), look)
        try:
            await arrival
        finally:
            timer.cancel()

    def _collect(self, data: bytes) -> None:
        if self._arrival is None:
            self.discard(len(data))
            return
        self._last_byte_s = self._arrival.get_loop().time()
        self._buffer += data
        if len(self._buffer) > MAX_BUFFER_BYTES or (self._framer and self._framer(self._buffer)):
            self._wake()

    def _wake(self) -> None:
        arrival, self._arrival = self._arrival, None
        if arrival and not arrival.done():
            arrival.set_result(None)
