"""Vehicle after vehicle in real time, with the touchscreen's page open in Chromium."""

import random
from types import SimpleNamespace

from station.api import commands
from station.api.state import Phase, Stage
from station.benchmarks.live_lane import LiveLane, address_of
from station.records.reader import Reader
from tests.soak.growth import Growth
from tests.web_ui.screen import Screen, chromium
from web_ui.access import LOGIN_COOKIE

VERDICTS = {"clean": "pass", "marginal": "pass", "worn-catalyst": "fail", "gross": "fail"}
MOST_HEAP_MB = 50


def soak(run, data_dir, minutes, seed):
    chance, lane = random.Random(seed), LiveLane(data_dir)
    with (
        lane.simulator(),
        lane.controller() as controller,
        lane.web() as web,
        chromium() as browser,
    ):
        url = address_of(web)
        lane.wait_ready(controller)
        screen = Screen(browser, SimpleNamespace(url=url))
        screen.context.add_cookies([{"name": LOGIN_COOKIE, "value": lane.log_in(), "url": url}])
        screen.open("/")  # once: from here on the page follows the lane by itself
        devtools = screen.context.new_cdp_session(screen.page)
        growths = Growth("controller", controller.pid), Growth("web server", web.pid)
        while run.elapsed_s < 60 * minutes and not run.stopping:
            _inspect(run, lane, screen, chance.choice(list(VERDICTS)))
            for growth in growths:
                growth.look()
            heap_mb = devtools.send("Runtime.getHeapUsage")["usedSize"] / 1e6
            run.say(*growths, f"page {heap_mb:.1f} MB", run.tally())
            assert not screen.errors and heap_mb < MOST_HEAP_MB, (screen.errors, heap_mb)
        done = min(minutes, int(run.elapsed_s / 60))
    for path in data_dir.glob("*.log"):
        assert "Traceback" not in path.read_text(), f"see {path}"
    run.say(run.tally(), *(growth.check() for growth in growths))
    run.verify(data_dir)
    assert not run.totals["without a verdict"], "tests with no fault gave no verdict: see above"
    return done


def _inspect(run, lane, screen, car):
    assert lane.begin(car).stage is Stage.CONFIRM
    screen.at("confirm")
    lane.start_test()
    screen.at("test")
    state = lane.until(lambda state: state.stage is Stage.RESULT)
    screen.at("result")
    with Reader.open(lane.directory) as reader:
        inspection = reader.record(state.visit.seq).inspection
    if inspection.verdict in ("invalid", "aborted"):
        run.totals["without a verdict"] += 1
        run.say(f"record {state.visit.seq}, {car}: {inspection.verdict}, {inspection.reason}")
    else:
        run.totals[str(inspection.verdict)] += 1
        assert inspection.verdict == VERDICTS[car], (car, inspection.reason)
    while lane.until(lambda state: state.trip or state.phase is Phase.AT_REST).trip:
        screen.page.wait_for_timeout(1000)
        lane.send(commands.Acknowledge())
    lane.send(commands.Finish(lane.step))
    screen.at("ready")
