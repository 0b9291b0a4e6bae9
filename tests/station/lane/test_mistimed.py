"""The right command at the wrong moment, and instruments that misbehave between two looks."""

import asyncio

import pytest
from msgspec.structs import replace

from hw.analyzers.analyzer import GasPath
from hw.sim.cars import CARS
from procedures.asm import Asm
from procedures.checks.names import Check
from procedures.findings import VisualDefect
from procedures.programme import DEFAULT
from procedures.results import ProcedureName
from station.api import commands
from station.api.state import Phase, Stage
from station.checks.api import StartChecks
from station.files.programmes import load_programme
from station.simulated.station import running_station
from station.simulated.technician import Technician
from tests.station.lane.scenes import refused, virtual


@pytest.mark.parametrize("after_s", [None, 5])
@virtual
async def test_stop_ends_the_end_of_day_however_soon_it_comes(after_s):
    async with running_station() as station:
        await station.send(commands.EndDay())
        if after_s:
            await asyncio.sleep(after_s)
        await station.send(commands.Stop())
        await asyncio.sleep(2)
        assert station.controller.state().stage is Stage.READY
        assert station.rig.analyzer.path is not GasPath.BACK_FLUSH


@virtual
async def test_nothing_takes_the_lane_from_a_vehicle_that_waits_for_the_lift(config):
    async with running_station(config) as station:
        await station.begin("gross")
        await station.start()
        await station.until(lambda state: state.phase is Phase.DRIVE)
        station.attendant.presses_start = False
        await station.send(commands.Stop())
        await station.result()
        await station.send(commands.Finish(station.step))
        for command in (commands.EndDay(), StartChecks((Check.LEAK,))):
            with refused("Raise the lift"):
                await station.send(command)
        station.attendant.presses_start = True
        await station.until(lambda state: state.lift_up)
        await station.send(commands.EndDay())


@virtual
async def test_a_check_does_not_lower_a_vehicle_onto_the_rollers(config):
    async with running_station(config) as station:
        lane, equipment = station.lane, station.controller.equipment
        lane.arrive(CARS["clean"])
        checking = asyncio.create_task(Technician(equipment, lane).check([Check.COAST_DOWN]))
        await asyncio.sleep(20)
        assert "Take the vehicle off" in str(equipment.status().progress.steps[0].note)
        assert lane.lift.position == 1
        lane.leave()
        assert not (await checking).progress.outstanding


@virtual
async def test_an_analyzer_that_restarts_after_its_zero_gives_no_verdict():
    async with running_station() as station:
        await station.begin("gross")
        station.attendant.presses_start = False
        await station.start()
        await station.until(lambda state: state.phase is Phase.LOWER_LIFT)
        station.lane.bench.switch_on(5)
        await asyncio.sleep(10)
        station.attendant.presses_start = True
        assert (await station.result()).body.reason == "analyzer_not_ready"


@virtual
async def test_bad_tyres_are_not_put_on_the_rollers_by_a_change_of_test():
    programme = replace(load_programme(DEFAULT), procedure=ProcedureName.IDLE)
    async with running_station(programme=programme) as station:
        with refused("unfit for the rollers"):
            await station.begin("gross", "asm", defects=[VisualDefect.TYRES])
        assert station.controller.state().visit.procedure == "idle"


@virtual
async def test_a_sample_that_breaks_the_procedure_ends_only_its_test(monkeypatch):
    step = Asm._step
    monkeypatch.setattr(Asm, "_step", lambda run, one: step(run, one) if one.t_s != 3 else 1 / 0)
    async with running_station() as station:
        record = (await station.inspect("gross")).body
        assert station.lane.lift.position == 1
    assert (record.verdict, record.reason, len(record.samples)) == ("aborted", "interrupted", 3)
