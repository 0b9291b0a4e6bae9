"""The controller's two Unix sockets. Nothing that a client does can hold up the lane."""

import asyncio
import logging
import socket
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from pathlib import Path

import msgspec

from procedures.messages import BadInput, Message
from station.api import commands
from station.api.roles import CONSOLE, Command, User
from station.api.state import Update
from station.api.wire import (
    CONSOLE_SOCKET,
    CONTROL_SOCKET,
    MAX_REQUEST_BYTES,
    REFUSALS,
    Reply,
    Request,
    socket_address,
)
from station.checks.api import COMMANDS as CHECK_COMMANDS
from station.lane.controller import Controller

log = logging.getLogger(__name__)

MAX_WATCHERS = 32
MAX_UNSENT_BYTES = 256 * 1024  # a watcher further behind than this is dropped, and reconnects
REQUEST_TIMEOUT_S = 300.0  # generous, since a demo's clock may run fast

BY_NAME = {kind.__name__: kind for kind in (*commands.COMMANDS, *CHECK_COMMANDS)}


class _Named(msgspec.Struct):
    do: str


def decode(line: bytes) -> tuple[Command, str | None]:
    """A request's command and session."""
    try:
        request = msgspec.json.decode(line, type=Request)
        name = msgspec.json.decode(request.command, type=_Named).do
        if name not in BY_NAME:
            raise BadInput(f"The controller has no command {name[:40]!r}.")
        return msgspec.json.decode(request.command, type=BY_NAME[name]), request.session
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise BadInput(f"The controller cannot read the request: {error}") from error


class _Server:
    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._watchers: set[asyncio.StreamWriter] = set()
        self._connections: set[asyncio.Task[None]] = set()

    def publish(self, update: Update) -> None:
        if not self._watchers:
            return
        line = _line(update)
        for watcher in self._watchers:
            if watcher.transport.get_write_buffer_size() > MAX_UNSENT_BYTES:
                watcher.transport.abort()
            if not watcher.is_closing():
                watcher.write(line)

    def accept(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, user: User | None = None
    ) -> None:
        task = asyncio.create_task(self._serve(reader, writer, user))
        self._connections.add(task)
        task.add_done_callback(self._connections.discard)

    async def close(self) -> None:
        for task in self._connections:
            task.cancel()
        await asyncio.gather(*self._connections, return_exceptions=True)

    async def _serve(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, user: User | None
    ) -> None:
        try:
            command, session = decode(await _request_line(reader))
            if isinstance(command, commands.Watch):
                writer.write(_line(Update(self._controller.state(), self._controller.live())))
                if not command.once:
                    await self._watch(reader, writer)
            else:
                user = user or self._controller.office.sessions.user(session)
                value = await self._controller.handle(command, user)
                writer.write(_line(Reply(msgspec.Raw(msgspec.json.encode(value)))))
        except BadInput as error:
            kind = type(error).__name__
            writer.write(_refusal(kind if kind in REFUSALS else "BadInput", error.message))
        except Exception as error:
            log.exception("A command failed")
            why = Message("The controller could not do that: %(cause)s", {"cause": str(error)})
            writer.write(_refusal("BadInput", why))
        finally:
            writer.close()
        with suppress(OSError):  # or asyncio would log each client that hung up first
            await writer.wait_closed()

    async def _watch(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(self._watchers) >= MAX_WATCHERS:
            return
        self._watchers.add(writer)
        try:
            with suppress(OSError):
                await reader.read(1)  # returns when the watcher has gone
        finally:
            self._watchers.remove(writer)


async def _request_line(reader: asyncio.StreamReader) -> bytes:
    try:
        async with asyncio.timeout(REQUEST_TIMEOUT_S):
            return await reader.readline()
    except ValueError:
        raise BadInput(f"A request may not be longer than {MAX_REQUEST_BYTES} bytes.") from None
    except OSError:
        raise BadInput("No request arrived.") from None


def _line(value: object) -> bytes:
    return msgspec.json.encode(value) + b"\n"


def _refusal(kind: str, why: Message) -> bytes:
    return _line(Reply(refusal=(kind, why)))


def bound_socket(path: Path, mode: int) -> socket.socket:
    """Its mode is set before it listens. The journal's lock shows that an old one is stale."""
    path.unlink(missing_ok=True)
    listener = socket.socket(socket.AF_UNIX)
    with socket_address(path.parent, path.name) as address:
        listener.bind(address)
    path.chmod(mode)
    return listener


@asynccontextmanager
async def serving(controller: Controller) -> AsyncIterator[None]:
    server = _Server(controller)
    data_dir = controller.config.data_dir
    async with AsyncExitStack() as stack:
        stack.enter_context(controller.updates.listening(server.publish))
        stack.push_async_callback(server.close)
        for name, mode, accept in (
            (CONTROL_SOCKET, 0o660, server.accept),
            (CONSOLE_SOCKET, 0o600, lambda reader, writer: server.accept(reader, writer, CONSOLE)),
        ):
            listener = await asyncio.start_unix_server(
                accept, sock=bound_socket(data_dir / name, mode), limit=MAX_REQUEST_BYTES
            )
            stack.callback((data_dir / name).unlink, missing_ok=True)
            stack.callback(listener.close)
        yield
