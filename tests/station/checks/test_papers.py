"""Bottles, verifications and the acceptance of a programme."""

import math
from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from hw.sim.settings import sim_settings
from procedures.checks.names import Check, Device, Grade, Part
from procedures.checks.rules import Blend
from procedures.messages import BadInput
from procedures.programme import BUILTIN, Unverified, parse_programme
from station.checks.api import (
    AcceptProgramme,
    RegisterBottle,
    RegisterVerification,
    ReportRepair,
    StartChecks,
)
from station.checks.papers import last_valid_day
from station.checks.unverified import unverified_entries
from station.files.programmes import load_programme
from station.records.equipment import Acceptance, Bottle
from tests.hw.workshop import virtual
from tests.station.checks.shop import ALL, LOADED, NOON, TOMORROW, shop

PROGRAMME = load_programme("gb18285-2018-a")
TODAY = NOON.date()
BLEND = Blend(propane_ppm=52, co_pct=0.55, co2_pct=12.88, no_ppm=300)
BOTTLE = RegisterBottle(Grade.LOW, "甲 26-001", BLEND, TODAY)


@virtual
async def test_what_cannot_be_right_is_refused_and_leaves_no_entry(tmp_path):
    refusals = [
        (replace(BOTTLE, expires=TODAY - timedelta(days=1)), "expired on 2026-03-01"),
        (replace(BOTTLE, expires=date.max), "ten years"),
        (replace(BOTTLE, grade=Grade.HIGH), "High gas must hold 425–575 ppm of Propane"),
        (replace(BOTTLE, blend=replace(BLEND, co_pct=5.5)), "this bottle has 5.5 %"),
        (replace(BOTTLE, blend=replace(BLEND, no_ppm=math.nan)), "of NO"),
        (replace(BOTTLE, blend=replace(BLEND, o2_pct=20.8)), "0 % of O2"),
        (replace(BOTTLE, lot=" "), "lot or certificate number"),
        (replace(BOTTLE, lot="x" * 41), "up to 40"),
        (replace(BOTTLE, lot="\x1b[2J"), "plain characters"),
        (RegisterVerification(Device.DYNO, "7", TODAY + timedelta(days=1)), "future"),
        (RegisterVerification(Device.DYNO, "7", date(2025, 3, 2)), "expired on 2026-03-01"),
        (RegisterVerification(Device.DYNO, "7", date.min), "expired"),
        (ReportRepair(Part.ROLLERS, "x" * 201), "up to 200"),
        (AcceptProgramme("0" * 64), "programme has changed"),
    ]
    async with shop(tmp_path, NOON) as lane:
        before = lane.ledger.reader.last_seq()
        for command, why in refusals:
            with pytest.raises(BadInput, match=why):
                await lane.do(command)
        assert lane.ledger.reader.last_seq() == before


@virtual
async def test_a_check_goes_by_the_certificate_and_names_its_bottle(proven):
    async with shop(proven, NOON) as lane:
        await lane.do(BOTTLE)
        await lane.technician.check([Check.LOW_GAS])
        record = lane.record("low-gas")
        assert [point.target for point in record.points] == [26, 0.55, 12.88, 300]
        assert [lane.ledger.reader.entry(seq).body.lot for seq in record.bottles] == ["甲 26-001"]
        assert "Low gas: the bottle expires on 2026-03-02." in map(
            str, lane.equipment.status().warnings
        )


@virtual
async def test_an_expired_bottle_is_refused_whatever_the_clock_says_later(proven):
    async with shop(proven, NOON) as lane:
        await lane.do(BOTTLE)
    async with shop(proven, TOMORROW + timedelta(days=1)) as lane:
        assert "Low gas: the bottle expired on 2026-03-02" in lane.refusal("idle")
        await lane.move_clock(days=-2)
        with pytest.raises(BadInput, match="expired"):
            await lane.do(StartChecks((Check.LOW_GAS,)))
        await lane.technician.check()
        assert [step for step in lane.steps() if step[1] != "passed"] == [("low-gas", "not_done")]
        assert lane.ledger.reader.latest(Bottle, "low").user == "supervisor"


@virtual
async def test_an_expired_verification_locks_its_instruments_tests(proven):
    async with shop(proven, NOON) as lane:
        await lane.do(RegisterVerification(Device.DYNO, "JL-1", date(2025, 3, 3)))
        assert lane.locked() == set()
        await lane.move_clock(hours=19)
        assert lane.locked() == LOADED
        await lane.move_clock(hours=-19)
        assert "Dynamometer: its verification expired on 2026-03-02" in lane.refusal()
        await lane.do(RegisterVerification(Device.DYNO, "JL-2", TODAY))
        assert lane.locked() == set()
        dates = {used.role: used.verified_on for used in lane.equipment.instruments()}
        assert (dates["dyno"], dates["obd"]) == (TODAY, None)


@virtual
async def test_a_verification_does_not_pass_to_another_instrument(proven):
    settings = sim_settings()
    settings = replace(settings, flow_meter=replace(settings.flow_meter, serial_number="2"))
    async with shop(proven, NOON, settings=settings) as lane:
        await lane.technician.check()
        assert "no verification is registered" in lane.refusal("transient")


@pytest.mark.parametrize(
    ("verified_on", "months", "last"),
    [
        (date(2026, 3, 15), 12, date(2027, 3, 14)),
        (date(2026, 1, 1), 12, date(2026, 12, 31)),
        (date(2028, 2, 29), 12, date(2029, 2, 28)),
        (date(2026, 8, 31), 6, date(2027, 2, 28)),
    ],
)
def test_the_last_valid_day(verified_on, months, last):
    assert last_valid_day(verified_on, months) == last


@virtual
async def test_a_real_lane_needs_its_programme_accepted_and_again_when_it_changes(tmp_path):
    programme = PROGRAMME
    async with shop(tmp_path, simulated=False) as lane:
        await lane.technician.register_papers()
        await lane.technician.check([Check.LOW_GAS])
        assert "supervisor must accept" in lane.refusal("idle")
        keys = [entry.key for entry in programme.unverified]
        shown = {entry.key: entry.value for entry in lane.equipment.status().unaccepted}
        assert list(shown) == keys
        assert (shown["checks.zero.ambient_hc_ppm"], shown["asm.modes.kg_per_kw"]) == (
            "15",
            "[148, 185]",
        )
        await lane.do(AcceptProgramme(programme.sha256))
        assert lane.locked() == LOADED
        accepted = lane.ledger.reader.latest(Acceptance).body
        assert (accepted.supervisor, list(accepted.entries)) == ("supervisor", keys)
    edited = parse_programme(programme.text + "\n# edited\n")
    for hour, (its, locked) in enumerate([(edited, ALL), (programme, LOADED)]):
        at = NOON + timedelta(hours=hour)
        async with shop(tmp_path, at, simulated=False, programme=its) as lane:
            assert lane.locked() == locked


def test_every_unverified_entry_is_shown_with_its_value():
    shown = {e.key: e.value for name in BUILTIN for e in unverified_entries(load_programme(name))}
    assert all(shown.values()), shown
    assert shown["asm.limits[1].modes.5025.hc_ppm"] == "190"
    assert shown["asm.restart_after_running_s, restart_after_total_s"] == "2, 5"


@given(st.text(st.sampled_from("asm.,[]01 ²é"), min_size=1))
def test_a_key_that_names_nothing_is_still_listed(key):
    programme = replace(PROGRAMME, unverified=(Unverified(key, "Up to 5 %."),))
    (entry,) = unverified_entries(programme)
    assert (entry.key, str(entry.note)) == (key, "Up to 5 %.")
