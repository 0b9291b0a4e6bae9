"""Only a passing check lifts a lock-out."""

import asyncio
import errno
import sqlite3
from contextlib import closing
from datetime import timedelta

import pytest
from msgspec.structs import replace

from hw.sim.defects import Defect, set_defect
from hw.sim.settings import sim_settings
from procedures.checks.names import Check, Part
from procedures.messages import BadInput
from procedures.programme import parse_programme
from procedures.results import ProcedureName
from station.checks.api import ReportRepair, StartChecks
from station.files.programmes import load_programme
from station.records.backup import back_up, restore
from station.records.equipment import CheckRecord, Lockout
from tests.hw.workshop import virtual
from tests.station.checks.shop import ALL, DAILY, LOADED, MORNING, NOON, TOMORROW, shop

SETTINGS = sim_settings()


async def fail_flow_meter(data_dir):
    async with shop(data_dir, NOON) as lane:
        set_defect(lane.sim, Defect.BLOCKED_FLOW_METER)
        await lane.technician.check([Check.FLOW_METER])
        return lane.ledger.reader.latest(CheckRecord, "flow-meter").seq


@virtual
async def test_a_new_lane_is_locked_and_says_what_to_do(tmp_path):
    async with shop(tmp_path) as lane:
        assert lane.locked() == ALL
        assert "enter its certificate" in lane.refusal("idle")
        await lane.technician.register_papers()
        assert "Leak check: never done. Run “Start of day”." in lane.refusal("idle")
        periodic = (*DAILY, "force", "speed", "parasitic", "load-accuracy")
        assert lane.due() == dict.fromkeys(periodic, "missing")


@virtual
async def test_a_test_names_the_checks_that_it_depends_on(proven):
    async with shop(proven, NOON) as lane:
        idle, asm, transient = (
            lane.equipment.require(ProcedureName(name)) for name in ("idle", "asm", "transient")
        )
        assert set(idle) == {"warm-up", "leak", "low-gas"}
        dyno = {"force", "speed", "parasitic", "coast-down", "load-accuracy"}
        assert set(asm) == {*idle, "weather", *dyno}
        assert set(transient) == {*asm, "flow-meter"}
        for name, seq in transient.items():
            assert lane.ledger.reader.entry(seq).body.check == name


@virtual
async def test_a_check_lasts_for_exactly_its_period(proven):
    async with shop(proven, NOON) as lane:
        done = lane.ledger.reader.latest(CheckRecord, "leak").at
    async with shop(proven, done + timedelta(hours=24, seconds=-4)) as lane:
        assert lane.locked() == set()
        await asyncio.sleep(1.1)
        assert lane.locked() == ALL
        assert lane.due() == {"leak": "overdue"}


@pytest.mark.parametrize(
    ("days", "due"),
    [(29, ()), (31, ("force", "parasitic")), (91, ("force", "parasitic", "load-accuracy"))],
)
@virtual
async def test_the_longer_periods(proven, days, due):
    async with shop(proven, MORNING + timedelta(days=days)) as lane:
        assert lane.due().keys() == {*DAILY, *due}


@virtual
async def test_setting_the_clock_back_lifts_nothing(proven):
    async with shop(proven, TOMORROW) as lane:
        await lane.move_clock(hours=-21)
        assert lane.due() == dict.fromkeys(DAILY, "overdue")
    async with shop(proven, NOON + timedelta(hours=1)) as restarted:
        assert restarted.due() == dict.fromkeys(DAILY, "overdue")
        await restarted.technician.check()
        assert restarted.locked() == set()


@virtual
async def test_setting_the_clock_back_in_good_time_gains_nothing(proven):
    async with shop(proven, MORNING + timedelta(hours=23)) as lane:
        await lane.move_clock(hours=-22)
        assert lane.locked() == set()
    async with shop(proven, MORNING + timedelta(hours=1, minutes=50)) as lane:
        assert lane.locked() == set()
    async with shop(proven, MORNING + timedelta(hours=2, minutes=10)) as lane:
        assert lane.due() == dict.fromkeys(DAILY, "overdue")


@virtual
async def test_a_shutdown_loses_nothing_that_waits_for_the_disk(proven):
    async with shop(proven, NOON) as lane:
        lane.ledger.clock.set(NOON - timedelta(hours=3))
        assert lane.locked() == ALL  # until the step is on the disk
    async with shop(proven, NOON + timedelta(hours=18)) as lane:
        assert lane.due() == dict.fromkeys(DAILY, "overdue")


@virtual
async def test_small_steps_back_add_up(proven):
    async with shop(proven, NOON) as lane:
        (before,) = [s.valid_until for s in lane.equipment.status().checks if s.check == "leak"]
        for _ in range(20):
            await lane.move_clock(seconds=-4)
        (after,) = [s.valid_until for s in lane.equipment.status().checks if s.check == "leak"]
        assert (before - after).total_seconds() == pytest.approx(80, abs=5)


@virtual
async def test_a_clock_that_restarts_in_the_past_costs_only_the_daily_checks(proven):
    async with shop(proven, MORNING.replace(year=1971), source=None) as lane:
        assert lane.due() == dict.fromkeys(DAILY, "clock")
        lane.ledger.clock.set(NOON)
        await asyncio.sleep(60)
        assert lane.due() == dict.fromkeys(DAILY, "clock")


@virtual
async def test_so_does_one_that_is_right_again_only_at_the_next_start(proven):
    for at, source in ((MORNING.replace(year=1971), None), (NOON, "network")):
        async with shop(proven, at, source=source) as lane:
            assert lane.due() == dict.fromkeys(DAILY, "clock")
            assert not lane.equipment.status().lacking


@pytest.mark.parametrize(("at", "source"), [(NOON, None), (MORNING - timedelta(hours=1), "rtc")])
@virtual
async def test_a_start_with_a_doubtful_clock_makes_the_daily_checks_due(proven, at, source):
    async with shop(proven, at, source=source) as lane:
        assert lane.due() == dict.fromkeys(DAILY, "clock")


@virtual
async def test_a_failure_outlives_a_restart_and_the_removal_of_its_instrument(proven):
    await fail_flow_meter(proven)
    later = NOON + timedelta(hours=1)
    async with shop(proven, later, settings=replace(SETTINGS, flow_meter=None)) as lane:
        assert lane.locked() == set()
        assert "no flow meter" in lane.refusal("transient")
        with pytest.raises(BadInput, match="no use for it"):
            await lane.do(StartChecks((Check.FLOW_METER,)))
    async with shop(proven, later + timedelta(hours=1)) as lane:
        assert lane.locked() == {"transient"}


@virtual
async def test_restoring_a_backup_from_before_a_failure_makes_every_check_due(proven, tmp_path):
    back_up(proven, tmp_path / "backup.zip")
    await fail_flow_meter(proven)
    restore(tmp_path / "backup.zip", proven)
    async with shop(proven, NOON + timedelta(hours=1)) as lane:
        assert lane.locked() == ALL
        assert lane.due().keys() == set(Check) - {"zero", "warm-up"}


@pytest.mark.parametrize(
    "edit", ["DELETE FROM entries WHERE seq >= ?", "UPDATE entries SET key = 'x' WHERE seq = ?"]
)
@virtual
async def test_editing_a_failure_out_of_the_database_lifts_nothing(proven, edit):
    seq = await fail_flow_meter(proven)
    with closing(sqlite3.connect(proven / "journal.db")) as database, database:
        for (name,) in database.execute(
            "SELECT name FROM sqlite_master WHERE type = 'trigger'"
        ).fetchall():
            database.execute(f"DROP TRIGGER {name}")
        database.execute(edit, (seq,))
    async with shop(proven, NOON + timedelta(hours=1)) as lane:
        assert "transient" in lane.locked()


@pytest.mark.parametrize(
    ("table", "change", "due"),
    [
        ("analyzer", {"pef": 0.52}, {"low-gas", "five-point"}),
        (
            "analyzer",
            {"serial_number": "2"},
            {"leak", "response", "low-gas", "five-point", "weather"},
        ),
        ("dyno", {"inertia_kg": 900.0}, {"parasitic", "coast-down", "load-accuracy"}),
        ("flow_meter", {"nominal_flow_lps": 90.0}, {"flow-meter"}),
        ("analyzer", {"port": "/simulated/another"}, set()),
    ],
)
@virtual
async def test_a_change_makes_checks_due_and_changing_back_does_not_undo_it(
    proven, table, change, due
):
    changed = replace(SETTINGS, **{table: replace(getattr(SETTINGS, table), **change)})
    for hour, settings in enumerate((changed, SETTINGS)):
        async with shop(proven, NOON + timedelta(hours=hour), settings=settings) as lane:
            assert lane.due() == dict.fromkeys(due, "change")


@virtual
async def test_the_analyzers_own_pef_counts_where_it_has_one(tmp_path):
    def new_bench(sim):
        sim.bench.pef = 0.53

    settings = sim_settings(analyzer="nha-503")
    async with shop(tmp_path, settings=settings) as lane:
        assert "five-point" not in lane.due()
    async with shop(tmp_path, NOON, settings=settings, prepare=new_bench) as lane:
        assert lane.due()["five-point"] == "change"


@virtual
async def test_a_programme_with_laxer_rules_lifts_nothing_and_proves_nothing(proven):
    text = load_programme("gb18285-2018-a").text
    lax = parse_programme(
        text.replace("flow = { relative_pct = 10 }", "flow = { relative_pct = 50 }")
    )
    await fail_flow_meter(proven)
    async with shop(proven, NOON + timedelta(hours=1), programme=lax) as lane:
        assert lane.locked() == {"transient"}
        set_defect(lane.sim, Defect.BLOCKED_FLOW_METER)
        await lane.technician.check()
        assert lane.locked() == set()
    async with shop(proven, NOON + timedelta(hours=2), programme="gb18285-2018-b") as lane:
        assert lane.due() == {"flow-meter": "rules"}


@virtual
async def test_a_fault_of_no_alone_does_not_narrow_an_earlier_lock_out(proven):
    async with shop(proven, NOON) as lane:
        await lane.do(ReportRepair(Part.GAS_BENCH, "new NO cell"))
        set_defect(lane.sim, Defect.DRIFTED_NO)
        await lane.technician.check([Check.LOW_GAS])
        assert set(lane.ledger.reader.latest(Lockout, "span").body.locks) == LOADED
    async with shop(proven, NOON + timedelta(hours=1)) as lane:
        (response,) = [each for each in lane.equipment.status().checks if each.check == "response"]
        assert set(response.locks) == ALL


@virtual
async def test_a_failure_that_cannot_be_journaled_locks_everything_until_it_is(proven, monkeypatch):
    def full_disk(*args, **kwargs):
        raise OSError(errno.ENOSPC, "No space left on device")

    async with shop(proven, NOON) as lane:
        set_defect(lane.sim, Defect.BLOCKED_FLOW_METER)
        with monkeypatch.context() as patch:
            patch.setattr(lane.ledger.journal, "append", full_disk)
            await lane.technician.check([Check.FLOW_METER])
            assert lane.locked() == ALL
            assert "journal cannot be written" in lane.refusal("idle")
        await asyncio.sleep(2)
        assert lane.locked() == {"transient"}


@virtual
async def test_a_cold_analyzer_locks_every_test_until_it_is_warm(proven):
    async with shop(proven, NOON, prepare=lambda sim: sim.bench.switch_on(60)) as lane:
        assert lane.locked() == ALL
        await asyncio.sleep(60)
        assert lane.locked() == set()
        assert lane.record("warm-up").points[0].reading == pytest.approx(60, abs=2)

        lane.sim.bench.switch_on(30)
        await asyncio.sleep(2)
        assert lane.locked() == ALL


@virtual
async def test_an_analyzer_that_cannot_tell_is_taken_for_cold_once_it_has_been_off(tmp_path):
    async with shop(tmp_path, settings=sim_settings(analyzer="nha-503")) as lane:
        await lane.technician.check([Check.WARM_UP, Check.LEAK])
        for off_s, due in ((8, {}), (60, {"warm-up": "power_on", "five-point": "change"})):
            lane.sim.cables["analyzer"].silent = True
            lane.sim.bench.pef = 0.53
            await asyncio.sleep(off_s)
            lane.sim.cables["analyzer"].silent = False
            await asyncio.sleep(10)
            assert {c: lane.due()[c] for c in lane.due().keys() & {"warm-up", "five-point"}} == due


@virtual
async def test_a_late_warm_up_needs_a_power_cycle_and_a_restart_is_none(proven):
    text = load_programme("gb18285-2018-a").text.replace("within_s = 1800", "within_s = 20")
    hasty = parse_programme(text)
    async with shop(proven, NOON, programme=hasty, prepare=lambda s: s.bench.switch_on(30)) as lane:
        await asyncio.sleep(40)
        assert lane.due() == {"warm-up": "failed"}
    async with shop(proven, NOON + timedelta(hours=1), programme=hasty) as lane:
        await lane.do(StartChecks())
        await asyncio.sleep(30)
        assert "off for ten seconds" in lane.notes()
        assert lane.locked() == ALL
        lane.sim.cables["analyzer"].silent = True
        await asyncio.sleep(10)
        lane.sim.cables["analyzer"].silent = False
        lane.sim.bench.switch_on(15)
        await lane.until(lambda: not lane.equipment.busy)
        assert lane.locked() == set()


@virtual
async def test_a_lane_that_stores_nothing_locks_nothing():
    async with shop(None) as lane:
        assert lane.equipment.require(ProcedureName.ASM) == {}
        assert lane.ledger.reader.last() is None


@virtual
async def test_a_programme_of_idle_tests_alone_needs_no_dynamometer(tmp_path):
    programme = replace(load_programme("gb18285-2018-a"), asm=None, transient=None)
    async with shop(tmp_path, programme=programme) as lane:
        assert lane.due().keys() == {"leak", "low-gas"}
