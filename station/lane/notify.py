"""systemd's notification protocol: one datagram says that we are ready, or still alive."""

import os
import socket
from contextlib import suppress


def notify(state: str) -> None:
    """Does nothing when systemd did not start this process."""
    address = os.environ.get("NOTIFY_SOCKET")
    if not address:
        return
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel, suppress(OSError):
        channel.setblocking(False)
        channel.sendto(state.encode(), "\0" + address[1:] if address[0] == "@" else address)
