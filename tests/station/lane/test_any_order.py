"""Commands, faults, trips and restarts in any order, with a slow disk and a wayward clock.

`STATION_SEEDS=200 pytest tests/station/lane/test_any_order.py` searches further.
"""

import asyncio
import errno
import os
from collections import deque
from contextlib import suppress
from datetime import timedelta
from random import Random

import pytest

from hw.sim.faults import Fault, set_fault
from procedures.checks.names import Check, Part
from procedures.findings import Lamp, VisualDefect
from procedures.messages import BadInput
from procedures.results import ProcedureName
from station.api import commands
from station.api.state import Phase, Stage
from station.checks.api import ReportRepair, StartChecks
from station.lane.clock import LaneClock
from station.lane.ledger import Ledger
from station.records.journal import Journal
from station.records.verify import verify_directory
from station.simulated.papers import PAPERS
from station.simulated.station import SUPERVISOR, new_lane, running_station
from station.simulated.technician import Technician
from tests.station.lane.scenes import inspections, virtual

BOOTS, MOVES = 3, 25
CARS = ("gross", "gross", "clean", "lamp-on", "all-wheel-drive")


class Disk:
    """On the virtual clock a write takes no time, which would hide every race with one."""

    def __init__(self, chance, monkeypatch):
        self.full = False
        self._chance, self._waiting, self._free_s = chance, deque(), 0.0
        append = Journal.append

        def unless_full(*args, **stamps):
            if self.full:
                raise OSError(errno.ENOSPC, "No space left on device")
            return append(*args, **stamps)

        monkeypatch.setattr(Journal, "append", unless_full)
        monkeypatch.setattr(Ledger, "submit", self._submit)
        monkeypatch.setattr(Ledger, "close", self._finish)

    def _submit(self, work):
        loop = asyncio.get_running_loop()
        self._free_s = max(self._free_s, loop.time()) + self._chance.choice((0.01, 0.05, 0.6))
        self._waiting.append((work, loop.create_future(), loop.call_at(self._free_s, self._write)))
        return self._waiting[-1][1]

    def _write(self):
        work, done, timer = self._waiting.popleft()
        timer.cancel()
        try:
            done.set_result(work())
        except OSError as error:
            done.set_exception(error)

    def _finish(self):
        while self._waiting:
            self._write()


class SystemClock:
    """It is stepped at any moment, and some boots have nothing to set it by."""

    def __init__(self, chance, monkeypatch):
        self._chance, self._epoch_s = chance, None
        monkeypatch.setattr(LaneClock, "of", self._at_boot)

    def step(self):
        self._epoch_s += 3600 * self._chance.choice((-20, -0.1, 0.1, 23.7))

    def _at_boot(self, journal):
        time_s, last = asyncio.get_running_loop().time, journal.reader.last()
        self._epoch_s = self._epoch_s or last.at.timestamp()
        if self._chance.random() < 0.3:
            self.step()
        source = self._chance.choice(("rtc", "rtc", "network", "network", None))
        return LaneClock(lambda: self._epoch_s + time_s(), lambda: source, last)


class Crowd:
    """Mostly it does the next sensible thing. It never waits for an answer."""

    def __init__(self, station, disk, clock, chance, tasks):
        self.tests, self._clock = set(), clock
        self._station, self._disk, self._chance, self._tasks = station, disk, chance, tasks

    async def move(self):
        chance = self._chance
        for _ in range(chance.choice((1, 1, 2, 3))):
            chance.choices((self._go_on, self._meddle, self._break), (12, 3, 1))[0]()
        running = self._station.controller.state().stage in (Stage.TEST, Stage.CHECKING)
        await asyncio.sleep(chance.choice((0, 0.02, 25, 40) if running else (0, 0.02, 1, 4)))

    def mend(self):
        self._disk.full = False
        for fault in Fault:
            set_fault(self._station.lane, fault, on=False)

    async def come_to_rest(self):
        """With the commands that the screens offer, and no restart."""
        controller = self._station.controller
        self.mend()
        self._tap(commands.Stop())
        for _ in range(60):
            await asyncio.sleep(3)
            state = controller.state()
            if (state.stage, state.phase, state.lift_up) == (Stage.READY, Phase.AT_REST, True):
                return
            for command in (commands.Acknowledge(), commands.Finish(state.step)):
                self._tap(command)
            if not state.lift_up:
                self._tap(commands.RaiseLift())
            if state.stage not in (Stage.READY, Stage.RESULT):
                self._tap(commands.Stop())
        raise AssertionError(f"stuck at {state.stage}, {state.phase}: {state.prompt}")

    def _go_on(self):
        state, chance = self._station.controller.state(), self._chance
        step = state.step
        if state.trip or self._disk.full:
            self.mend()
            self._tap(commands.Acknowledge())
        elif state.stage is Stage.READY and state.equipment.due:
            self._tap(StartChecks())
        elif state.stage is Stage.READY:
            self._tap(commands.Begin(step, *PAPERS[chance.choice(CARS)]))
        elif state.stage is Stage.VISUAL:
            found = [chance.choice(list(VisualDefect))] if chance.random() < 0.15 else []
            self._tap(commands.ReportVisual(step, tuple(found)))
        elif state.stage is Stage.OBD:
            self._tap(commands.ReadObd(step, Lamp.NORMAL))
        elif state.stage is Stage.CONFIRM or (state.visit and state.visit.repeatable):
            self._tap(commands.StartTest(step, restrained=True))
        elif state.stage is Stage.RESULT:
            self._tap(commands.Finish(step))
        elif state.stage is Stage.CLOSING:
            self._tap(commands.Stop())

    def _meddle(self):
        step, chance = self._station.step, self._chance
        now = self._station.controller.live().now
        some = (
            commands.Stop(),
            commands.Stop(),
            commands.Acknowledge(),
            commands.RaiseLift(),
            commands.EndDay(),
            commands.Finish(step),
            commands.StartTest(step, restrained=True),
            commands.ChangeTest(None, step, chance.choice(list(ProcedureName)), None, "Whim"),
            commands.SetClock(now + timedelta(hours=chance.choice((-30, -1, 1, 23.8)))),
            StartChecks((chance.choice(list(Check)),)),
            ReportRepair(chance.choice((Part.SAMPLE_LINE, Part.FLOW_METER))),
        )
        self._tap(chance.choice(some))

    def _break(self):
        lane, chance = self._station.lane, self._chance
        trouble = chance.choice((*Fault, Fault.ESTOP, "disk", "cold", "clock", "clock"))
        if trouble == "disk":
            self._disk.full = True
        elif trouble == "clock":
            self._clock.step()
        elif trouble == "cold":
            lane.bench.switch_on(chance.choice((2, 8)))
        else:
            set_fault(lane, trouble)
            asyncio.get_running_loop().call_later(chance.choice((1, 10)), self.mend)

    def _tap(self, command):
        async def send():
            with suppress(BadInput, OSError):  # the socket's server words these for the screen
                await self._station.send(command, SUPERVISOR)
            if self._station.controller.state().stage is Stage.TEST:
                self.tests.add(self._station.step)

        self._tasks.append(asyncio.create_task(send()))


@pytest.mark.parametrize("seed", range(int(os.environ.get("STATION_SEEDS", "2"))))
@virtual
async def test_the_lane_comes_to_rest_with_each_test_stored_once(config, monkeypatch, caplog, seed):
    chance, started = Random(seed), 0
    disk, clock = Disk(chance, monkeypatch), SystemClock(chance, monkeypatch)
    with new_lane(config, 1000 + seed) as lane:
        for boot in range(1, BOOTS + 1):
            async with running_station(config, lane=lane, checked=False) as station:
                tasks = [asyncio.create_task(Technician(station.controller.equipment, lane).run())]
                crowd = Crowd(station, disk, clock, chance, tasks)
                for _ in range(MOVES):
                    await crowd.move()
                if boot == BOOTS:
                    await crowd.come_to_rest()
                    stored = [each for each in inspections(station.journal) if each.samples]
                    assert (lane.lift.position, lane.rollers.motor_running) == (1, False)
                for task in tasks:
                    task.result() if task.done() else task.cancel()
                crowd.mend()
                started += len(crowd.tests)
            station.attendant.lose_sight()
            lane.fit_probe(False)
    assert len({each.report_number for each in stored}) == len(stored) == started
    assert verify_directory(config.data_dir).problems == []
    assert [record.message for record in caplog.records if record.exc_info] == []
