"""A series of checks, with people and instruments that do not always play along."""

import asyncio
import math
from datetime import timedelta

import pytest

from hw.sim.bench import Inlet, Probe
from hw.sim.cars import CARS
from hw.sim.defects import Defect, set_defect
from procedures.checks.names import Check, Part
from procedures.messages import BadInput
from procedures.results import ProcedureName
from station.checks.api import Answer, ReportRepair, StartChecks, Task
from station.checks.zero import zero_check
from station.files.programmes import load_programme
from station.records.equipment import CheckRecord
from tests.hw.workshop import virtual
from tests.station.checks.shop import LOADED, NOON, TOMORROW, shop


@virtual
async def test_start_of_day_runs_side_by_side_and_counts_down(proven):
    async with shop(proven, TOMORROW) as lane:
        promised_s = lane.equipment.status().due_s
        await lane.do(StartChecks())
        await lane.do(StartChecks())  # a double tap
        with pytest.raises(BadInput, match="Checks are running"):
            await lane.do(ReportRepair(Part.ROLLERS))
        attending = asyncio.create_task(lane.technician.attend(pace_s=15))
        seen = []
        while lane.equipment.busy:
            seen.append(lane.equipment.status().progress)
            await asyncio.sleep(1)
        await attending

        together = [{s.check for s in each.steps if s.state == "running"} for each in seen]
        assert {"leak", "coast-down", "flow-meter"} in together
        left_s = [each.left_s for each in seen]
        assert left_s == sorted(left_s, reverse=True)
        assert len(seen) == pytest.approx(promised_s, rel=0.3)
        assert (seen[0].percent, lane.equipment.status().progress.percent) == (0, 100)
        assert lane.locked() == set()
        assert (lane.rig.machinery.lift_up, lane.sim.bench.inlet) == (True, Inlet.STOPPED)
        with pytest.raises(BadInput, match="No check is due"):
            await lane.do(StartChecks())


@virtual
async def test_nothing_moves_without_the_button_nor_with_a_vehicle_on_the_rollers(proven):
    async with shop(proven, NOON) as lane:
        await lane.do(StartChecks((Check.COAST_DOWN,)))
        await asyncio.sleep(20)
        assert lane.equipment.status().progress.steps[0].urgent
        assert "start button" in lane.notes()
        assert (lane.sim.rollers.speed_kmh, lane.sim.lift.position) == (0, 1)
        lane.sim.arrive(CARS["clean"])
        lane.sim.panel.press_start()
        await asyncio.sleep(20)
        assert "Take the vehicle off" in lane.notes()
        assert lane.sim.rollers.speed_kmh == 0


@pytest.mark.parametrize(
    ("mishap", "note"),
    [
        (lambda lane: lane.equipment.stop(), "Stopped before it was done"),
        (lambda lane: lane.sim.panel.set("estop_pressed", True), "tripped"),
        (lambda lane: lane.sim.panel.set("vehicle_present", True), "came onto the rollers"),
        (lambda lane: lane.sim.cables["dyno"].pull(), "tripped|fell silent"),
    ],
)
@virtual
async def test_a_broken_off_coast_down_releases_the_brake_and_gives_no_result(proven, mishap, note):
    async with shop(proven, NOON) as lane:
        before = lane.ledger.reader.latest(CheckRecord, "coast-down")
        checking = asyncio.create_task(lane.technician.check([Check.COAST_DOWN]))
        await lane.until(lambda: lane.sim.rollers.brake_n > 500)
        mishap(lane)
        await checking
        await asyncio.sleep(2)
        assert lane.steps() == [("coast-down", "not_done")]
        assert any(text in lane.notes() for text in note.split("|"))
        assert lane.sim.rollers.brake_n < 1
        assert not lane.sim.rollers.motor_running
        assert lane.ledger.reader.latest(CheckRecord, "coast-down") == before


@virtual
async def test_a_stop_shuts_the_gas_valve_and_leaves_a_span_unproven(proven):
    async with shop(proven, NOON) as lane:
        checking = asyncio.create_task(lane.technician.check([Check.SPAN]))
        await lane.until(lambda: "low-gas" in lane.due())
        lane.equipment.stop()
        await checking
        assert lane.sim.bench.inlet is Inlet.STOPPED
        assert lane.due() == {"response": "follow_up", "low-gas": "follow_up"}


@virtual
async def test_weights_that_may_still_hang_lock_the_loaded_tests(proven):
    async with shop(proven, NOON) as lane:
        checking = asyncio.create_task(lane.technician.check([Check.FORCE]))
        await lane.until(lambda: lane.sim.rollers.weights_n)
        lane.equipment.stop()
        await checking
        assert (lane.locked(), lane.due()) == (LOADED, {"force": "unfinished"})


@virtual
async def test_a_bad_or_stale_answer_leaves_the_question_open(proven):
    async with shop(proven, NOON) as lane:
        await lane.do(StartChecks((Check.WEATHER,)))
        await lane.until(lane.question)
        question = lane.question()
        assert question.task is Task.READ_WEATHER
        true = vars(lane.sim.weather)
        await lane.do(Answer(question.number - 1, true))
        for humidity_pct in (101, -1, math.nan, math.inf):
            with pytest.raises(BadInput, match="humidity: enter a number from 0 to 100 %"):
                await lane.do(Answer(question.number, true | {"humidity_pct": humidity_pct}))
        with pytest.raises(BadInput, match="enter a number"):
            await lane.do(Answer(question.number))
        assert lane.question() == question
        await lane.do(Answer(question.number, true | {"ambient_c": true["ambient_c"] + 3.2}))
        await lane.until(lambda: not lane.equipment.busy)
        assert lane.steps() == [("weather", "failed")]


@virtual
async def test_a_question_that_nobody_answers_frees_the_lane(proven):
    async with shop(proven, NOON) as lane:
        await lane.do(StartChecks((Check.LEAK,)))
        await asyncio.sleep(910)
        assert (lane.equipment.busy, lane.notes()) == (False, "Nobody came in time.")


@virtual
async def test_a_silent_analyzer_holds_up_no_other_instrument(proven):
    async with shop(proven, TOMORROW) as lane:
        lane.sim.cables["analyzer"].silent = True
        await lane.technician.check()
        assert {check for check, state in lane.steps() if state == "passed"} == {
            "coast-down",
            "flow-meter",
        }
        assert "analyzer" in lane.notes()


@virtual
async def test_a_drifting_channel_is_warned_of_until_it_is_spanned(proven):
    """NO gains 1.7 % of 306 ppm a day, so its 25 ppm are used up 4.8 days after 2 March."""
    warnings = []
    for day in (1, 2, 3):
        async with shop(proven, NOON + timedelta(days=day)) as lane:
            lane.sim.bench.cells["no_ppm"].gain = 1 + 0.017 * day
            status = await lane.technician.check([Check.LOW_GAS])
            assert lane.record("low-gas").passed
            warnings = [str(warning) for warning in status.warnings]
            assert day > 1 or not warnings
    assert warnings == [
        "Low-gas check: NO (Low gas) is drifting, and will be out of tolerance by about 2026-03-07."
    ]
    async with shop(proven, NOON + timedelta(days=3, hours=1)) as lane:
        assert lane.equipment.status().warnings
        assert not (await lane.technician.check([Check.SPAN])).warnings


def soot(sim):
    set_defect(sim, Defect.DIRTY_LINE)


def fumes(sim):
    sim.bench.air = sim.bench.air._replace(co_pct=0.05)


def after_a_gross_polluter(sim):
    sim.bench._film_ppm = 400.0


@pytest.mark.parametrize(
    ("prepare", "fault", "within_s"),
    [
        (lambda sim: None, None, 35),
        (after_a_gross_polluter, None, 120),
        (soot, "HC hangs in the sample line: 35 ppm", 120),
        (fumes, "ambient air is not clean", 45),
        (lambda sim: sim.bench.switch_on(), "could not zero", 20),
    ],
)
@virtual
async def test_the_zero_check_before_a_test(prepare, fault, within_s):
    async with shop(None, prepare=prepare) as lane, asyncio.timeout(within_s):
        programme = load_programme("gb18285-2018-a")
        check = await zero_check(lane.rig.analyzer, programme, ProcedureName.ASM, lambda _: None)
        assert check.passed is (fault is None)
        if fault:
            assert fault in str(check.failure)
        else:
            assert (lane.sim.bench.inlet, lane.sim.bench.probe) == (Inlet.PROBE, Probe.IN_AIR)
