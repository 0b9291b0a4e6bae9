import json
import os
import shutil
import signal
import stat
import subprocess
import sys
import tempfile
import threading
from datetime import UTC, datetime
from hashlib import sha256
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
from hypothesis import given
from hypothesis import strategies as st

from procedures.messages import BadInput
from station.records.directory import Busy
from station.records.entries import Correction, Event, SignOff
from station.records.equipment import CheckRecord
from station.records.faults import Fault, Unsound
from station.records.journal import Journal
from station.records.reader import Reader
from station.records.verify import verify_directory
from tests.station.records.lanes import edit, filling, forge, payload, sql

NOON = datetime(2026, 3, 2, 12, 0, tzinfo=UTC)


def test_the_signed_bytes_are_as_documented(tmp_path):
    with Journal.open(tmp_path, simulated=False) as journal:
        journal.append(Event("log_in"), at=NOON, user="检验员")
        journal.append(Event("log_out", {"idle": True}), at=NOON, clock_doubt="never_set")
    identity = json.loads((tmp_path / "identity.json").read_text())
    key = bytes.fromhex(identity["public_key"])
    lane = sha256(key).hexdigest()[:16]
    first, second = payload(tmp_path, 1), payload(tmp_path, 2)
    assert identity["id"] == lane
    assert first.decode() == (
        f'{{"format":1,"lane":"{lane}","seq":1,"prev":"{"0" * 64}","at":"2026-03-02T12:00:00Z",'
        '"clock_doubt":null,"user":"检验员","simulated":false,'
        '"body":{"kind":"event","name":"log_in","details":{}}}'
    )
    assert json.loads(second)["prev"] == sha256(first).hexdigest()
    [(signature,)] = sql(tmp_path, "SELECT signature FROM entries WHERE seq = 2")
    message = b"im-station entry " + sha256(second).hexdigest().encode()
    Ed25519PublicKey.from_public_bytes(key).verify(signature, message)


def test_the_documented_checker_accepts_an_export_and_refuses_a_change(
    lane, cli, tmp_path, request
):
    page = (request.config.rootpath / "docs" / "records.md").read_text()
    script = tmp_path / "check.js"
    script.write_text(page.split("```js\n")[1].split("```")[0])
    node = shutil.which("node") or _playwrights_node()
    file = tmp_path / "journal.txt"
    cli("records", "export", "--journal", file, "--data-dir", lane.dir)
    key = cli("identity", "--data-dir", lane.dir).json["public_key"]

    def check():
        return subprocess.run([node, script, file, key], capture_output=True, text=True)

    assert check().stdout == f"{lane.last} entries are sound\n"
    file.write_text(file.read_text().replace('"verdict":"fail"', '"verdict":"pass"'))
    assert f"entry {lane.failed} is not sound" in check().stderr


def _playwrights_node():
    from playwright._impl._driver import compute_driver_executable

    return compute_driver_executable()[0]


@given(
    st.text(max_size=20),
    st.dictionaries(
        st.text(max_size=5),
        st.none() | st.booleans() | st.text() | st.integers(-(2**63), 2**63 - 1),
        max_size=4,
    ),
)
def test_any_text_comes_back_as_it_went_in(name, details):
    with Journal.open(None, simulated=True) as journal:
        journal.append(Event(name, details), at=NOON, user=name)
        entry = journal.reader.latest(Event, name)
    assert (entry.user, entry.body) == (name, Event(name, details))


def test_a_journal_goes_on_where_it_stopped(tmp_path):
    for expected in (1, 2, 3):
        with Journal.open(tmp_path, simulated=True) as journal:
            assert journal.append(Event("start"), at=NOON).seq == expected
    assert verify_directory(tmp_path).ok


def test_only_the_lane_reads_its_key_and_only_its_group_the_records(lane):
    modes = {path.name: stat.S_IMODE(path.stat().st_mode) for path in lane.dir.iterdir()}
    assert modes["lane.key"] == 0o600
    assert modes["journal.db"] == modes["journal.db-wal"] == modes["identity.json"] == 0o640


def test_there_is_one_writer_at_a_time(tmp_path):
    with Journal.open(tmp_path, simulated=True), pytest.raises(Busy, match="in use"):
        Journal.open(tmp_path, simulated=True)
    Journal.open(tmp_path, simulated=True).close()


@pytest.mark.parametrize("simulated", [True, False])
def test_real_and_simulated_records_are_never_mixed(tmp_path, simulated):
    with Journal.open(tmp_path, simulated=simulated) as journal:
        journal.append(Event("start"), at=NOON)
    with pytest.raises(BadInput, match="cannot be mixed"):
        Journal.open(tmp_path, simulated=not simulated)
    path = tmp_path / "identity.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"simulated": not simulated}))
    with pytest.raises(BadInput, match="cannot be mixed"):
        Journal.open(tmp_path, simulated=not simulated)


@pytest.mark.parametrize("name", ["lane.key", "identity.json", "journal.db"])
def test_a_missing_file_is_named_and_not_made_anew(lane, name):
    (lane.dir / name).unlink()
    with pytest.raises(BadInput, match=f"{name} is missing"):
        Journal.open(lane.dir, simulated=True)
    assert not (lane.dir / name).exists()


def test_what_could_not_be_read_back_is_not_stored(tmp_path):
    with Journal.open(tmp_path, simulated=True) as journal:
        with pytest.raises(BadInput, match="timezone"):
            journal.append(Event("start"), at=NOON.replace(tzinfo=None))
        with pytest.raises(BadInput, match="larger than"):
            journal.append(Event("x" * 2**21), at=NOON)
        assert journal.append(Event("start"), at=NOON).seq == 1
        for body in (SignOff(1, "supervisor"), Correction(7, "京A12345", "typo", "supervisor")):
            with pytest.raises(BadInput, match="not an inspection"):
                journal.append(body, at=NOON)


def test_a_full_disk_loses_the_one_entry_and_says_so(tmp_path):
    with Journal.open(tmp_path, simulated=True) as journal:
        journal.append(Event("start"), at=NOON)
        journal._database.rows("PRAGMA max_page_count = 1")
        with pytest.raises(OSError, match="full"):
            journal.append(Event("big", {"noise": os.urandom(50_000).hex()}), at=NOON)
        journal._database.rows("PRAGMA max_page_count = 100000")
        assert journal.append(Event("again"), at=NOON).seq == 2
    assert verify_directory(tmp_path).ok


def test_a_crash_between_entry_and_head_is_no_damage(tmp_path):
    with Journal.open(tmp_path, simulated=True) as journal:
        head = (tmp_path / "journal.head").read_bytes()
        journal.append(Event("trip"), at=NOON)
    (tmp_path / "journal.head").write_bytes(head)
    assert verify_directory(tmp_path).ok
    with Journal.open(tmp_path, simulated=True) as journal:
        assert journal.reader.last().body == Event("trip")


WRITER = """
import sys, pathlib
from station.records.entries import Event
from station.records.journal import Journal
journal = Journal.open(pathlib.Path(sys.argv[1]), simulated=True)
while True:
    print(journal.note(Event("tick")).seq, flush=True)
"""


def test_a_killed_writer_has_stored_all_that_it_acknowledged(tmp_path):
    for count in (3, 17, 40):
        command = [sys.executable, "-c", WRITER, tmp_path]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as writer:
            for _ in range(count):
                seen = writer.stdout.readline()
            writer.send_signal(signal.SIGKILL)
            seen = [seen, *writer.stdout][-1]
        report = verify_directory(tmp_path)
        assert report.ok
        assert report.entries >= int(seen)
    (tmp_path / ".journal.head.0badc0de.part").touch()
    Journal.open(tmp_path, simulated=True).close()
    assert list(tmp_path.glob("*.part")) == []


def test_reading_and_verifying_go_on_while_another_thread_appends(tmp_path):
    with Journal.open(tmp_path, simulated=True) as journal:
        journal.append(Event("tick"), at=NOON)
        writer = threading.Thread(
            target=lambda: [journal.append(Event("tick"), at=NOON) for _ in range(100)]
        )
        writer.start()
        while writer.is_alive():
            assert journal.reader.latest(Event, "tick")
            assert verify_directory(tmp_path).problems == []
        assert journal.reader.last_seq() == 101


def test_a_stopped_lane_can_be_read_by_a_user_who_cannot_write_to_it():
    # The imports come first, since Python and this checkout may be closed to that user.
    script = (
        "import encodings.utf_8_sig, os, pathlib, sys; from station.records.reader import Reader\n"
        "if os.geteuid() == 0: os.setuid(65534)\n"
        "print(Reader.open(pathlib.Path(sys.argv[1])).last().body.name)"
    )
    with tempfile.TemporaryDirectory() as scratch:
        with Journal.open(Path(scratch), simulated=True) as journal:
            journal.append(Event("stopped"), at=NOON)
        for path in Path(scratch).iterdir():
            path.chmod(0o444)
        for lost in ((), ("journal.db-wal", "journal.db-shm")):  # as in a copy on a locked card
            for name in lost:
                Path(scratch, name).unlink()
            Path(scratch).chmod(0o555)
            assert subprocess.check_output([sys.executable, "-c", script, scratch]) == b"stopped\n"
            Path(scratch).chmod(0o700)


def test_the_writer_loads_nothing_heavy(tmp_path):
    check = WRITER.split("while")[0] + "assert not {'numpy', 'flask'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", check, tmp_path], check=True)


def failed_leak_check(data_dir):
    with filling(data_dir) as filler:
        filler.inspect("clean")
        passed = filler.journal.reader.latest(CheckRecord, "leak").body
        failed = CheckRecord(check=passed.check, rules=passed.rules, passed=False, points=())
        seq = filler.append(failed).seq
        filler.append(Event("log_out"))
    return seq


WAYS_TO_LOSE_A_CHECK = {
    "cut the end off": lambda dir, seq: sql(dir, "DELETE FROM entries WHERE seq >= ?", seq),
    "delete it": lambda dir, seq: sql(dir, "DELETE FROM entries WHERE seq = ?", seq),
    "refile it": lambda dir, seq: sql(dir, "UPDATE entries SET key = 'x' WHERE seq = ?", seq),
    "edit it": lambda dir, seq: edit(dir, seq, lambda entry: entry["body"].update(passed=True)),
}


@pytest.mark.parametrize("way", WAYS_TO_LOSE_A_CHECK)
def test_losing_a_failed_check_makes_every_check_due(tmp_path, way):
    seq = failed_leak_check(tmp_path)
    WAYS_TO_LOSE_A_CHECK[way](tmp_path, seq)
    with Journal.open(tmp_path, simulated=True) as journal:
        restore = journal.reader.latest(Event, "restore")
        assert restore.seq > journal.reader.latest(CheckRecord, "leak").seq
        assert str(seq) in restore.body.details["damage"]
    with Journal.open(tmp_path, simulated=True) as journal:
        assert journal.reader.last() == restore
    assert not verify_directory(tmp_path).ok


@pytest.mark.parametrize("way", WAYS_TO_LOSE_A_CHECK)
def test_an_older_check_cannot_stand_in_while_the_lane_runs(tmp_path, way):
    seq = failed_leak_check(tmp_path)
    with Journal.open(tmp_path, simulated=True) as journal:
        WAYS_TO_LOSE_A_CHECK[way](tmp_path, seq)
        with pytest.raises(Unsound, match=f"entry {seq} was changed or removed"):
            journal.reader.latest(CheckRecord, "leak")


def test_removing_the_head_with_the_end_hides_nothing(tmp_path):
    seq = failed_leak_check(tmp_path)
    sql(tmp_path, "DELETE FROM entries WHERE seq >= ?", seq)
    (tmp_path / "journal.head").unlink()
    with Journal.open(tmp_path, simulated=True) as journal:
        assert "journal.head" in journal.reader.last().body.details["damage"]


def test_older_software_leaves_a_newer_journal_alone(lane):
    forge(lane.dir, lane.last, lambda entry: entry.update(format=2))
    with pytest.raises(Unsound, match="Upgrade needed"):
        Journal.open(lane.dir, simulated=True)
    assert sql(lane.dir, "SELECT max(seq) FROM entries") == [(lane.last,)]
    sql(lane.dir, "PRAGMA user_version = 99")
    with pytest.raises(Unsound) as refusal:
        Reader.open(lane.dir)
    assert refusal.value.fault is Fault.UPGRADE_NEEDED
