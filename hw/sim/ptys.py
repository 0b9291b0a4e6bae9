"""Serial ports as pseudo-terminals, so that the drivers reach them through pyserial."""

import asyncio
import os
import tty
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from hw.instrument import InstrumentError
from hw.pi.serial_ports import SerialPorts
from hw.sim.cable import Cable
from hw.sim.platform import SimPlatform

if TYPE_CHECKING:
    from hw.sim.lane import SimLane


class Pty:
    """A link at `path` names the terminal, as one in /dev/serial/by-id names an adapter.

    Pulling the cable removes both; plugging it in again makes a new terminal.
    """

    def __init__(self, cable: Cable, path: Path) -> None:
        ours = path.is_symlink() and path.readlink().parent == Path("/dev/pts")
        if not path.is_absolute() or path.is_relative_to("/dev") or (path.exists() and not ours):
            raise InstrumentError(
                f"The simulator cannot make the port {path}: give a full path, outside /dev, "
                "where no file is."
            )
        self._cable = cable
        self._path = path
        self._loop = asyncio.get_running_loop()
        cable.on_plugged = self._make
        self._make()

    def _make(self) -> None:
        # The far end stays open here too, or reading would fail whenever no driver has it open.
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._path.unlink(missing_ok=True)
        self._path.symlink_to(os.ttyname(self._slave))
        self._loop.add_reader(self._master, self._read)
        self._cable.host = self

    def _read(self) -> None:
        with suppress(BlockingIOError):
            self._cable.instrument(os.read(self._master, 4096))

    def deliver(self, data: bytes) -> None:
        with suppress(BlockingIOError):  # nobody reads, and the bytes are lost as on a real line
            os.write(self._master, data)

    def unplugged(self) -> None:
        self._loop.remove_reader(self._master)
        self._path.unlink(missing_ok=True)
        os.close(self._master)
        os.close(self._slave)


class PtyPlatform(SimPlatform):
    def __init__(self, lane: "SimLane") -> None:
        super().__init__(lane)
        self._serial = SerialPorts()
        for url, cable in self._cables.items():
            Pty(cable, Path(url))

    def has_port(self, url: str) -> bool:
        return self._serial.has_port(url)

    async def open_serial(
        self, url: str, baud: int, protocol: asyncio.Protocol
    ) -> asyncio.WriteTransport:
        return await self._serial.open_serial(url, baud, protocol)
