"""How the command line gives a command: to the controller, or under the lock if none runs."""

import asyncio
from contextlib import closing
from pathlib import Path
from typing import TypeVar, overload

import msgspec

from station.api.client import Client
from station.api.commands import IssueToken, ListTokens, ListUsers, RemoveUser, RevokeToken, SetUser
from station.api.roles import CONSOLE, Command
from station.api.wire import CONSOLE_SOCKET
from station.lane.clock import LaneClock
from station.lane.ledger import Ledger
from station.lane.office import Office
from station.records.directory import Busy
from station.records.identity import identity_in
from station.records.journal import Journal

T = TypeVar("T")

PAPERWORK = (ListUsers, SetUser, RemoveUser, ListTokens, IssueToken, RevokeToken)


class Console:
    def __init__(self, data_dir: Path) -> None:
        self._data_dir = data_dir
        self.client = Client(data_dir, CONSOLE_SOCKET)

    @overload
    def call(self, command: Command) -> None: ...
    @overload
    def call(self, command: Command, *, reply: type[T]) -> T: ...
    def call(self, command: Command, *, reply: type[T] | None = None) -> T | None:
        """Raises `ControllerDown` if the command needs a controller, and none runs."""
        journal = self._unattended_journal(command)
        if journal is None:
            return self.client.call(command, reply=reply) if reply else self.client.call(command)
        with journal:
            value = asyncio.run(_do(journal, command))
        return msgspec.convert(value, reply) if reply else None

    def _unattended_journal(self, command: Command) -> Journal | None:
        if not isinstance(command, PAPERWORK):
            return None
        if not isinstance(command, SetUser):  # only its first account founds a lane
            identity_in(self._data_dir)
        try:
            return Journal.open(self._data_dir, simulated=None)
        except Busy:
            return None


async def _do(journal: Journal, command: Command) -> object:
    with closing(Ledger(journal, LaneClock.of(journal))) as ledger:
        return await Office(ledger).handle(command, CONSOLE)
