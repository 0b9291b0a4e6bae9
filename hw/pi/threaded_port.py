"""A transport for the pyserial URLs that the event loop cannot watch, such as rfc2217://."""

import asyncio
import queue
import threading
from contextlib import suppress

import serial

READ_S, READ_BYTES = 0.005, 1024
MAX_QUEUED_WRITES = 64


class ThreadedTransport(asyncio.WriteTransport):
    """All of the port's blocking calls are made on one thread of its own."""

    def __init__(self, port: serial.SerialBase, protocol: asyncio.Protocol) -> None:
        super().__init__()
        self._loop = asyncio.get_running_loop()
        self._port = port
        self._protocol = protocol
        self._writes: queue.Queue[bytes] = queue.Queue(MAX_QUEUED_WRITES)
        self._closing = False
        threading.Thread(target=self._serve, daemon=True).start()

    def write(self, data: bytes | bytearray | memoryview) -> None:
        try:
            self._writes.put_nowait(bytes(data))
        except queue.Full:
            self.abort()

    def close(self) -> None:
        self._closing = True

    def abort(self) -> None:
        self._writes = queue.Queue(MAX_QUEUED_WRITES)
        self.close()

    def _serve(self) -> None:
        # A RuntimeError says that the loop has closed.
        with suppress(OSError, RuntimeError), self._port as port:
            while not (self._closing and self._writes.empty()):
                with suppress(queue.Empty):
                    port.write(self._writes.get_nowait())
                if data := port.read(READ_BYTES):
                    self._loop.call_soon_threadsafe(self._protocol.data_received, data)
        with suppress(RuntimeError):
            self._loop.call_soon_threadsafe(self._protocol.connection_lost, None)
