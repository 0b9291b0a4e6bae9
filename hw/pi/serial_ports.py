"""Serial ports through pyserial, on any Linux machine."""

import asyncio
import termios
from pathlib import Path

import serial
from serial_asyncio_fast import SerialTransport, create_serial_connection

BY_ID = Path("/dev/serial/by-id")
CONNECT_S = 5.0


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
            if url.startswith("socket://"):
                async with asyncio.timeout(CONNECT_S):
                    transport, _ = await create_serial_connection(loop, lambda: protocol, url)
                return transport
            port = await loop.run_in_executor(None, self._open, url, baud)
        except (ValueError, termios.error) as error:
            raise OSError(f"{url}: {error}") from error
        return SerialTransport(loop, protocol, port)

    def _open(self, url: str, baud: int) -> serial.Serial:
        # The lock keeps a second controller off the line.
        port = serial.serial_for_url(self._stable_name(url), baud, exclusive=True)
        if not isinstance(port, serial.Serial):
            port.close()
            raise OSError(f"{url} is not a device or a socket:// address")
        return port

    def _stable_name(self, url: str) -> str:
        """`ttyUSB` numbers change hands, so an adapter is followed by its identity once seen."""
        if url not in self._stable_names and not Path(url).is_symlink() and self._by_id.is_dir():
            for link in self._by_id.iterdir():
                if link.resolve() == Path(url):
                    self._stable_names[url] = str(link)
        return self._stable_names.get(url, url)
