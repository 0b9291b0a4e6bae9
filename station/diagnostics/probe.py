"""Listens to the serial instruments of a stopped lane. It asks for readings and nothing else."""

import asyncio
import fcntl
import os
from collections.abc import Callable, Collection, Coroutine
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from hw.analyzers import MODELS
from hw.dynos import xincheng
from hw.dynos.xincheng_frames import Stream
from hw.flow_meter import FlowMeter
from hw.instrument import Health, LinkState
from hw.link import REPLY_S, SerialLink
from hw.platform import Platform
from hw.settings import RigSettings
from station.records.directory import LOCK

LISTEN_S = REPLY_S + 0.5
LOCKS = Path("/proc/locks")


def lane_may_be_running(data_dir: Path) -> bool:
    """True too if this user cannot tell. The lock is let go at once, so a lane can still start."""
    try:
        with (data_dir / LOCK).open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except (FileNotFoundError, NotADirectoryError):
        return False
    except OSError:
        return True
    return False


def port_holder(port: str) -> int | None:
    """The process that has locked a port, as every controller does. The port is not opened."""
    with suppress(OSError):
        node = Path(port).stat()
        place = f"{os.major(node.st_dev):02x}:{os.minor(node.st_dev):02x}:{node.st_ino}"
        for words in map(str.split, LOCKS.read_text().splitlines()):
            if place in words:
                return int(words[words.index(place) - 1])
    return None


async def probe(
    settings: RigSettings, platform: Platform, roles: Collection[str]
) -> dict[str, Health]:
    healths = await asyncio.gather(*(_listen(settings, platform, role) for role in roles))
    return dict(zip(roles, healths, strict=True))


async def _listen(settings: RigSettings, platform: Platform, role: str) -> Health:
    port, heard = settings.ports()[role], asyncio.Event()
    if role in ("analyzer", "flow_meter"):
        instrument = (
            MODELS[settings.analyzer.model](platform, port, settings.analyzer.pef)
            if role == "analyzer"
            else FlowMeter(platform, port)
        )
        with instrument.readings.listening(lambda _: heard.set()):
            return await _until(heard, instrument.run(), instrument.health)
    # The dynamometer's board streams by itself, so nothing is ever sent to it.
    link, stream = SerialLink(platform, role, port, xincheng.BAUD), Stream()

    def receive(data: bytes) -> None:
        frames, useless = stream.feed(data)
        link.discard(useless)
        if frames:
            heard.set()

    link.on_bytes = receive
    return await _until(heard, link.run(), link.health)


async def _until(
    heard: asyncio.Event, serving: Coroutine[None, None, None], health: Callable[[], Health]
) -> Health:
    task = asyncio.create_task(serving)
    with suppress(TimeoutError):
        await asyncio.wait_for(heard.wait(), LISTEN_S)
    found = health()
    task.cancel()
    await asyncio.wait([task])
    if found.state is LinkState.UNPLUGGED:
        return found
    return replace(found, state=LinkState.OK if heard.is_set() else LinkState.SILENT)
