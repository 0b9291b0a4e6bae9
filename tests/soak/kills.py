"""SIGKILLs of a real controller at random moments. No verdict that was shown may be lost."""

import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from msgspec.structs import replace

from procedures.findings import VisualDefect
from station.api import commands
from station.api.client import ControllerDown
from station.api.state import Phase, Stage
from station.benchmarks.live_lane import PATIENCE_S, LiveLane
from station.benchmarks.stock import plate_of
from station.records.reader import Reader
from station.simulated.papers import PAPERS
from tests.web_ui.demo import wait_until

# Where a kill is aimed, and how often. Vehicles that fail the visual check follow one another
# without a pause, so most kills among them fall inside the storing of a record.
AIMS = {"start-up": 15, "storing": 76, "test": 5, "verdict": 2, "result": 2}
STORING_S = 0.3
TEST_S = 60.0
VERDICT_S = 0.03  # from the moment when the controller lets go of the test


def soak(run, data_dir, count, seed, aims=AIMS):
    chance, lane = random.Random(seed), LiveLane(data_dir)
    shown, done, start_up_s = {}, 0, 1.0
    with lane.simulator() as levers:
        while done < count and not run.stopping:
            (aim,) = chance.choices(list(aims), list(aims.values()))
            began_s = time.monotonic()
            with lane.controller() as controller:
                if aim == "start-up":
                    time.sleep(chance.uniform(0.5, 1.1) * start_up_s)
                    _kill(controller)
                else:
                    lane.wait_ready(controller)
                    start_up_s = time.monotonic() - began_s
                    check_stored(data_dir, dict(list(shown.items())[-100:]))
                    shown |= _work_until_killed(run, lane, controller, aim, chance)
            done += 1
            run.totals[f"aimed at {aim}"] += 1
            wait_until(lambda: not levers.truth().relay_closed, "the watchdog relay to open")
            if done % 10 == 0:
                run.say(f"{done} kills", f"{len(shown)} verdicts shown", run.tally())
        with lane.controller() as controller:
            lane.wait_ready(controller)
    check_stored(data_dir, shown)
    log = (data_dir / "controller.log").read_text()
    assert "Traceback" not in log, log[log.index("Traceback") :][:3000]
    run.say(f"{done} kills", f"all {len(shown)} verdicts shown are stored", run.tally())
    run.verify(data_dir)
    return done


def _kill(controller):
    controller.require_running()
    controller.process.kill()
    controller.process.wait()


def _work_until_killed(run, lane, controller, aim, chance):
    lane.log_in()
    shown, test_over = {}, threading.Event()
    with ThreadPoolExecutor(2) as pool:
        try:
            screen = pool.submit(_watch, lane, shown, test_over)
            if aim == "storing":
                work = pool.submit(_turn_away, lane, chance.randrange(1_000_000))
                wait_until(lambda: shown or work.done() or screen.done(), "the first verdict")
                time.sleep(chance.uniform(0, STORING_S))
            else:
                work = pool.submit(_test, lane, chance.choice(["clean", "gross"]))
                work.result()
                if aim == "test":
                    test_over.wait(chance.uniform(0, TEST_S))
                elif aim == "result":
                    assert test_over.wait(PATIENCE_S), "the test does not end"
                    wait_until(lambda: shown or screen.done(), "the result")
                else:
                    assert test_over.wait(PATIENCE_S), "the test does not end"
                    time.sleep(chance.uniform(0, VERDICT_S))
        finally:
            _kill(controller)
        work.result()
        screen.result()
    run.totals["tailpipe verdicts shown"] += len(shown) if aim != "storing" else 0
    return shown


def _watch(lane, shown, test_over):
    """Notes each result as a page would show it: the lane names a record, and that is read."""
    with suppress(ControllerDown), Reader.open(lane.directory) as reader:
        for update in lane.client.watch():
            state = update.state
            if state and state.phase is Phase.COAST:
                test_over.set()
            if state and state.stage is Stage.RESULT:
                record = reader.record(state.visit.seq)
                assert record, f"result {state.visit.seq} was shown before it was stored"
                assert record.plate == state.visit.registration.plate
                shown[record.seq] = _gist(record)


def _turn_away(lane, number):
    with suppress(ControllerDown):
        while number := number + 1:
            registration = replace(PAPERS["clean"][0], plate=plate_of(number))
            state = lane.begin("clean", registration, (VisualDefect.SMOKE,))
            lane.send(commands.Finish(state.step))


def _test(lane, car):
    while lane.client.state().trip:
        lane.send(commands.Acknowledge())
    if lane.begin(car).stage is Stage.CONFIRM:
        lane.start_test()


def _gist(record):
    inspection = record.inspection
    return inspection.report_number, record.plate, inspection.verdict, inspection.reason


def check_stored(data_dir, shown):
    with Reader.open(data_dir) as reader:
        for seq, gist in shown.items():
            record = reader.record(seq)
            assert record and _gist(record) == gist, f"verdict {seq} was shown, and is lost: {gist}"
