"""A lane that stores: crashes, a full disk and what a start leaves in the journal."""

import asyncio
import errno
import shutil
from datetime import datetime, timedelta

import pytest
from msgspec.structs import replace

from procedures.checks.names import Check
from procedures.findings import VisualDefect
from station.api import commands
from station.api.state import Phase, Stage
from station.checks.api import StartChecks
from station.lane.clock import LaneClock
from station.lane.inspections import UNSTORED
from station.records.backup import back_up, restore
from station.records.inspection import Inspection
from station.records.verify import verify_directory
from station.simulated.station import assembled_station, new_lane, running_station
from tests.station.lane.scenes import events, inspections, refused, virtual


def refuse_inspections(journal):
    """Returns what mends the disk."""
    append = journal.append

    def full(body, **stamps):
        if isinstance(body, Inspection):
            raise OSError(errno.ENOSPC, "No space left on device")
        return append(body, **stamps)

    journal.append = full
    return lambda: setattr(journal, "append", append)


async def restarted(config):
    async with running_station(config, checked=False) as station:
        found = inspections(station.journal)
    assert verify_directory(config.data_dir).ok
    assert not (config.data_dir / "draft.jsonl").exists()
    return found


@pytest.mark.parametrize("torn", [b"", b'{"sample":{"t_s":16,"spe', b"\0" * 300])
@virtual
async def test_a_test_cut_short_is_journaled_once_with_its_readings(config, torn):
    async with running_station(config) as station:
        await station.begin("marginal")
        await station.start()
        await station.until(lambda state: state.phase is Phase.DRIVE)
        await asyncio.sleep(15.5)
    draft = config.data_dir / "draft.jsonl"
    kept = draft.read_bytes() + torn
    for _ in range(2):  # the second start finds a draft that the first had no time to remove
        draft.write_bytes(kept)
        (record,) = await restarted(config)
    assert (record.verdict, record.reason, record.zero.passed) == ("aborted", "interrupted", True)
    assert [sample.t_s for sample in record.samples if sample.co2_pct] == list(range(1, 16))


@pytest.mark.parametrize(("car", "verdict"), [("gross", "fail"), ("clean", "aborted")])
@virtual
async def test_a_crash_at_the_last_moment_keeps_a_fail_and_gives_no_pass(config, car, verdict):
    async with running_station(config) as station:
        refuse_inspections(station.journal)
        await station.begin(car)
        await station.start()
        await station.until(lambda state: state.phase is Phase.COAST)
    assert [record.verdict for record in await restarted(config)] == [verdict]


@virtual
async def test_a_verdict_is_not_shown_until_it_is_stored_but_the_vehicle_is_let_off(config):
    async with running_station(config) as station:
        mend = refuse_inspections(station.journal)
        await station.begin("clean")
        await station.start()
        await station.until(lambda state: state.phase is Phase.COAST)
        state = await station.until(lambda state: state.phase is Phase.AT_REST)
        assert (state.stage, state.visit.seq, state.lift_up) == (Stage.TEST, None, True)
        assert "cannot be stored" in str(state.problems[0])
        mend()
        assert (await station.result()).body.verdict == "pass"


@virtual
async def test_a_test_that_is_recovered_after_a_restore_has_no_verdict(config, tmp_path):
    async with running_station(config) as station:
        refuse_inspections(station.journal)
        await station.begin("gross")
        await station.start()
        await station.until(lambda state: state.phase is Phase.COAST)
    back_up(config.data_dir, tmp_path / "backup.zip")
    restore(tmp_path / "backup.zip", config.data_dir)
    assert [record.verdict for record in await restarted(config)] == ["aborted"]


@virtual
async def test_what_happens_between_a_tests_start_and_its_record_does_not_void_it(
    config, monkeypatch
):
    clock = LaneClock.simulated(datetime.now().astimezone() + timedelta(hours=1))
    monkeypatch.setattr(LaneClock, "of", lambda _: clock)
    async with running_station(config) as station:
        mend = refuse_inspections(station.journal)
        await station.begin("gross")
        await station.start()
        for hours in (30, -31):
            clock.set(clock.now() + timedelta(hours=hours))
            await asyncio.sleep(31)
        await station.until(lambda state: UNSTORED in state.problems)
        station.lane.bench.switch_on(3)
        await asyncio.sleep(10)
        mend()
        await station.result()
    assert [record.verdict for record in await restarted(config)] == ["fail"]


@virtual
async def test_a_vehicle_is_let_off_while_a_cut_short_test_cannot_be_stored(config):
    with new_lane(config, 1) as lane:
        async with running_station(config, lane=lane) as station:
            await station.begin("gross")
            await station.start()
            await station.until(lambda state: state.phase is Phase.DRIVE)
        station.attendant.lose_sight()
        async with assembled_station(config, lane=lane) as station, asyncio.timeout(100):
            mend = refuse_inspections(station.journal)
            running = asyncio.create_task(station.controller.run())
            await station.send(commands.RaiseLift())
            await station.until(lambda state: state.lift_up)
            with refused("cannot be stored"):
                await station.send(StartChecks((Check.LEAK,)))
            mend()
            await station.until(lambda state: not state.equipment.locks)
            running.cancel()
            await asyncio.wait([running])
    assert [record.reason for record in await restarted(config)] == ["interrupted"]


@virtual
async def test_the_lift_can_be_raised_while_a_visual_fail_cannot_be_stored(config):
    async with running_station(config, checked=False) as station, asyncio.timeout(100):
        await station.until(lambda state: not state.equipment.locks)
        mend = refuse_inspections(station.journal)
        failing = asyncio.create_task(station.begin("gross", defects=[VisualDefect.SMOKE]))
        await station.until(lambda state: state.problems)
        await station.send(commands.RaiseLift())
        await station.until(lambda state: state.lift_up)
        mend()
        await failing


@virtual
async def test_a_full_disk_refuses_a_test_before_it_starts(config, monkeypatch):
    async with running_station(config) as station:
        await station.begin("clean")
        usage = shutil.disk_usage(config.data_dir)._replace(free=9_999_999)
        monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
        with refused(r"disk is full \(9 MB"):
            await station.start()
        await station.send(commands.Finish(station.step))
        with refused("disk is full"):
            await station.begin("clean")
        with refused("disk is full"):  # a failure that is not journaled would not outlive a restart
            await station.send(StartChecks((Check.LEAK,)))
        assert "disk is full" in str((await station.until(lambda s: s.problems)).problems[0])


@virtual
async def test_the_config_is_journaled_whenever_it_has_changed(config):
    renamed = replace(config, lane=replace(config.lane, name="Second lane"))
    for each in (config, config, renamed, renamed):
        async with running_station(each, checked=False) as station:
            names = [e.body.details["lane.name"] for e in events(station.journal, "settings")]
            starts = len(events(station.journal, "started"))
    # The copy of the proven lane has another data directory, which is a change too.
    assert (names, starts) == (["Simulated lane", "Simulated lane", "Second lane"], 5)
