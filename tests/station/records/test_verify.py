import gzip
import json
import shutil

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from procedures.messages import BadInput
from procedures.programme import parse_programme
from station.records.entries import Correction, SignOff
from station.records.equipment import CheckRecord
from station.records.identity import identity_in
from station.records.verify import verify_directory, verify_file
from station.uplink import batches
from station.uplink.by_hand import export_journal
from tests.station.records.lanes import add, edit, filling, forge, key_in, sign, sql, stock, to_pass

with_one_lane = settings(suppress_health_check=list(HealthCheck))


def first_problem(outcome):
    report = json.loads(outcome.out)
    assert (outcome.status, report["ok"]) == (1, False), outcome
    return report["problems"][0]["seq"], report["problems"][0]["fault"]


@pytest.fixture
def verify(cli, lane):
    return lambda *args: cli("verify", "--data-dir", lane.dir, "--json", *args)


def test_an_honest_journal_verifies(lane, verify, cli):
    with filling(lane.dir) as filler:
        filler.append(Correction(lane.failed, "京A00001", "typo", "supervisor"))
        filler.append(SignOff(lane.failed, "supervisor"))
        last = filler.inspect(None).seq
    report = verify().json
    assert (report["ok"], report["entries"], report["inspections"]) == (True, last, 5)
    assert [(used["id"], used["builtin"]) for used in report["programmes"]] == [
        ("gb18285-2018-a", True)
    ]
    assert cli("verify", lane.dir).out.startswith(f"OK: {last} entries of simulated lane")


def swap(data_dir, one, other):
    for old, new in ((one, -1), (other, one), (-1, other)):
        sql(data_dir, "UPDATE entries SET seq = ? WHERE seq = ?", new, old)


def remove_and_renumber(data_dir, seq):
    sql(data_dir, "DELETE FROM entries WHERE seq = ?", seq)
    sql(data_dir, "UPDATE entries SET seq = seq - 1 WHERE seq > ?", seq)


def setting(column, value):
    return lambda dir, seq: sql(dir, f"UPDATE entries SET {column} = ? WHERE seq = ?", value, seq)


def forging(change):
    return lambda dir, seq: forge(dir, seq, lambda entry: change(entry["body"]))


def nudge_a_value(body):
    body["result"]["modes"][0]["results"]["hc_ppm"]["value"] -= 1


def running(statement):
    return lambda dir, seq: sql(dir, statement, seq)


TAMPERING = {
    "an edit": ("changed", lambda dir, seq: edit(dir, seq, to_pass)),
    "noise": ("changed", setting("payload", b"\x78\x9c\0")),
    "text": ("changed", setting("payload", "pass")),
    "no signature": ("changed", setting("signature", b"")),
    "a removal": ("removed", running("DELETE FROM entries WHERE seq = ?")),
    "a removal, renumbered": ("removed", remove_and_renumber),
    "the end cut off": ("removed", running("DELETE FROM entries WHERE seq >= ?")),
    "neighbours swapped": ("reordered", lambda dir, seq: swap(dir, seq, seq + 1)),
    "others swapped": ("reordered", lambda dir, seq: swap(dir, seq, seq + 2)),
    "another key": (
        "changed",
        lambda dir, seq: edit(dir, seq, to_pass, Ed25519PrivateKey.generate()),
    ),
    "another lane": (
        "other_key",
        lambda dir, seq: edit(dir, seq, lambda e: e.update(lane="0" * 16), key_in(dir)),
    ),
    "one entry signed again": (
        "broken_chain",
        lambda dir, seq: edit(dir, seq, lambda e: e.update(user="nobody"), key_in(dir)),
    ),
    "a forged pass": ("wrong_verdict", lambda dir, seq: forge(dir, seq, to_pass)),
    "a forged value": ("wrong_verdict", forging(nudge_a_value)),
    "a pass with no test": (
        "wrong_verdict",
        forging(lambda body: body.update(verdict="pass", samples=[], result=None)),
    ),
    "an absurd vehicle": (
        "wrong_verdict",
        forging(lambda body: body["setup"]["vehicle"].update(fuel="diesel")),
    ),
    "an unknown programme": (
        "programme",
        forging(lambda body: body.update(programme_sha256="0" * 64)),
    ),
    "no checks": ("checks", forging(lambda body: body.update(checks={}))),
    "a malformed body": ("unreadable", forging(lambda body: body.update(samples=7))),
    "a real record among simulated": (
        "mixed",
        lambda dir, seq: forge(dir, seq, lambda entry: entry.update(simulated=False)),
    ),
    "refiled": ("index", setting("kind", "event")),
    "history edited": ("index", running("UPDATE inspections SET verdict = 'pass' WHERE seq = ?")),
    "history hidden": ("index", running("DELETE FROM inspections WHERE seq = ?")),
    "sign-off made up": ("index", running("UPDATE inspections SET signed_by = 'x' WHERE seq = ?")),
    "prints hidden": ("index", running("DELETE FROM fingerprints WHERE seq = ?")),
}


@pytest.mark.parametrize("way", TAMPERING)
def test_tampering_is_named_at_its_first_entry(lane, verify, way):
    fault, tamper = TAMPERING[way]
    tamper(lane.dir, lane.failed)
    assert first_problem(verify()) == (lane.failed, fault)


@pytest.mark.parametrize(
    "statement",
    [
        "INSERT INTO inspections SELECT seq + 1000, report_number, at, plate, vin, procedure,"
        " verdict, reason, inspector, retest_of, signed_by FROM inspections",
        "INSERT INTO fingerprints VALUES (1, 1)",
        "INSERT INTO entries VALUES (0, 'check', 'leak', x'00', x'00')",
        "CREATE TRIGGER hide AFTER INSERT ON inspections BEGIN DELETE FROM inspections; END",
        "DROP INDEX inspections_by_plate",
    ],
)
def test_what_is_added_to_the_database_is_noticed(lane, verify, statement):
    sql(lane.dir, statement)
    assert first_problem(verify()) == (None, "index")


def test_the_words_say_what_the_readings_give(lane, cli):
    forge(lane.dir, lane.failed, to_pass)
    outcome = cli("verify", "--data-dir", lane.dir)
    assert outcome.out.startswith(
        f"FAILED: entry {lane.failed}: it says pass (within_limits), but its readings give fail"
    )


def test_a_test_after_a_failed_check_is_named(lane, verify):
    with filling(lane.dir) as filler:
        filler.inspect("clean")
        leak = filler.journal.reader.latest(CheckRecord, "leak").body
        filler.append(CheckRecord(check=leak.check, rules=leak.rules, passed=False, points=()))
        seq = filler.inspect("clean").seq
    assert first_problem(verify()) == (seq, "checks")


def test_a_whole_journal_under_another_key_fails_against_the_true_one(lane, cli, tmp_path):
    add(tmp_path / "other", "clean")
    identity = lane.dir / "identity.json"
    outcome = cli("verify", "--data-dir", tmp_path / "other", "--identity", identity, "--json")
    assert first_problem(outcome) == (1, "other_key")


def test_a_newer_record_needs_an_upgrade_and_is_not_called_tampered(lane, verify, cli):
    forge(lane.dir, lane.failed, lambda entry: entry.update(format=2, body={"kind": "hologram"}))
    assert [problem["fault"] for problem in json.loads(verify().out)["problems"]] == [
        "upgrade_needed"
    ]
    assert cli("verify", lane.dir).out.startswith("UPGRADE NEEDED: ")


def test_claiming_a_newer_format_does_not_hide_an_edit(lane, verify):
    edit(lane.dir, lane.failed, lambda entry: entry.update(format=2))
    assert first_problem(verify()) == (lane.failed, "changed")


@pytest.mark.parametrize(
    ("statement", "fault"),
    [
        ("PRAGMA user_version = 2", "upgrade_needed"),
        ("DROP TABLE inspections", "index"),
        ("DROP TABLE fingerprints", "index"),
    ],
)
def test_no_change_to_the_tables_hides_an_edit(lane, verify, cli, statement, fault):
    sql(lane.dir, statement)
    assert first_problem(verify()) == (None, fault)
    edit(lane.dir, lane.failed, to_pass)
    assert cli("verify", lane.dir).out.startswith(f"FAILED: entry {lane.failed} was changed")


def test_a_programme_that_is_not_built_in_is_pointed_out(lane, cli):
    own = parse_programme(stock().programme.text + "\n# ours\n")
    with filling(lane.dir) as filler:
        filler.journal.keep_programme(own)
        filler.inspect("clean", programme_sha256=own.sha256)
    assert f"({own.sha256[:12]}) is not one built into" in cli("verify", lane.dir).out


@pytest.mark.parametrize("name", ["journal.db", "journal.head"])
@pytest.mark.parametrize("content", [None, b"", b"not what it was" * 500])
def test_a_ruined_file_fails_verification(lane, verify, name, content):
    (lane.dir / name).unlink() if content is None else (lane.dir / name).write_bytes(content)
    assert first_problem(verify())


@with_one_lane
@given(st.data())
def test_no_damage_to_the_database_goes_unseen_or_crashes(lane, tmp_path, data):
    copy = tmp_path / "copy"
    shutil.rmtree(copy, ignore_errors=True)
    shutil.copytree(lane.dir, copy)
    content = bytearray((copy / "journal.db").read_bytes())
    content[data.draw(st.sampled_from([at for at, byte in enumerate(content) if byte]))] ^= 0x14
    (copy / "journal.db").write_bytes(content)
    if verify_directory(copy).ok:  # the byte was spare
        for table in ("entries", "inspections", "fingerprints", "programmes"):
            query = f"SELECT * FROM {table}"
            assert sql(copy, query) == sql(lane.dir, query)


def test_a_directory_that_is_no_lanes_is_bad_input(cli, tmp_path):
    assert "not a lane's data directory" in cli("verify", "--data-dir", tmp_path).refusal
    assert "not a lane's" in cli("verify", "--public-key", "1" * 64, tmp_path).refusal
    assert list(tmp_path.iterdir()) == []


@pytest.fixture
def exported(lane, tmp_path, monkeypatch):
    monkeypatch.setattr(batches, "BATCH_ENTRIES", 7)
    export_journal(lane.dir, tmp_path / "journal.txt")
    return tmp_path / "journal.txt"


def line_of(lines, seq):
    return [at for at, line in enumerate(lines) if line.startswith(b"entry ")][seq - 1]


def test_a_file_verifies_with_only_the_public_key(lane, cli, tmp_path):
    key = cli("identity", "--data-dir", lane.dir).json["public_key"]
    whole, part = tmp_path / "all.gz", tmp_path / "part.txt"
    cli("records", "export", "--journal", whole, "--data-dir", lane.dir)
    cli("records", "export", "--journal", part, "--after", lane.passed, "--data-dir", lane.dir)
    shutil.rmtree(lane.dir)
    assert gzip.decompress(whole.read_bytes()).startswith(b"batch ")
    report = cli("verify", whole, "--public-key", key, "--json").json
    assert (report["entries"], report["inspections"], report["not_checked"]) == (lane.last, 4, [])
    report = cli("verify", part, "--public-key", key.upper(), "--json").json
    assert (report["first"], report["inspections"]) == (lane.failed, 3)
    assert report["not_checked"] == ["equipment_checks"]
    assert first_problem(cli("verify", whole, "--public-key", "ab" * 32, "--json")) == (
        1,
        "other_key",
    )
    assert "--identity" in cli("verify", whole, "--data-dir", lane.dir).refusal


@pytest.mark.parametrize("way", ["changed", "removed", "reordered", "cut"])
def test_tampering_with_a_file_is_named(lane, exported, verify, way):
    lines = exported.read_bytes().splitlines(keepends=True)
    at, later = line_of(lines, lane.failed), line_of(lines, lane.last)
    if way == "changed":
        lines[at] = lines[at].replace(b'"fail"', b'"pass"')
    elif way == "reordered":
        lines[at], lines[later] = lines[later], lines[at]
    else:
        del lines[at : at + 1 if way == "removed" else None]
    exported.write_bytes(b"".join(lines))
    assert first_problem(verify(exported)) == (lane.failed, way.replace("cut", "removed"))


def test_a_forged_pass_is_found_in_a_file(lane, tmp_path, verify):
    forge(lane.dir, lane.failed, to_pass)
    export_journal(lane.dir, tmp_path / "journal.gz")
    assert first_problem(verify(tmp_path / "journal.gz")) == (lane.failed, "wrong_verdict")


def test_only_the_lane_can_say_that_a_file_is_newer(lane, exported, verify):
    _, signature, manifest = exported.read_bytes().splitlines()[0].split(b" ", 2)
    newer = manifest.replace(b'"version":1', b'"version":2')
    own = sign(key_in(lane.dir), "batch", newer).hex().encode()
    for signed, fault in ((signature, "changed"), (own, "upgrade_needed")):
        exported.write_bytes(b"batch %s %s\n" % (signed, newer))
        assert first_problem(verify(exported)) == (1, fault)


def test_a_cut_journal_is_not_exported_as_whole(lane, cli, tmp_path):
    sql(lane.dir, "DELETE FROM entries WHERE seq = ?", lane.last)
    outcome = cli("records", "export", "--journal", tmp_path / "out", "--data-dir", lane.dir)
    assert f"entry {lane.last} was removed" in outcome.refusal
    assert list(tmp_path.iterdir()) == [lane.dir]


def test_a_file_that_passed_through_windows_still_verifies(exported, verify):
    exported.write_bytes(b"\xef\xbb\xbf" + exported.read_bytes().replace(b"\n", b" \r\n\r\n"))
    assert verify(exported).json["ok"]


@pytest.mark.parametrize(
    "content", [b"", b"t_s,speed_kmh\n1,2\n", b"\x1f\x8b\x08", b"batch " * 9999]
)
def test_another_kind_of_file_is_bad_input(verify, tmp_path, content):
    (tmp_path / "file").write_bytes(content)
    assert "is not an exported journal" in verify(tmp_path / "file").refusal


@with_one_lane
@given(st.data())
def test_no_change_to_a_file_verifies_or_crashes(lane, exported, tmp_path, data):
    content = exported.read_bytes()
    starts = [0, *(at + 1 for at, byte in enumerate(content[:-1]) if byte == ord("\n"))]
    at = min(data.draw(st.sampled_from(starts)) + data.draw(st.integers(0, 500)), len(content) - 2)
    noise = data.draw(st.binary(max_size=4))
    changed = content[:at] + noise + content[at + data.draw(st.integers(1, 300)) :]
    (tmp_path / "changed").write_bytes(changed)
    try:
        ok = verify_file(tmp_path / "changed", identity_in(lane.dir)).ok
    except BadInput:
        ok = False
    assert not ok or changed.lower().split() == content.lower().split()
