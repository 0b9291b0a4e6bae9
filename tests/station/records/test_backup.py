import shutil
import stat
import zipfile

import pytest

from station.records.entries import Event
from station.records.journal import Journal
from station.records.reader import Reader
from tests.station.records.lanes import add, filling, last_seq, sql


@pytest.fixture
def backup(lane, cli, tmp_path):
    (lane.dir / "accounts.json").write_text('"then"')
    (lane.dir / "tokens.json").write_text("{}")
    with Journal.open(lane.dir, simulated=True):  # as a running lane has it
        done = cli("backup", tmp_path / "lane.zip", "--data-dir", lane.dir, "--json").json
    assert done["entries"] == lane.last
    return tmp_path / "lane.zip"


def test_a_backup_brings_a_lane_back_on_a_new_card(lane, backup, cli, tmp_path):
    identity = cli("identity", "--data-dir", lane.dir).json
    shutil.rmtree(lane.dir)
    assert stat.S_IMODE(backup.stat().st_mode) == 0o600
    assert "Every check is now due" in cli("restore", backup, "--data-dir", lane.dir).out
    assert cli("identity", "--data-dir", lane.dir).json == identity
    assert (lane.dir / "accounts.json").read_text() == '"then"'
    assert not (lane.dir / "tokens.json").exists()
    assert stat.S_IMODE((lane.dir / "lane.key").stat().st_mode) == 0o600
    report = cli("verify", "--data-dir", lane.dir, "--json").json
    assert (report["inspections"], report["restores"]) == (4, [lane.last + 1])


def test_a_restore_is_journaled_and_keeps_what_it_replaces(lane, backup, cli, tmp_path):
    [newer] = add(lane.dir, "clean")
    (lane.dir / "accounts.json").write_text('"now"')
    done = cli("restore", backup, "--data-dir", lane.dir, "--json").json
    with Reader.open(lane.dir) as reader:
        assert reader.last().body == Event("restore", {"entries": lane.last, "had": newer})
    assert (lane.dir / "accounts.json").read_text() == '"now"'
    assert cli("verify", done["replaced"], "--json").json["entries"] == newer


def test_a_restore_makes_every_check_due(lane, backup, cli):
    cli("restore", backup, "--data-dir", lane.dir)
    with filling(lane.dir) as filler:
        before = filler.journal.reader.entry(lane.last).body
        filler.append(before)
    assert "check was not valid at the time (restore)" in cli("verify", lane.dir).out


def test_a_running_lane_is_not_restored_over(lane, backup, cli):
    with Journal.open(lane.dir, simulated=True):
        assert "Stop it first" in cli("restore", backup, "--data-dir", lane.dir).refusal
    assert last_seq(lane.dir) == lane.last


def test_another_lane_is_not_restored_over(backup, cli, tmp_path):
    [seq] = add(tmp_path / "other", "clean")
    assert "holds lane" in cli("restore", backup, "--data-dir", tmp_path / "other").refusal
    assert last_seq(tmp_path / "other") == seq


def without(name):
    def spoil(path):
        with zipfile.ZipFile(path) as archive:
            files = {each: archive.read(each) for each in archive.namelist() if each != name}
        with zipfile.ZipFile(path, "w") as archive:
            for each, content in (files | {"../escaped": b""}).items():
                archive.writestr(each, content)

    return spoil


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-500]), "cut short"),
        (lambda path: path.write_text("hello"), "not a file of `station backup`"),
        (flip_a_bit, "Bad CRC"),
        (without("lane.key"), "holds no lane.key"),
    ],
)
def test_a_spoiled_backup_changes_nothing(lane, backup, cli, spoil, cause):
    spoil(backup)
    before = sorted(lane.dir.iterdir())
    assert cause in cli("restore", backup, "--data-dir", lane.dir).refusal
    assert (sorted(lane.dir.iterdir()), last_seq(lane.dir)) == (before, lane.last)


def test_a_damaged_journal_does_not_replace_a_good_backup(lane, backup, cli):
    good = backup.read_bytes()
    sql(lane.dir, "DELETE FROM entries WHERE seq = ?", lane.last)
    assert "was removed" in cli("backup", backup, "--data-dir", lane.dir).refusal
    assert backup.read_bytes() == good


def test_a_backup_is_named_in_a_directory_and_never_lands_on_the_lane(lane, cli, tmp_path):
    done = cli("backup", tmp_path, "--data-dir", lane.dir, "--json").json
    assert done["file"].startswith(f"{tmp_path}/lane-{done['lane']}-")
    assert "data directory" in cli("backup", lane.dir / "lane.key", "--data-dir", lane.dir).refusal
    assert "No such file" in cli("backup", tmp_path / "no" / "x", "--data-dir", lane.dir).refusal
