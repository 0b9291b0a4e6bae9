"""`station doctor` on a stopped lane, whose simulated instruments sit on pseudo-terminals."""

import asyncio
import fcntl
import json
import os
import shutil
import socket
import sqlite3
import threading
import zipfile
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest
from msgspec.structs import replace

from hw.sim.lane import SimLane
from station.api.wire import CONSOLE_SOCKET, socket_address
from station.cli import run
from station.config import UploadSettings
from station.diagnostics import probe
from station.records.entries import Event
from station.records.journal import Journal
from station.simulated.config import simulated_config, write_config


@pytest.fixture(scope="module")
def tested(tmp_path_factory):
    """A data directory with its checks done and one inspection."""
    data_dir = tmp_path_factory.mktemp("doctor") / "lane"
    assert run(["test", "idle", "--sim", "clean", "--data-dir", str(data_dir)]) == 0
    return data_dir


@pytest.fixture
def config(tested, tmp_path):
    return simulated_config(shutil.copytree(tested, tmp_path / "lane"))


@pytest.fixture
def instruments(config):
    """Runs the simulator on a thread, since the command has a loop of its own."""
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever)
    thread.start()

    def there(function):
        async def call():
            return function()

        return asyncio.run_coroutine_threadsafe(call(), loop).result()

    lane = there(lambda: SimLane(config, ptys=True).__enter__())
    yield lane
    there(lambda: lane.__exit__(None, None, None))
    loop.call_soon_threadsafe(loop.stop)
    thread.join()
    loop.close()


@pytest.fixture
def doctor(cli, tmp_path):
    """Returns the worst finding of each name."""

    def examine(config=None, *options):
        if config:
            write_config(config, tmp_path / "lane.toml")
            options = ("--config", tmp_path / "lane.toml", *options)
        outcome = cli("doctor", "--json", *options)
        report = json.loads(outcome.out)
        assert outcome.status == (0 if report["ok"] else 1)
        assert all(c["remedy"] for c in report["checks"] if c["status"] in ("fail", "warning"))
        order = ["skipped", "ok", "warning", "fail"]
        ranked = sorted(report["checks"], key=lambda check: order.index(check["status"]))
        return {check["name"]: check for check in ranked}

    return examine


def failures(found):
    return {name: check["detail"] for name, check in found.items() if check["status"] == "fail"}


def test_a_sound_lane_has_no_failure_and_nothing_is_written(doctor, config, instruments):
    before = (config.data_dir / "journal.head").read_bytes()
    found = doctor(config)
    assert failures(found) == {}
    for name in ("config", "ports", "instruments", "clock", "database", "checks_due", "backlog"):
        assert found[name]["status"] == "ok", found[name]
    assert (config.data_dir / "journal.head").read_bytes() == before


def test_with_only_a_data_directory_it_checks_what_it_can(doctor, tested):
    found = doctor(None, "--data-dir", tested)
    assert [found[name]["status"] for name in ("config", "instruments")] == ["skipped"] * 2
    assert [found[name]["status"] for name in ("database", "checks_due")] == ["ok"] * 2


def test_it_names_a_wrong_port(doctor, config, instruments):
    found = doctor(replace(config, analyzer=replace(config.analyzer, port="/dev/ttyUSB77")))
    assert failures(found) == {
        "ports": "Wrong port: analyzer.port is /dev/ttyUSB77, which does not exist."
    }


def test_it_names_a_silent_analyzer(doctor, config, instruments):
    instruments.cables["analyzer"].silent = True
    found = doctor(config)
    assert list(failures(found)) == ["instruments"]
    assert "Gas analyzer is silent" in found["instruments"]["detail"]
    assert "Switch it on" in found["instruments"]["remedy"]


def test_it_suspects_swapped_ports_when_the_wrong_bytes_arrive(doctor, config, instruments):
    analyzer = replace(config.analyzer, port=config.dyno.port)
    found = doctor(replace(config, analyzer=analyzer, dyno=replace(config.dyno, port="/dev/none")))
    assert "wrong port or model" in found["instruments"]["remedy"]


def test_it_opens_no_port_while_the_lane_is_locked(doctor, config, instruments, monkeypatch):
    monkeypatch.setattr("serial.serial_for_url", lambda *_, **__: pytest.fail("opened a port"))
    with Journal.open(config.data_dir, simulated=True):
        for options in ((), ("--data-dir", config.data_dir.parent)):
            assert doctor(config, *options)["instruments"]["status"] == "skipped"


def test_it_leaves_a_port_that_another_process_has_locked(doctor, config, instruments):
    with os.fdopen(os.open(config.analyzer.port, os.O_RDONLY | os.O_NOCTTY), "rb") as port:
        fcntl.flock(port, fcntl.LOCK_EX)
        assert probe.port_holder(config.dyno.port) is None
        found = doctor(config)
    assert f"Process {os.getpid()} holds" in found["ports"]["detail"]
    assert failures(found) == {}


def test_it_names_a_controller_that_hangs(doctor, config, monkeypatch):
    monkeypatch.setattr("station.api.client.REPLY_TIMEOUT_S", 0.05)
    with (
        socket.socket(socket.AF_UNIX) as deaf,
        socket_address(config.data_dir, CONSOLE_SOCKET) as at,
    ):
        deaf.bind(at)
        deaf.listen()
        found = doctor(None, "--data-dir", config.data_dir)
    assert failures(found) == {"controller": "The controller runs, but does not answer."}


def test_it_names_a_full_disk(doctor, config, instruments):
    found = doctor(replace(config, lane=replace(config.lane, min_free_mb=10**12)))
    assert list(failures(found)) == ["disk"] and "The disk is full" in found["disk"]["detail"]


def test_it_names_a_wrong_clock(doctor, tmp_path):
    with Journal.open(tmp_path / "real", simulated=False) as journal:
        journal.append(Event("log_in"), at=datetime.now(UTC) + timedelta(hours=3))
    found = doctor(None, "--data-dir", tmp_path / "real")
    assert (
        list(failures(found)) == ["clock"] and "before the last record" in found["clock"]["detail"]
    )


def test_it_names_an_unreachable_regulator(doctor, config, instruments):
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unanswered.getsockname()[1]}"
        found = doctor(replace(config, upload=UploadSettings(url=url)))
    assert list(failures(found)) == ["regulator"]
    assert f"{url} is unreachable: Connection refused" in found["regulator"]["detail"]


def test_it_names_the_checks_that_are_due(doctor, config):
    with Journal.open(config.data_dir, simulated=True) as journal:
        journal.note(Event("restore"))
    due = doctor(None, "--data-dir", config.data_dir)["checks_due"]
    assert due["status"] == "warning" and "Leak check" in due["detail"]


@pytest.mark.parametrize("damage", ["cut", "overwritten", "deleted"])
def test_it_names_a_damaged_database(doctor, config, damage):
    path = config.data_dir / "journal.db"
    if damage == "cut":
        with closing(sqlite3.connect(path)) as database, database:
            database.execute("DELETE FROM entries WHERE seq = (SELECT max(seq) FROM entries)")
    else:
        path.write_bytes(b"x" * 8192) if damage == "overwritten" else path.unlink()
    bundle = config.data_dir.parent / "support.zip"
    found = doctor(None, "--data-dir", config.data_dir, "--bundle", bundle)
    assert list(failures(found)) == ["database"] and zipfile.is_zipfile(bundle)


def test_it_names_a_mistake_in_the_config_and_goes_on(doctor, config, tmp_path):
    write_config(replace(config, lane=replace(config.lane, district="12")), tmp_path / "bad.toml")
    found = doctor(None, "--config", tmp_path / "bad.toml", "--data-dir", config.data_dir)
    assert "lane.district" in failures(found)["config"] and found["database"]["status"] == "ok"
    assert "config" in failures(doctor(None, "--config", tmp_path / "absent.toml"))


def test_a_directory_that_is_no_lanes_fails_and_is_not_made(doctor, tmp_path):
    assert "database" in failures(doctor(None, "--data-dir", tmp_path / "typo"))
    assert not (tmp_path / "typo").exists()


def test_the_text_gives_a_remedy_and_no_escape_code(cli, tmp_path):
    text = cli("doctor", "--data-dir", tmp_path / "\x1b[2J").out
    assert "FAIL     database" in text and "-> Check the path." in text and "\x1b" not in text


def test_the_bundle_drops_a_password_from_a_url(doctor, config, tmp_path):
    upload = UploadSettings(url="https://lane:hunter2@127.0.0.1/in?key=hunter2")
    doctor(replace(config, upload=upload), "--bundle", tmp_path / "support.zip")
    with zipfile.ZipFile(tmp_path / "support.zip") as bundle:
        files = {name: bundle.read(name).decode() for name in bundle.namelist()}
    assert files.keys() >= {"doctor.json", "system.json", "config.json", "journal.json"}
    assert "hunter2" not in "".join(files.values())
    assert json.loads(files["config.json"])["upload"]["url"] == "https://127.0.0.1/in"
    kinds = {entry["kind"] for entry in json.loads(files["journal.json"])}
    assert kinds >= {"check", "inspection"} and "京" not in files["journal.json"]


def test_tokens_are_issued_listed_and_revoked_without_a_controller(cli, config):
    where = ("--data-dir", config.data_dir)
    token = cli("tokens", "issue", "depot", "--hours", 2, "--json", *where).json["token"]
    assert [each["name"] for each in cli("tokens", "list", "--json", *where).json] == ["depot"]
    assert token not in (config.data_dir / "tokens.json").read_text()
    assert cli("tokens", "revoke", "depot", *where).status == 0
    assert cli("tokens", "list", *where).out == "No token is valid.\n"
    assert "no token named" in cli("tokens", "revoke", "depot", *where).refusal
    assert "--hours" in cli("tokens", "issue", "depot", "--hours", 0, *where).refusal
