"""The sockets, with the real client on another thread."""

import asyncio
import socket
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from procedures.messages import BadInput
from station.api import commands
from station.api.client import Client, ControllerDown, Forbidden, NotLoggedIn
from station.api.console import Console
from station.api.roles import Command, Role, User
from station.api.wire import socket_address
from station.lane.notify import notify
from station.lane.server import BY_NAME, decode, serving
from station.simulated.config import simulated_config
from station.simulated.station import running_station


def with_controller(data_dir, user):
    async def serve():
        async with (
            running_station(simulated_config(data_dir), checked=False) as station,
            serving(station.controller),
        ):
            await asyncio.to_thread(user)

    asyncio.run(serve())


def test_a_client_logs_in_and_watches_through_a_path_too_long_for_a_socket(tmp_path):
    data_dir = tmp_path / ("long" * 40)
    client = Client(data_dir)

    def user():
        Console(data_dir).call(commands.SetUser("one", Role.OPERATOR, "1234"))
        with pytest.raises(NotLoggedIn):
            client.call(commands.SetUser("two", Role.SUPERVISOR, "1234"), "no session")
        session = client.call(commands.LogIn("one", "1234"), reply=str)
        assert client.call(commands.WhoAmI(), session, reply=User) == User("one", Role.OPERATOR)
        with pytest.raises(Forbidden):
            client.call(commands.RemoveUser("one"), session)
        with closing(client.watch()) as updates:
            assert next(updates).state.stage == "ready"
            client.call(commands.EndDay(), session)
            assert any(update.state and update.state.stage == "closing" for update in updates)
        modes = [(data_dir / f"{name}.sock").stat().st_mode for name in ("control", "console")]
        assert [mode & 0o777 for mode in modes] == [0o660, 0o600]

    with_controller(data_dir, user)
    with pytest.raises(ControllerDown):
        client.state()


def test_a_request_that_makes_no_sense_is_refused_and_the_lane_goes_on(tmp_path):
    def reply_to(request):
        with socket.socket(socket.AF_UNIX) as link, socket_address(tmp_path, "control.sock") as to:
            link.connect(to)
            link.sendall(request + b"\n")
            return link.recv(4096)

    def user():
        assert b"cannot read" in reply_to(b"\xff\xfe")
        assert b"no command 'Launch'" in reply_to(b'{"command":{"do":"Launch"}}')
        assert b"cannot read" in reply_to(b'{"command":' + b"[" * 30_000)
        assert b"longer than 65536" in reply_to(b" " * 70_000)
        assert Client(tmp_path).state().stage == "ready"

    with_controller(tmp_path, user)


@given(st.binary(max_size=60), st.sampled_from(sorted(BY_NAME)))
def test_any_bytes_give_a_command_or_a_refusal(rest, name):
    try:
        command, _ = decode(b'{"command":{"do":"%s"%s}}' % (name.encode(), rest))
    except BadInput as refusal:
        assert "cannot read" in str(refusal) or "no command" in str(refusal)
    else:
        assert isinstance(command, Command)


def test_every_command_can_be_sent():
    def leaves(kind):
        return {leaf for child in kind.__subclasses__() for leaf in leaves(child) or {child}}

    assert leaves(Command) == set(BY_NAME.values())


def test_systemd_is_told(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NOTIFY_SOCKET", "notify")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("notify")
        notify("READY=1")
        assert systemd.recv(64) == b"READY=1"
