import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest
from msgspec.structs import replace

from procedures.programme import parse_programme
from procedures.results import Verdict
from procedures.samples import Sample
from station.lane.case import concluded
from station.records.entries import Correction, Event
from station.records.identity import identity_in
from station.records.journal import Journal
from station.records.reader import Reader
from station.regulator.admission import enrol
from station.regulator.store import Store
from station.uplink import backlog, batches
from station.uplink.upload import Outcome
from tests.station.records.lanes import add, edit, filling, forge, key_in, sql, stock, to_pass
from tests.station.regulator.office import Office, on_both, packer_of

pytestmark = on_both


def test_an_honest_lane_is_stored_once_and_raises_no_flag(office, lane, monkeypatch):
    monkeypatch.setattr(batches, "BATCH_ENTRIES", 5)
    assert office.upload(lane.dir) == Outcome(lane.last, 0)
    assert office.upload(lane.dir) == Outcome(0, 0)
    (lane.dir / "upload.json").unlink()
    assert office.upload(lane.dir) == Outcome(0, 0)
    with packer_of(lane.dir) as packer:
        office.exchange(packer.entries(0, lane.last, ())[0])
    seen = office.lane(lane.dir)
    assert (office.stored(), seen.entries, seen.backlog) == (lane.last, lane.last, 0)
    assert (seen.inspections, seen.pass_rate, seen.flags) == (4, 0.75, [])


def test_two_workers_given_the_same_batches_store_them_once(office, lane):
    with packer_of(lane.dir) as packer:
        batch, _ = packer.entries(0, lane.last, ())

    def work(_):
        with Store(office.db) as store:
            return Office(store, office.db).intake.receive(batch)[1]

    with ThreadPoolExecutor(4) as pool:
        receipts = list(pool.map(work, range(4)))
    assert sorted(receipt.stored for receipt in receipts) == [0, 0, 0, lane.last]
    assert len({receipt.regulator_key for receipt in receipts}) == 1
    assert office.lane(lane.dir).inspections == 4


def test_a_lane_that_is_not_enrolled_is_refused(office, tmp_path):
    [seq] = add(tmp_path / "stranger", "clean")
    outcome = office.upload(tmp_path / "stranger")
    assert (outcome.sent, outcome.pending, office.stored()) == (0, seq, 0)
    assert "is not enrolled" in outcome.error


def test_simulated_records_are_refused_unless_told(office, lane, tmp_path):
    office.intake.accept_simulated = False
    outcome = office.upload(lane.dir)
    assert "does not accept simulated records" in outcome.error
    assert (office.stored(), office.lane(lane.dir).backlog) == (0, lane.last)
    with Journal.open(tmp_path / "real", simulated=False) as journal:
        journal.append(Event("started"), at=datetime.now(UTC))
    office.enrol(tmp_path / "real")
    assert office.upload(tmp_path / "real") == Outcome(1, 0)


def test_a_pass_forged_with_the_lanes_own_key_is_kept_and_flagged(office, lane):
    forge(lane.dir, lane.failed, to_pass)
    assert office.upload(lane.dir) == Outcome(lane.last, 0)
    [flag] = office.lane(lane.dir).flags
    assert (flag.code, flag.seq) == ("wrong_verdict", lane.failed)
    assert "its readings give fail" in flag.detail


@pytest.mark.parametrize(
    ("code", "tamper"),
    [
        ("changed", lambda dir, seq: edit(dir, seq, to_pass)),
        ("changed", lambda dir, seq: sql(dir, "UPDATE entries SET payload = 1 WHERE seq = ?", seq)),
        ("reordered", lambda dir, seq: sql(dir, "DELETE FROM entries WHERE seq = ?", seq)),
        ("broken_chain", lambda d, seq: edit(d, seq, lambda e: e.update(prev="1" * 64), key_in(d))),
    ],
)
def test_an_unsound_entry_stops_the_upload_and_is_flagged(office, lane, code, tamper):
    tamper(lane.dir, lane.failed)
    outcome = office.upload(lane.dir)
    assert (outcome.sent, outcome.pending) == (lane.failed - 1, lane.last - lane.failed + 1)
    assert f"refused entry {lane.failed}" in outcome.error
    assert office.flags(lane.dir) == [(code, lane.failed)]


def test_an_old_directory_put_back_shows_as_shrunk_and_then_as_forked(office, lane, tmp_path, cli):
    shutil.copytree(lane.dir, tmp_path / "old")
    with filling(lane.dir) as filler:
        filler.append(Event("started"))
        hidden = filler.inspect("worn-catalyst").seq
    office.upload(lane.dir)
    assert "an older copy was put back" in office.upload(tmp_path / "old").error
    assert office.flags(lane.dir) == [("shrank", lane.last + 1)]

    *_, last = add(tmp_path / "old", "clean", "clean", "clean")
    outcome = office.upload(tmp_path / "old")
    assert (outcome.pending, bool(outcome.error)) == (0, True)
    assert office.flags(lane.dir) == [("forked", lane.last + 1), ("shrank", lane.last + 1)]
    assert office.upload(tmp_path / "old") == Outcome(0, 0)
    assert office.stored() == hidden + last - lane.last
    assert office.lane(lane.dir).verdicts[Verdict.FAIL] == 2
    show = ("regulator", "show", identity_in(lane.dir).id, hidden, "--db", office.db)
    assert [entry["body"]["verdict"] for entry in cli(*show, "--json").json] == ["pass", "fail"]
    assert "FAIL" in cli(*show).out.partition("On a superseded history")[2]


def test_an_old_database_put_back_fails_on_the_lane_too(office, lane, cli, tmp_path):
    shutil.copytree(lane.dir, tmp_path / "old")
    add(lane.dir, "worn-catalyst")
    office.upload(lane.dir)
    for name in ("journal.db", "journal.head"):
        shutil.copy(tmp_path / "old" / name, lane.dir)
    outcome = cli("verify", lane.dir)
    assert (outcome.status, "the regulator has signed for it" in outcome.out) == (1, True)


def test_two_cards_with_one_key_are_both_kept(office, lane, tmp_path):
    shutil.copytree(lane.dir, tmp_path / "twin")
    totals = {}
    for data_dir in (lane.dir, tmp_path / "twin") * 2:
        with Journal.open(data_dir, simulated=True) as journal:
            totals[data_dir] = journal.note(Event("started", {"in": data_dir.name})).seq
        assert office.upload(data_dir).pending == 0
        assert office.lane(lane.dir).entries == totals[data_dir]
    assert office.stored() == lane.last + 4
    assert {seq for code, seq in office.flags(lane.dir) if code == "forked"} == {lane.last + 1}


def test_an_old_batch_sent_again_by_anyone_raises_no_flag(office, lane):
    with packer_of(lane.dir) as packer:
        old = [packer.enquiry(), packer.entries(0, lane.last, ())[0]]
    [last] = add(lane.dir, "clean")
    office.upload(lane.dir)
    for batch in old:
        office.exchange(batch)
    assert (office.lane(lane.dir).entries, office.flags(lane.dir)) == (last, [])


def test_a_regulator_that_lost_entries_gets_them_again(office, lane):
    office.upload(lane.dir)
    for table in ("entries", "inspections", "fingerprints", "programmes_sent"):
        office.store.sql.rows(f"DELETE FROM {table}")
    office.store.sql.rows("UPDATE lanes SET tip_seq = 0, tip_hash = ?", ("0" * 64,))
    assert office.upload(lane.dir) == Outcome(lane.last, 0)


def test_a_restore_is_seen_and_the_lane_goes_on(office, lane, cli, tmp_path):
    cli("backup", tmp_path / "lane.zip", "--data-dir", lane.dir)
    add(lane.dir, "clean")
    office.upload(lane.dir)
    cli("restore", tmp_path / "lane.zip", "--data-dir", lane.dir)
    assert cli("verify", lane.dir).status == 0
    assert office.upload(lane.dir).pending == 0
    assert [code for code, _ in office.flags(lane.dir)] == ["forked", "restored", "shrank"]


def test_a_lane_enrolled_again_with_a_new_key_shows_the_break(office, lane, cli, tmp_path):
    office.enrol(lane.dir, name="East gate")
    office.upload(lane.dir)
    old, new = identity_in(lane.dir).id, tmp_path / "new"
    add(new, None)
    enrol = ("regulator", "enrol", new / "identity.json", "--db", office.db, "--replaces")
    assert "no other lane" in cli(*enrol, "0" * 16).refusal
    assert cli(*enrol, old, "--json").json["new"]
    assert office.upload(new).pending == 0
    [flag] = office.lane(new).flags
    assert flag.detail == f"replaces lane {old}, whose history breaks off after entry {lane.last}"
    assert (office.lane(new).name, office.lane(lane.dir).replaced_by) == (
        "East gate",
        identity_in(new).id,
    )
    office.upload(lane.dir)
    assert office.flags(lane.dir) == [("retired_key", 0)]


def test_a_programme_is_flagged_until_it_is_approved(office, lane, cli, tmp_path):
    own = parse_programme(stock().programme.text + "\n# ours\n")
    with filling(lane.dir) as filler:
        filler.journal.keep_programme(own)
        first = filler.inspect("clean", programme_sha256=own.sha256).seq
        filler.inspect("clean", programme_sha256=own.sha256)
    office.upload(lane.dir)
    assert office.flags(lane.dir) == [("unapproved_programme", first)]
    named = office.lane(lane.dir).flags[0].detail.split()[-1]
    assert "No lane has sent" in cli("regulator", "programme", "0", "--db", office.db).refusal
    (tmp_path / "own.toml").write_text(cli("regulator", "programme", named, "--db", office.db).out)
    cli("regulator", "approve", tmp_path / "own.toml", "--db", office.db)
    assert office.flags(lane.dir) == []
    cli("regulator", "approve", "gb18285-2018-a", "--withdraw", "--db", office.db)
    assert Office(office.store, office.db).flags(lane.dir) == [
        ("unapproved_programme", lane.passed)
    ]


def test_a_lane_upgraded_before_the_regulator_is_approved_once_that_is_too(office, lane):
    office.store.sql.rows("DELETE FROM programmes")  # as in a release that lacked them
    office.upload(lane.dir)
    assert office.flags(lane.dir) == [("unapproved_programme", lane.passed)]
    assert Office(office.store, office.db).flags(lane.dir) == []


def test_tests_sent_again_on_a_rewritten_history_are_no_replays(office, lane):
    office.upload(lane.dir)
    forge(lane.dir, lane.failed, to_pass)
    office.upload(lane.dir)
    assert office.flags(lane.dir) == [("forked", lane.failed), ("wrong_verdict", lane.failed)]


def test_a_clock_once_far_ahead_does_not_hide_the_backlog(office, lane):
    office.store.sql.rows("UPDATE lanes SET claimed_at = '2999-01-01T00:00:00.000000+00:00'")
    with packer_of(lane.dir) as packer:
        office.exchange(packer.enquiry())
    assert office.lane(lane.dir).backlog == lane.last


def test_a_simulated_lane_enrolled_as_real_is_flagged(office, tmp_path):
    add(tmp_path / "other", "clean")
    enrol(office.store, replace(identity_in(tmp_path / "other"), simulated=False))
    office.upload(tmp_path / "other")
    assert office.flags(tmp_path / "other") == [("mixed", 0)]


def test_a_newer_entry_waits_on_the_lane_and_is_not_flagged(office, lane):
    forge(lane.dir, lane.last, lambda entry: entry.update(format=2))
    assert "Upgrade needed" in office.upload(lane.dir).error
    assert (backlog(lane.dir).pending, office.flags(lane.dir)) == (1, [])


def test_readings_replayed_on_another_lane_are_flagged(office, lane, tmp_path):
    office.upload(lane.dir)
    with Reader.open(lane.dir) as reader:
        samples = reader.entry(lane.passed).body.samples
    [seq] = add(tmp_path / "other", "clean", samples=samples)
    office.enrol(tmp_path / "other")
    office.upload(tmp_path / "other")
    assert office.flags(tmp_path / "other") == [("replayed_readings", seq)]
    assert office.flags(lane.dir) == []


def test_aborts_before_a_pass_are_counted_under_the_corrected_plate(office, lane):
    stopped = concluded(
        stock().programme, stock().inspections["clean"], [Sample(t_s=1, event="stopped")]
    )
    aborted = {name: getattr(stopped, name) for name in ("samples", "result", "verdict", "reason")}
    with filling(lane.dir) as filler:
        for plate in ("京A11111", "京A11111", "京A11112"):
            seq = filler.inspect("clean", plate, **aborted).seq
        filler.append(Correction(seq, "京A11111", "typo", "supervisor"))
        passed = filler.inspect("clean", "京A11111").seq
        odd_vin = filler.inspect("clean", obd=replace(stopped.obd, vin="LSVAU2180N2183294")).seq
    office.upload(lane.dir)
    assert office.flags(lane.dir) == [("repeated_aborts", passed), ("vin_mismatch", odd_vin)]


@pytest.mark.parametrize(
    "change",
    [
        lambda entry: entry["body"]["registration"].update(plate="\0" + "京" * 9000),
        lambda entry: entry["body"].update(programme_sha256="\0", report_number="\0" * 9000),
        lambda entry: entry.update(at="0001-01-01T00:00:00+08:00"),
        lambda entry: entry["body"].update(started="2026-01-01T00:00:00"),
        lambda entry: entry["body"]["setup"]["vehicle"].update(reference_mass_kg=-1e308),
        lambda entry: [
            row.update(co_pct=1e308, co2_pct=-1e308) for row in entry["body"]["samples"]
        ],
        lambda entry: entry.update(body={"kind": "clock_step", "by_s": -1e308}),
        lambda entry: entry.update(body={"kind": "sign_off", "seq": 2**53 - 1, "supervisor": ""}),
        lambda entry: entry.update(body=[]),
    ],
)
def test_nonsense_that_a_lane_has_signed_stops_nothing(office, lane, cli, change):
    forge(lane.dir, lane.failed, change)
    assert office.upload(lane.dir) == Outcome(lane.last, 0)
    assert cli("regulator", "status", "--db", office.db).status == 0
    assert json.loads(cli("verify", lane.dir, "--json").out)["entries"] == lane.last


def test_a_lost_database_connection_is_a_503_and_then_heals(office, lane):
    office.store.sql._local.connection.close()
    reply = office.client.get("/v1/service")
    assert (reply.status_code, reply.headers["Retry-After"]) == (503, "5")
    assert office.upload(lane.dir) == Outcome(lane.last, 0)
