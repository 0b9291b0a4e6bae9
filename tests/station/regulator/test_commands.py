import io
import json
import socket

import pytest

from procedures.messages import BadInput
from station.regulator import accounts
from station.regulator.sql import postgres_options
from station.uplink import backlog, batches
from tests.station.records.lanes import add, sql
from tests.station.regulator.office import on_both


@pytest.fixture
def regulator(cli, office):
    return lambda *args: cli("regulator", *args, "--db", office.db)


@pytest.fixture
def export(cli, lane, tmp_path, monkeypatch):
    monkeypatch.setattr(batches, "BATCH_ENTRIES", 7)

    def write(name, *args):
        cli("records", "export", "--journal", tmp_path / name, "--data-dir", lane.dir, *args)
        return tmp_path / name

    return write


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_identity_is_enrolled_however_a_shell_saved_it(cli, regulator, tmp_path, encoding):
    add(tmp_path / "lane")
    identity = cli("identity", "--data-dir", tmp_path / "lane")
    (tmp_path / "lane.json").write_text(identity.out, encoding)
    assert "now enrolled" in regulator("enrol", tmp_path / "lane.json", "--name", "东门").out
    assert "already enrolled" in regulator("enrol", tmp_path / "lane.json").out
    [lane] = regulator("status", "--json").json["lanes"]
    assert (lane["id"], lane["name"], lane["last_contact"]) == (identity.json["id"], "东门", None)


@pytest.mark.parametrize(
    "text", ["", "[]", "[" * 99_999, json.dumps({"id": "0" * 16, "public_key": "1" * 64})]
)
def test_any_other_file_is_not_enrolled(regulator, tmp_path, text):
    (tmp_path / "file").write_text(text)
    assert "not the output of `station identity`" in regulator("enrol", tmp_path / "file").refusal


def test_a_wrong_database_is_named_and_left_alone(cli, lane, tmp_path):
    def refusal(db):
        return cli("regulator", "status", "--db", db).refusal

    (tmp_path / "notes").write_text("x" * 999)
    assert "no database at" in refusal(tmp_path / "typo.db")
    assert not (tmp_path / "typo.db").exists()
    assert "not a database" in refusal(tmp_path / "notes")
    assert "not a regulator's" in refusal(lane.dir / "journal.db")
    assert sql(lane.dir, "SELECT 1 FROM sqlite_master WHERE name = 'settings'") == []
    assert "postgresql://" in refusal("mysql://user@localhost/lanes")
    for url in (f"postgresql://user:secret@/lanes?host={tmp_path}", "postgresql://u:secret@h:x/d"):
        assert "secret" not in refusal(url)


def test_a_database_url_is_read_as_libpq_reads_it(monkeypatch):
    monkeypatch.setenv("PGPASSWORD", "from the environment")
    options = postgres_options("postgres://a%40b:p%2Fw@db.test:6432/lanes?sslmode=verify-full")
    named = [options[name] for name in ("user", "password", "host", "port", "database")]
    assert named == ["a@b", "p/w", "db.test", 6432, "lanes"]
    assert options["ssl_context"].check_hostname
    assert postgres_options("postgresql://u@db.test/d")["password"] == "from the environment"
    with pytest.raises(BadInput, match="sslmode"):
        postgres_options("postgresql://u@db.test/d?sslmod=require")


def test_a_port_in_use_is_one_line(regulator):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "Cannot listen" in regulator("serve", "--port", taken.getsockname()[1]).refusal


def test_an_account_takes_its_password_from_standard_input(regulator, office, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("short\ncorrect horse\r\n"))
    assert "10 to 200 characters" in regulator("user", "auditor").refusal
    assert regulator("user", "auditor").status == 0
    assert accounts.log_in(office.store, "auditor", "correct horse")
    assert regulator("user", "auditor", "--remove").status == 0
    assert "no account" in regulator("user", "auditor", "--remove").refusal


@on_both
def test_a_lane_with_no_link_is_served_by_files(cli, regulator, office, lane, export, tmp_path):
    file, receipt = export("journal.gz"), tmp_path / "receipt"
    assert regulator("import", file).status == 1
    for stored in (lane.last, 0):
        done = regulator("import", file, "--accept-simulated", "--receipt", receipt, "--json").json
        assert (done["stored"], done["through"]) == (stored, lane.last)
    assert (office.stored(), office.flags(lane.dir)) == (lane.last, [])

    take = ("upload", "--receipt", receipt, "--data-dir", lane.dir, "--json")
    assert "--regulator-key" in cli(*take).refusal
    assert cli(*take, "--regulator-key", "1" * 64).status == 1
    assert backlog(lane.dir).pending == lane.last
    key = regulator("status", "--json").json["regulator_key"]
    assert cli(*take, "--regulator-key", key).json == {
        "sent": lane.last,
        "pending": 0,
        "error": None,
    }

    [last] = add(lane.dir, "clean")
    regulator(
        "import", export("more", "--after", lane.last), "--accept-simulated", "--receipt", receipt
    )
    receipt.write_text(receipt.read_text(), "utf-16", newline="\r\n")  # as Notepad can save it
    assert cli(*take).json["sent"] == last - lane.last


def test_a_file_that_leaves_a_gap_or_is_cut_short_says_so(regulator, office, lane, export):
    outcome = regulator("import", export("later", "--after", 9), "--accept-simulated")
    assert (outcome.status, outcome.err) == (1, "station: entries 1 to 9 must come first\n")
    file = export("whole")
    file.write_bytes(file.read_bytes().rpartition(b"batch ")[0])
    outcome = regulator("import", file, "--accept-simulated")
    assert (outcome.status, "cut short" in outcome.err) == (1, True)
    assert 0 < office.stored() < lane.last
    assert office.flags(lane.dir) == []
    assert "is not a receipt" in regulator("import", file, "--receipt", office.db).refusal
    assert "not an exported journal" in regulator("import", lane.dir / "identity.json").refusal
