"""A serial line whose far end is a script of literal bytes."""

import asyncio
from contextlib import asynccontextmanager


def hexes(text):
    return bytes.fromhex(text)


class ScriptedLine:
    """A platform with one port. `script` maps a request to its reply.

    A reply is bytes, a tuple of pieces that arrive 5 ms apart, or a list of successive replies
    whose last one repeats.
    """

    def __init__(self, script=None):
        self.script = dict(script or {})
        self.sent = []
        self.plugged = True
        self.opens = 0
        self.protocol = None

    async def open_serial(self, url, baud, protocol):
        if not self.plugged:
            raise FileNotFoundError(2, "No such file or directory", url)
        self.opens += 1
        self.baud = baud
        self.protocol = protocol
        return self

    def write(self, request):
        self.sent.append(request)
        reply = self.script.get(request, ())
        if isinstance(reply, list):
            reply = reply.pop(0) if len(reply) > 1 else reply[0]
        for number, piece in enumerate([reply] if isinstance(reply, bytes) else reply, 1):
            asyncio.get_running_loop().call_later(0.005 * number, self.say, piece)

    def say(self, data):
        if self.protocol and data:
            self.protocol.data_received(data)

    def close(self):
        protocol, self.protocol = self.protocol, None
        if protocol:
            asyncio.get_running_loop().call_soon(protocol.connection_lost, None)

    abort = close

    def unplug(self):
        self.plugged = False
        self.close()


@asynccontextmanager
async def running(*things):
    """Run each thing's `run()` while the block does. One that fails, fails the test."""
    try:
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(thing.run()) for thing in things]
            yield things[0]
            for task in tasks:
                task.cancel()
    except BaseExceptionGroup as group:
        raise group.exceptions[0] from None


async def until(condition, within_s=30.0, step_s=0.01):
    async with asyncio.timeout(within_s):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(step_s)


def splits(frame):
    """The frame cut in two at every byte, and in single bytes."""
    pairs = [(frame[:at], frame[at:]) for at in range(1, len(frame))]
    return [*pairs, tuple(bytes([byte]) for byte in frame)]
