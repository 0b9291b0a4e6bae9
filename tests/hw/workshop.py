"""The real machinery on the simulated lane, with no vehicle model and no procedure."""

import asyncio
import functools
from contextlib import asynccontextmanager

import pytest

from hw.machinery import Calibration, Machinery, Waiting
from hw.sim.clock import run_virtual
from hw.sim.lane import SimLane
from hw.sim.settings import DYNOS, sim_settings
from tests.hw.scripted import running, until

both_dynos = pytest.mark.parametrize("dyno", DYNOS)


def virtual(test):
    @functools.wraps(test)
    def run(*args, **kwargs):
        run_virtual(test(*args, **kwargs))

    return run


class Workshop:
    def __init__(self, lane):
        self.lane, self.rollers, self.lift, self.panel = lane, lane.rollers, lane.lift, lane.panel
        self.machinery = Machinery(lane.settings, lane.platform)
        self.machinery.calibration = Calibration(parasitic_n=lane.rollers.loss_n)

    async def press(self):
        """Wait for the button's lamp, and press."""
        await until(lambda: self.machinery.waiting_for is Waiting.START_BUTTON, 200, 0.1)
        assert self.panel.is_on("start_lamp")
        self.panel.press_start()
        await asyncio.sleep(0.4)

    async def pressed(self, movement):
        task = asyncio.ensure_future(movement)
        await self.press()
        await task

    async def load(self, demand, seconds):
        for _ in range(seconds):
            self.machinery.set_load(demand)
            await asyncio.sleep(1)

    def silence_dyno(self, silent=True):
        if self.lane.adc:
            self.lane.adc.connected = not silent
        elif silent:
            self.lane.cables["dyno"].pull()
        else:
            self.lane.cables["dyno"].plug()

    def stall(self, seconds):
        """Time passes and no code runs, as when the loop is blocked."""
        asyncio.get_running_loop()._clockwork.now_s += seconds

    @property
    def released(self):
        return not self.rollers.relay_closed and self.rollers.current < 0.05


@asynccontextmanager
async def workshop(dyno, *, lift_down=True, kind="car"):
    with SimLane(sim_settings(dyno=dyno, kind=kind)) as lane:
        shop = Workshop(lane)
        async with running(shop.machinery):
            await asyncio.sleep(0.5)
            if lift_down:
                await shop.pressed(shop.machinery.lower_lift())
            yield shop
