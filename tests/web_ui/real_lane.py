"""A controller with a real lane's journal on simulated instruments, and nobody to help it."""

import asyncio
import threading
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass

from hw.rig import Rig
from hw.sim.clock import run_virtual
from hw.sim.lane import SimLane
from station.api.roles import Role
from station.files.programmes import load_programme
from station.lane.clock import LaneClock
from station.lane.controller import Controller
from station.lane.server import serving
from station.records.journal import Journal
from station.simulated.config import simulated_config, write_config
from tests.web_ui.demo import PATIENCE_S, Demo

PIN = "4826"
SPEED = 10


@dataclass(kw_only=True)
class RealLane(Demo):
    sim: SimLane

    def pin(self, name):
        return PIN


@contextmanager
def real_lane(data_dir, start):
    """It runs in a thread, from the time `start`. There is no web server: use `.web(name)`."""
    config, started, ended = simulated_config(data_dir), Future(), threading.Event()

    async def run():
        with Journal.open(data_dir, simulated=False) as journal, SimLane(config) as sim:
            write_config(config, data_dir / "demo.toml")
            programme, clock = load_programme(config.lane.programme), LaneClock.simulated(start)
            controller = Controller(config, programme, Rig(config, sim.platform), journal, clock)
            async with asyncio.TaskGroup() as tasks, serving(controller):
                running = tasks.create_task(controller.run())
                await controller.ready.wait()
                for role in Role:
                    await controller.accounts.set(role.value, role, PIN)
                started.set_result(sim)
                await asyncio.to_thread(ended.wait)
                running.cancel()

    thread = threading.Thread(target=lambda: run_virtual(run(), SPEED))
    thread.start()
    try:
        yield RealLane("", data_dir, None, sim=started.result(PATIENCE_S))
    finally:
        ended.set()
        thread.join()
