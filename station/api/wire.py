"""The socket's framing: one JSON request a connection, answered by one line or by a stream."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import msgspec

from procedures.messages import BadInput, Message
from station.api.roles import Command

# The web server's group may use the first. The second is for the data directory's owner alone,
# who needs no log-in.
CONTROL_SOCKET = "control.sock"
CONSOLE_SOCKET = "console.sock"
MAX_REQUEST_BYTES = 64 * 1024


class ControllerDown(BadInput):
    pass


class NotLoggedIn(BadInput):
    pass


class Forbidden(BadInput):
    pass


REFUSALS = {kind.__name__: kind for kind in (BadInput, NotLoggedIn, Forbidden)}


class Request(msgspec.Struct, frozen=True):
    command: msgspec.Raw
    session: str | None = None


class Reply(msgspec.Struct, frozen=True):
    value: msgspec.Raw = msgspec.Raw(b"null")
    refusal: tuple[str, Message] | None = None  # a key of `REFUSALS`, and why


def request_line(command: Command, session: str | None = None) -> bytes:
    return msgspec.json.encode(Request(msgspec.Raw(msgspec.json.encode(command)), session)) + b"\n"


@contextmanager
def socket_address(directory: Path, name: str) -> Iterator[str]:
    """An address for a socket in `directory`, however long its path: the kernel takes 108 bytes."""
    path = str(directory / name)
    if len(os.fsencode(path)) < 100:
        yield path
        return
    descriptor = os.open(directory, os.O_PATH)
    try:
        yield f"/proc/self/fd/{descriptor}/{name}"
    finally:
        os.close(descriptor)
