"""The controller as a service: its signals, its sockets, and systemd's watchdog."""

import asyncio
import gc
import logging
import signal
import sys
from collections.abc import Callable

from station.lane.controller import Controller
from station.lane.notify import notify
from station.lane.server import serving

log = logging.getLogger(__name__)

ALIVE_EVERY_S = 1.0
# After each of its system calls, a tick may wait this long for the journal's thread to give way.
# Python's own 5 ms would use up the 20 ms that an emergency stop is allowed.
THREAD_TURN_S = 0.0005


def told_to_stop() -> asyncio.Event:
    """From now on, SIGTERM and SIGINT only set this event."""
    stopping = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stopping.set)
    return stopping


async def serve(controller: Controller, when_ready: Callable[[], None] = lambda: None) -> None:
    """Run until SIGTERM or SIGINT."""
    sys.setswitchinterval(THREAD_TURN_S)
    stopping = told_to_stop()
    async with asyncio.TaskGroup() as tasks:
        running = tasks.create_task(controller.run())
        attending = tasks.create_task(_attend(controller, when_ready))
        await stopping.wait()
        running.cancel()
        attending.cancel()
        notify("STOPPING=1")
    log.info("The controller has stopped, with the brake released.")


async def _attend(controller: Controller, when_ready: Callable[[], None]) -> None:
    async with serving(controller):
        await controller.ready.wait()
        gc.freeze()  # a full collection of all that was imported would hold up the control loop
        notify("READY=1")
        log.info("The controller is ready.")
        when_ready()
        while True:
            notify("WATCHDOG=1")
            await asyncio.sleep(ALIVE_EVERY_S)
