"""Serial ports through pyserial, on any Linux machine."""

import asyncio
import select
import termios
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

import serial
from serial_asyncio_fast import SerialTransport

from hw.pi.threaded_port import READ_S, ThreadedTransport

BY_ID = Path("/dev/serial/by-id")
CONNECT_S = 5.0


class _NeverBlocking(SerialTransport):
    """A port that takes no more bytes has hung, and is given up.

    pyserial would retry the write for ever, with the control loop standing still. Nor may a
    command wait its turn: it would move the machinery on facts that have gone stale.
    """

    def write(self, data: bytes | bytearray | memoryview) -> None:
        if self.is_closing() or not self.serial:
            return
        _, writable, _ = select.select([], [self.serial], [], 0)
        if writable:
            super().write(data)
        else:
            self.abort()

    def abort(self) -> None:
        # Otherwise the kernel goes on sending, and holds up the close for 30 s.
        with suppress(OSError, termios.error):
            if self.serial:
                self.serial.reset_output_buffer()
        if not self.is_closing():
            super().abort()


class SerialPorts:
    def __init__(self, by_id: Path = BY_ID) -> None:
        self._by_id = by_id
        self._stable_names: dict[str, str] = {}

    def has_port(self, url: str) -> bool:
        return "://" in url or Path(url).exists()

    async def open_serial(
        self, url: str, baud: int, protocol: asyncio.Protocol
    ) -> asyncio.WriteTransport:
        loop = asyncio.get_running_loop()
        try:
            if (address := urlsplit(url)).scheme == "socket":
                if not (address.hostname and address.port):
                    raise ValueError("it must be socket://HOST:PORT")
                async with asyncio.timeout(CONNECT_S):
                    transport, _ = await loop.create_connection(
                        lambda: protocol, address.hostname, address.port
                    )
                return transport
            port = await loop.run_in_executor(None, self._open, url, baud)
        except (ValueError, termios.error) as error:
            raise OSError(f"{url}: {error}") from error
        if isinstance(port, serial.Serial):
            return _NeverBlocking(loop, protocol, port)
        return ThreadedTransport(port, protocol)

    def _open(self, url: str, baud: int) -> serial.SerialBase:
        # The lock keeps a second controller off the line.
        return serial.serial_for_url(self._stable_name(url), baud, exclusive=True, timeout=READ_S)

    def _stable_name(self, url: str) -> str:
        """`ttyUSB` numbers change hands, so an adapter is followed by its identity once seen."""
        if url not in self._stable_names and not Path(url).is_symlink() and self._by_id.is_dir():
            for link in self._by_id.iterdir():
                if link.resolve() == Path(url):
                    self._stable_names[url] = str(link)
        return self._stable_names.get(url, url)
