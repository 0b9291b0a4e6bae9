"""Mixed inspections with random faults, by one controller on the virtual clock."""

import asyncio
import faulthandler
import gc
import logging
import os
import random
import sys

from msgspec.structs import replace

from hw.sim.clock import run_virtual
from hw.sim.faults import Fault
from procedures.checks.names import Check
from procedures.findings import VisualDefect
from station.api.commands import Acknowledge, Stop
from station.api.state import Stage
from station.benchmarks.stock import plate_of
from station.simulated.config import simulated_config
from station.simulated.papers import PAPERS
from station.simulated.station import running_station
from station.simulated.technician import prove
from tests.soak.growth import Growth

# Vehicle, the test that a supervisor puts in place of the proposed one, and how often it comes.
MIX = {
    ("clean", None): 46,
    ("gross", None): 16,
    ("marginal", None): 4,
    ("worn-catalyst", None): 3,
    ("lamp-on", None): 13,
    ("not-ready", None): 13,
    ("all-wheel-drive", None): 3,
    ("clean", "transient"): 2,
}
VISUAL_FAILS = 0.15
FAULTY = 0.35
STOPPED = 0.15  # by the Stop button, at any moment from the zero on
REPEATED = 0.1  # of the tests that gave no verdict
# What each vehicle must get if nothing goes wrong.
VERDICTS = {
    ("clean", None): "pass",
    ("gross", None): "fail",
    ("marginal", None): "pass",
    ("worn-catalyst", None): "fail",
    ("lamp-on", None): "fail",
    ("not-ready", None): "invalid",
    ("all-wheel-drive", None): "pass",
}
HANG_S = 900  # of real time, for one inspection; the station itself allows an hour of lane time
REPORTS = 100


class Crashes(logging.Handler):
    """The controller survives its own exceptions by logging them, which the soak must not."""

    def __init__(self):
        super().__init__()
        self.seen = []

    def emit(self, record):
        if record.exc_info or record.name == "asyncio":
            self.seen.append(self.format(record))


def soak(run, data_dir, count, seed):
    crashes = Crashes()
    logging.getLogger().addHandler(crashes)
    try:
        done = run_virtual(_soak(run, data_dir, count, seed, crashes))
    finally:
        faulthandler.cancel_dump_traceback_later()
        logging.getLogger().removeHandler(crashes)
    run.verify(data_dir)
    return done


async def _soak(run, data_dir, count, seed, crashes):
    chance, growth = random.Random(seed), Growth("process", os.getpid())
    done = records = 0
    async with running_station(simulated_config(data_dir), seed=seed) as station:
        gc.collect()
        while done < count and not run.stopping:
            faulthandler.dump_traceback_later(HANG_S, exit=True, file=sys.__stderr__)
            await _keep_fit(run, station)
            done += 1
            records += await _inspect(run, station, chance, done)
            assert not crashes.seen, crashes.seen[0]
            if done % max(count // REPORTS, 10) == 0 or done == count:
                gc.collect()
                growth.look()
                hours = asyncio.get_running_loop().time() / 3600
                tasks = f"{len(asyncio.all_tasks())} tasks"
                run.say(f"{done} inspections in {hours:.1f} lane hours", growth, tasks, run.tally())
        assert station.journal.reader.database.value("SELECT count(*) FROM inspections") == records
    run.say(f"{done} inspections gave {records} records", run.tally(), growth.check())
    return done


async def _keep_fit(run, station):
    """The day's checks fall due one after another, some of them while others are being done."""
    for _ in Check:
        if not station.controller.equipment.status().locks:
            return
        run.totals["rounds of checks"] += 1
        await prove(station.controller, station.lane)
    raise AssertionError(f"the lane stays locked: {station.controller.equipment.status().locks}")


async def _inspect(run, station, chance, number):
    """Returns how many records it made."""
    (kind,) = chance.choices(list(MIX), list(MIX.values()))
    car, procedure = kind
    registration = replace(PAPERS[car][0], plate=plate_of(chance.randrange(20_000)))
    defects = [VisualDefect.SMOKE] if chance.random() < VISUAL_FAILS else []
    await station.begin(car, procedure, registration=registration, defects=defects)
    tests = 0
    if station.controller.state().stage is Stage.RESULT:
        inspection = (await station.result()).body
        run.totals["ended before the tailpipe test"] += 1
        expected = "fail" if defects else VERDICTS[kind]
        assert inspection.verdict == expected, (number, kind, inspection.reason)
    else:
        while not tests or (
            station.controller.state().visit.repeatable and chance.random() < REPEATED
        ):
            await _clear_trip(station)
            if station.controller.equipment.status().locks:
                run.totals["given up as the checks fell due"] += 1
                await station.finish()
                return tests
            await _test(run, station, chance, kind, number)
            tests += 1
    await station.finish()
    assert station.lane.rollers.brake_n < 1 and not station.lane.rollers.motor_running, number
    return max(tests, 1)


async def _clear_trip(station):
    while station.controller.state().trip:
        await asyncio.sleep(1)
        await station.send(Acknowledge())


async def _test(run, station, chance, kind, number):
    faults = []
    while chance.random() < FAULTY and len(faults) < 3:
        faults.append((chance.choice(list(Fault)), 1 + chance.expovariate(1 / 8)))
    stop_s = chance.uniform(0, 60) if chance.random() < STOPPED else None
    await station.start(faults)
    stop = asyncio.create_task(_stop(station, stop_s))
    inspection = (await station.result()).body
    stop.cancel()
    struck = len(faults) - len(station.attendant.planned)
    run.totals["faults"] += struck
    run.totals[f"{inspection.setup.procedure} tests"] += 1
    run.totals[str(inspection.verdict)] += 1
    story = (number, kind, faults, stop_s, inspection.verdict, inspection.reason)
    if inspection.verdict in ("pass", "fail"):
        # A fault may cost a vehicle its verdict, but must never give it the other one.
        assert inspection.verdict == VERDICTS.get(kind, inspection.verdict), story
    elif not struck and inspection.reason != "stopped" and inspection.verdict != "unjudged":
        run.totals["without a verdict or a fault"] += 1
        run.say("no verdict, though no fault struck", story)


async def _stop(station, after_s):
    if after_s is not None:
        await asyncio.sleep(after_s)
        await station.send(Stop())
