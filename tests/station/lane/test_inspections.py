"""The stages of an inspection, on the simulated lane."""

import asyncio
from datetime import UTC, datetime

import pytest
from msgspec.structs import replace

from hw.analyzers.analyzer import GasPath
from procedures.findings import Lamp, VisualDefect
from procedures.results import ProcedureName
from procedures.vehicle import Fuel
from station.api import commands
from station.api.roles import Role, User
from station.api.state import Phase, Stage
from station.api.wire import Forbidden, NotLoggedIn
from station.simulated.config import simulated_config
from station.simulated.papers import PAPERS
from station.simulated.station import OPERATOR, SUPERVISOR, running_station
from tests.station.lane.scenes import events, inspections, refused, virtual

PAPERS_OF_CLEAN, CLEAN = PAPERS["clean"]


@virtual
async def test_the_record_says_who_what_and_when():
    start = datetime(2027, 3, 1, 12, 30, 45).astimezone()
    async with running_station(start=start) as station:
        typed = replace(PAPERS_OF_CLEAN, plate="京ａ·s0001 ", vin="", owner=" A\tB\x1b ")
        await station.begin("clean", registration=typed)
        started = station.controller.live().now
        await station.start()
        record = (await station.result()).body
    assert record.report_number[:20] == f"00000000270301{started:%H%M%S}"
    assert len(record.report_number) == 24
    assert (record.inspector, record.visual, record.zero.passed) == ("operator", (), True)
    papers = record.registration
    assert (papers.plate, papers.owner, papers.vin) == ("京AS0001", "A B", record.obd.vin)


@virtual
async def test_a_double_tap_does_nothing_twice():
    async with running_station() as station:
        for command in (
            lambda step: commands.Begin(step, PAPERS_OF_CLEAN, CLEAN),
            lambda step: commands.ReportVisual(step, (VisualDefect.SMOKE,)),
        ):
            tap = command(station.step)
            await asyncio.gather(station.send(tap), station.send(tap))
        assert station.controller.state().stage is Stage.RESULT
        await station.send(commands.Finish(station.step - 1))
        assert station.controller.state().stage is Stage.RESULT
        (record,) = inspections(station.journal)
    assert (record.verdict, record.reason, record.result) == ("fail", "visual_defect", None)


@virtual
async def test_a_retest_links_to_the_fail_and_not_to_tests_without_a_verdict():
    async with running_station() as station:
        failed = await station.inspect("clean", defects=[VisualDefect.SMOKE])
        void = await station.inspect("clean", defects=[VisualDefect.LEAKS])
        other = await station.inspect("marginal", defects=[VisualDefect.SMOKE])
        passed = await station.inspect("clean")
        later = await station.inspect("clean", defects=[VisualDefect.SMOKE])
    links = [entry.body.retest_of for entry in (failed, void, other, passed, later)]
    assert links == [None, failed.seq, None, failed.seq, None]


@pytest.mark.parametrize(
    ("papers", "vehicle", "words"),
    [
        ({"plate": "<b>"}, {}, "A plate has"),
        ({"odometer_km": -1}, {}, "Odometer"),
        ({}, {"reference_mass_kg": 13.2}, "400 to 6000"),
        ({}, {"fuel": Fuel.DIESEL}, "diesel"),
        ({}, {"lambda_range": (0.8, 1.9)}, "Only a supervisor"),
    ],
)
@virtual
async def test_bad_papers_leave_the_lane_ready(papers, vehicle, words):
    async with running_station() as station:
        begin = commands.Begin(0, replace(PAPERS_OF_CLEAN, **papers), replace(CLEAN, **vehicle))
        with refused(words):
            await station.send(begin)
        assert station.controller.state().stage is Stage.READY


@virtual
async def test_the_obd_check_cannot_be_skipped():
    async with running_station(replace(simulated_config(), obd=None)) as station:
        with refused("no adapter"):
            await station.begin("clean")
    async with running_station() as station:
        await station.send(commands.Begin(0, PAPERS_OF_CLEAN, CLEAN))
        for _ in range(2):
            await station.start()
            assert station.controller.state().stage in (Stage.VISUAL, Stage.OBD)
            await station.send(commands.ReportVisual(station.step, ()))
        await station.send(commands.ReadObd(station.step, Lamp.NORMAL))
        await station.send(commands.Stop(), None)
        assert station.controller.state().stage is Stage.OBD
        await station.send(commands.Finish(station.step))
        assert [entry.body.details["stage"] for entry in events(station.journal, "given_up")] == [
            "obd"
        ]


@virtual
async def test_only_a_supervisor_changes_the_test_and_the_reason_is_recorded():
    async with running_station() as station:
        await station.begin("clean")

        def change(reason):
            return commands.ChangeTest(None, station.step, ProcedureName.IDLE, (0.9, 1.1), reason)

        with pytest.raises(Forbidden):
            await station.send(change("Traction control"))
        with refused("Give a reason"):
            await station.send(change(""), SUPERVISOR)
        assert station.controller.state().visit.procedure == "asm"
        await station.send(change("Traction control"), SUPERVISOR)
        await station.start()
        record = (await station.result()).body
        assert station.lane.lift.position == 1
    assert (record.override.supervisor, record.override.proposed) == ("supervisor", "asm")
    assert record.override.reason == "Traction control"
    assert record.result.modes[0].results["lambda"].limit == (0.9, 1.1)


@pytest.mark.parametrize(
    ("car", "defects"), [("all-wheel-drive", []), ("clean", [VisualDefect.UNFIT_FOR_ROLLERS])]
)
@virtual
async def test_not_even_a_supervisor_puts_an_unfit_vehicle_on_the_rollers(car, defects):
    async with running_station() as station:
        with refused("rollers|axle"):
            await station.begin(car, "asm", defects=defects)
        assert station.controller.state().visit.procedure == "idle"


@pytest.mark.parametrize("between", [[], [VisualDefect.SMOKE]])
@virtual
async def test_an_operator_alone_cannot_turn_a_fail_on_the_rollers_into_an_idle_test(between):
    async with running_station() as station:
        await station.inspect("gross")
        if between:
            await station.inspect("gross", defects=between)
        await station.begin("gross", defects=[VisualDefect.UNFIT_FOR_ROLLERS])
        assert "A supervisor must" in str(station.controller.state().visit.warnings[0])
        with refused("A supervisor must"):
            await station.start()
        change = commands.ChangeTest(None, station.step, ProcedureName.IDLE, None, "Bent axle")
        await station.send(change, SUPERVISOR)
        await station.start()
        await station.send(commands.Stop())
        override = (await station.result()).body.override
    assert (override.proposed, override.reason) == ("asm", "Bent axle")


@virtual
async def test_no_test_starts_without_restraints_or_under_a_trip():
    async with running_station() as station:
        await station.begin("clean")
        with refused("chocks"):
            await station.send(commands.StartTest(station.step, restrained=False))
        station.lane.panel.set("estop_pressed", True)
        await station.until(lambda state: state.trip)
        for command in (commands.StartTest(station.step, True), commands.Acknowledge()):
            with refused("Emergency stop"):
                await station.send(command)
        station.lane.panel.set("estop_pressed", False)
        await asyncio.sleep(1)
        await station.send(commands.Acknowledge())
        await station.start()
        assert station.controller.state().stage is Stage.TEST
        assert len(events(station.journal, "trip")) == 1
        assert [entry.user for entry in events(station.journal, "trip_acknowledged")] == [
            "operator"
        ]


@virtual
async def test_a_test_without_a_verdict_can_be_repeated_and_one_with_a_verdict_cannot():
    async with running_station() as station:
        await station.begin("clean")
        await station.start([("low-flow", 2)])
        await station.result()
        assert station.controller.state().visit.repeatable
        await station.start()
        await station.result()
        await station.start()
        assert station.controller.state().stage is Stage.RESULT
        first, second = inspections(station.journal)
    assert (first.verdict, second.verdict, second.obd) == ("invalid", "pass", first.obd)


@virtual
async def test_sign_off_and_correction_are_appended_once():
    async with running_station() as station:
        seq = (await station.inspect("clean", defects=[VisualDefect.SMOKE])).seq
        for tap in (commands.SignOff(None, seq), commands.CorrectPlate(None, seq, "京a1", "Typo")):
            await asyncio.gather(*(station.send(tap, SUPERVISOR) for _ in range(2)))
        record = station.journal.reader.record(seq)
        assert station.journal.reader.last_seq() == seq + 2
    assert (record.plate, record.inspection.registration.plate) == ("京A1", "京AS0001")
    assert record.sign_off.body.supervisor == "supervisor"


@virtual
async def test_the_controller_itself_enforces_the_roles():
    begin, service = commands.Begin(0, PAPERS_OF_CLEAN, CLEAN), User("service", Role.SERVICE)
    async with running_station() as station:
        for command, user, refusal in [
            (begin, None, NotLoggedIn),
            (commands.RaiseLift(), None, NotLoggedIn),
            (commands.DiagnoseRemotely("guess", "127.0.0.1"), None, NotLoggedIn),
            (begin, service, Forbidden),
            (commands.Diagnose(), OPERATOR, Forbidden),
            (commands.IssueToken("own", 1), service, Forbidden),
            (commands.SetUser("own", Role.SUPERVISOR, "1234"), OPERATOR, Forbidden),
            (commands.SetClock(datetime(2030, 1, 1, tzinfo=UTC)), OPERATOR, Forbidden),
        ]:
            with pytest.raises(refusal):
                await station.send(command, user)


@virtual
async def test_the_day_ends_with_a_purge_and_then_the_shutdown_command(tmp_path):
    config = simulated_config()
    lane = replace(config.lane, shutdown_command=("touch", str(tmp_path / "off")))
    async with running_station(replace(config, lane=lane)) as station:
        await station.begin("clean")
        with refused("busy"):
            await station.send(commands.EndDay())
        await station.send(commands.Finish(station.step))
        await station.send(commands.EndDay())
        await asyncio.sleep(5)
        assert station.rig.analyzer.path is GasPath.BACK_FLUSH
        await station.until(lambda state: "Shutting down" in str(state.prompt))
        assert station.rig.analyzer.path is GasPath.STOP
        asyncio.get_running_loop().speed = 1  # another process takes real time
        async with asyncio.timeout(50):
            while not (tmp_path / "off").exists():  # noqa: ASYNC110
                await asyncio.sleep(0.01)
        assert station.controller.state().stage is Stage.CLOSING
        assert len(events(station.journal, "end_of_day")) == 1


@virtual
async def test_a_shutdown_command_that_fails_leaves_the_lane_ready_and_says_so(tmp_path):
    config = simulated_config()
    lane = replace(config.lane, shutdown_command=(str(tmp_path / "missing"),))
    async with running_station(replace(config, lane=lane)) as station:
        await station.send(commands.EndDay())
        state = await station.until(lambda state: state.stage is Stage.READY)
    assert (state.phase, "could not shut" in str(state.prompt)) == (Phase.AT_REST, True)
