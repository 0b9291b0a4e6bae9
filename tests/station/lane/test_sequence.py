"""One test's sequence, and what happens when it is disturbed."""

import asyncio
from itertools import groupby

import pytest
from msgspec.structs import replace

from hw.analyzers.analyzer import GasPath
from hw.sim.faults import Fault
from station.api import commands
from station.api.state import Phase, Stage
from station.simulated.config import simulated_config
from station.simulated.station import SUPERVISOR, running_station
from tests.station.lane.scenes import virtual


async def under_load(station):
    await station.begin("marginal")
    await station.start()
    await station.until(lambda state: state.phase is Phase.DRIVE)
    await asyncio.sleep(20)
    assert station.lane.rollers.brake_n > 500


@virtual
async def test_the_phases_come_in_order_and_leave_the_lane_at_rest():
    async with running_station() as station:
        lane, seen = station.lane, []

        def note(update):
            if update.state:
                seen.append(update.state.phase)

        await station.begin("clean")
        station.attendant.presses_start = False
        with station.controller.updates.listening(note):
            await station.start()
            await station.until(lambda state: state.phase is Phase.LOWER_LIFT)
            await asyncio.sleep(30)
            assert lane.lift.position == 1
            station.attendant.presses_start = True
            await station.result()
            assert lane.panel.is_on("fan")
            await station.finish()
        assert (lane.lift.position, lane.panel.is_on("fan")) == (1, False)
        assert station.rig.analyzer.path is GasPath.STOP
    phases = " ".join(phase for phase, _ in groupby(seen)).removeprefix("at_rest ")
    assert phases == "zero lower_lift probe drive coast raise_lift purge at_rest"


@virtual
async def test_stop_needs_no_log_in_and_keeps_the_readings():
    async with running_station() as station:
        await under_load(station)
        await station.send(commands.Stop(), None)
        record = (await station.result()).body
        await asyncio.sleep(1.5)
        assert station.lane.rollers.brake_n < 5
    assert (record.verdict, record.reason) == ("aborted", "stopped")
    assert len([sample for sample in record.samples if sample.speed_kmh is not None]) in (19, 20)


@virtual
async def test_stop_halts_a_rising_lift_until_the_next_press():
    async with running_station() as station:
        await station.begin("clean")
        await station.start()
        await station.result()
        while station.lane.lift.position < 0.1:  # noqa: ASYNC110
            await asyncio.sleep(0.05)
        station.attendant.presses_start = False
        await station.send(commands.Stop(), None)
        await asyncio.sleep(60)
        assert "press the start button" in str(station.controller.state().prompt)
        station.attendant.presses_start = True
        await station.finish()
        assert station.lane.lift.position == 1


@virtual
async def test_a_silent_analyzer_is_held_for_three_seconds_and_named_on_the_page():
    async with running_station() as station:
        await under_load(station)
        station.lane.cables["analyzer"].silent = True
        record = (await station.result()).body
        state = await station.until(lambda state: state.problems)
    assert record.reason == "analyzer_silent"
    assert [sample.held for sample in record.samples[-5:]] == [False, True, True, True, False]
    assert len({sample.co2_pct for sample in record.samples[-4:-1]}) == 1
    assert str(state.problems[0]).startswith("Gas analyzer: no answer")


@virtual
async def test_a_zero_is_never_older_than_two_minutes_and_the_lane_gives_up_after_three():
    async with running_station() as station:
        zeroings = []

        def note(update):
            if update.state:
                zeroings.append(update.state.phase is Phase.ZERO)

        await station.begin("clean")
        with station.controller.updates.listening(note):
            await station.start()
            await station.until(lambda state: state.phase is Phase.ZERO)
            station.attendant.inject(Fault.PROBE_OUT)
            await station.until(lambda state: state.phase is Phase.PROBE)
            waiting_from_s = asyncio.get_running_loop().time()
            await station.until(lambda state: state.phase is Phase.ZERO)
            assert asyncio.get_running_loop().time() - waiting_from_s == pytest.approx(120)
            record = (await station.result()).body
    assert (record.verdict, record.reason) == ("aborted", "no_exhaust")
    assert sum(zeroing for zeroing, _ in groupby(zeroings)) == 3


@virtual
async def test_a_dead_analyzer_aborts_before_anything_is_driven():
    async with running_station() as station:
        await station.begin("clean")
        station.lane.cables["analyzer"].pull()
        await station.start()
        record = (await station.result()).body
        await station.finish()
        assert station.lane.lift.position == 1
    assert (record.reason, len(record.samples)) == ("analyzer_silent", 1)


@pytest.mark.parametrize("car", ["clean", "gross"])
@virtual
async def test_without_a_tachometer_the_obd_port_gives_engine_speed_and_coolant(car):
    config = simulated_config()
    analyzer = replace(config.analyzer, tachometer=False, oil_probe=False)
    async with running_station(replace(config, analyzer=analyzer)) as station:
        record = (await station.inspect(car, "idle")).body
    assert record.result.not_checked == ()
    assert 600 < record.samples[-1].rpm < 1000
    assert 80 <= record.samples[-1].oil_c <= 110


@virtual
async def test_with_no_engine_speed_at_all_asm_says_that_stall_was_not_checked():
    config = simulated_config()
    analyzer = replace(config.analyzer, tachometer=False)
    async with running_station(replace(config, analyzer=analyzer, obd=None)) as station:
        record = (await station.inspect("gross")).body
    assert (record.verdict, record.result.not_checked) == ("fail", ("stall",))


@virtual
async def test_nobody_sees_a_gas_reading_until_the_test_ends():
    async with running_station() as station:
        await under_load(station)
        during = await station.send(commands.Diagnose(), SUPERVISOR)
        await station.send(commands.Stop())
        await station.until(lambda state: state.stage is Stage.RESULT)
        after = await station.send(commands.Diagnose(), SUPERVISOR)
    assert set(during.readings) == {"dyno", "obd"}
    assert during.instruments["analyzer"].frames == during.instruments["flow_meter"].frames == ()
    assert after.readings["analyzer"]["co2_pct"] > 10
    assert after.instruments["analyzer"].frames
