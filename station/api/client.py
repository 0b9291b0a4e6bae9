"""A blocking client of the controller, for the web server and the command line."""

import socket
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import BinaryIO, TypeVar, overload

import msgspec

from procedures.messages import Message
from station.api.commands import Watch
from station.api.roles import Command
from station.api.state import LaneState, Update
from station.api.wire import (
    CONTROL_SOCKET,
    REFUSALS,
    ControllerDown,
    Forbidden,
    NotLoggedIn,
    Reply,
    request_line,
    socket_address,
)

__all__ = ["Client", "ControllerDown", "Forbidden", "NotLoggedIn"]

T = TypeVar("T")

REPLY_TIMEOUT_S = 15.0
SILENCE_TIMEOUT_S = 5.0  # a live controller speaks twice a second
UPDATES = msgspec.json.Decoder(Update)
DOWN = Message("The controller does not answer. It restarts by itself; if not, call service.")


class Client:
    """Safe to share between threads: each call has a connection of its own."""

    def __init__(self, data_dir: Path, socket_name: str = CONTROL_SOCKET) -> None:
        self._data_dir = data_dir
        self._socket_name = socket_name

    @overload
    def call(self, command: Command, session: str | None = None) -> None: ...
    @overload
    def call(self, command: Command, session: str | None = None, *, reply: type[T]) -> T: ...
    def call(
        self, command: Command, session: str | None = None, *, reply: type[T] | None = None
    ) -> T | None:
        """Send a command. Raises `ControllerDown`, `NotLoggedIn`, `Forbidden` or `BadInput`."""
        with self._send(command, session, REPLY_TIMEOUT_S) as lines:
            answer = msgspec.json.decode(_next_line(lines), type=Reply)
        if answer.refusal:
            kind, message = answer.refusal
            raise REFUSALS[kind](message)
        return msgspec.json.decode(answer.value, type=reply) if reply else None

    def watch(self, *, once: bool = False) -> Generator[Update, None, None]:
        """Every update from now on, until closed. Raises `ControllerDown` when it is lost."""
        with self._send(Watch(once), None, SILENCE_TIMEOUT_S) as lines:
            while True:
                yield UPDATES.decode(_next_line(lines))

    def state(self) -> LaneState:
        with closing(self.watch(once=True)) as updates:
            return next(update.state for update in updates if update.state)

    @contextmanager
    def _send(self, command: Command, session: str | None, timeout_s: float) -> Iterator[BinaryIO]:
        try:
            with socket.socket(socket.AF_UNIX) as connection:
                connection.settimeout(timeout_s)
                with socket_address(self._data_dir, self._socket_name) as address:
                    connection.connect(address)
                connection.sendall(request_line(command, session))
                with connection.makefile("rb") as lines:
                    yield lines
        except OSError as error:
            raise ControllerDown(DOWN) from error


def _next_line(lines: BinaryIO) -> bytes:
    line = lines.readline()
    if not line.endswith(b"\n"):
        raise ControllerDown(DOWN)
    return line
