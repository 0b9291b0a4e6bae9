import configparser
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from station.config import load_config

SYSTEMD = Path(__file__).parents[2] / "systemd"


def install(root, *options):
    command = [SYSTEMD / "install.sh", "--root", root, "--venv", sys.prefix, *options]
    return subprocess.run(command, capture_output=True, text=True)


def tree(root):
    return {
        str(path.relative_to(root)): path.readlink()
        if path.is_symlink()
        else (path.is_dir() or path.read_bytes(), path.stat().st_mode)
        for path in root.rglob("*")
    }


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(content)


def service(name, section="Service"):
    unit = configparser.ConfigParser(strict=False, interpolation=None)
    unit.read(SYSTEMD / name)
    return unit[section]


@pytest.fixture
def root(tmp_path):
    return tmp_path / "a staging root"


def test_a_second_run_changes_nothing(root):
    write(root / "boot/firmware/config.txt", "[pi4]\narm_boost=1")
    assert "Next: write" in install(root, "--direct-drive").stdout
    first = tree(root)
    assert install(root, "--direct-drive").returncode == 0
    assert tree(root) == first
    assert first["boot/firmware/config.txt"][0].endswith(b"=1\n[all]\ninclude station.txt\n")
    assert "etc/station/lane.toml" not in first
    enabled = {link.resolve(strict=True).name for link in root.glob("etc/systemd/system/*.wants/*")}
    assert enabled == {path.name for path in SYSTEMD.glob("*.*") if "[Install]" in path.read_text()}


def test_an_upgrade_keeps_the_config_the_records_and_the_release_before(root):
    write(root / "etc/station/lane.toml", (SYSTEMD / "examples/direct.toml").read_text())
    write(root / "var/lib/station/journal.db", "records")
    for release in ("oldest", "old"):
        write(root / "opt/station/releases" / release / "pyvenv.cfg", "")
    (root / "opt/station/current").symlink_to("releases/old")
    before = tree(root)
    assert install(root).returncode == 0
    after = tree(root)
    for kept in ("etc/station/lane.toml", "var/lib/station", "var/lib/station/journal.db"):
        assert after[kept] == before[kept]
    assert after["opt/station/current"] == Path(sys.prefix).resolve()
    assert after["opt/station/previous"] == Path("releases/old")
    assert [path.name for path in (root / "opt/station/releases").iterdir()] == ["old"]


def test_a_config_that_the_new_release_refuses_stops_the_upgrade(root):
    config = (SYSTEMD / "examples/direct.toml").read_text().replace("pin = 25", "pin = 24")
    write(root / "etc/station/lane.toml", config)
    done = install(root)
    assert done.returncode == 2
    assert "both use pin 24" in done.stderr
    assert not (root / "opt/station/current").exists()
    assert not (root / "etc/systemd").exists()


@pytest.mark.parametrize(
    ("model", "kernel", "library"),
    [
        ("Raspberry Pi 4 Model B Rev 1.5", "6.1.0-rpi7-rpi-v8", "rpi-gpio"),
        ("Raspberry Pi 4 Model B Rev 1.5", "6.6.20+rpt-rpi-v8", "lgpio"),
        ("Raspberry Pi 4 Model B Rev 1.5", "6.12.25+rpt-rpi-v8", "lgpio"),
        ("Raspberry Pi 5 Model B Rev 1.0", "6.1.0-rpi7-rpi-2712", "lgpio"),
    ],
)
def test_it_chooses_the_gpio_library(root, model, kernel, library):
    write(root / "proc/device-tree/model", model + "\0")
    write(root / "proc/sys/kernel/osrelease", kernel + "\n")
    assert f"with {library} for" in install(root, "--no-kiosk").stdout
    assert not list(root.rglob("station-kiosk*"))


@pytest.mark.parametrize("options", [["--gpio", "x"], ["--gpio"], ["--x"], ["--direct-drive"]])
def test_a_bad_option_gets_one_line_and_nothing_is_done(root, options):
    done = install(root, *options)
    assert (done.returncode, done.stderr.count("\n"), root.exists()) == (2, 1, False)


def test_systemd_finds_no_fault_in_the_units(tmp_path):
    if not shutil.which("systemd-analyze") and not os.environ.get("CI"):
        pytest.skip("no systemd-analyze")
    assert install(tmp_path).returncode == 0
    units = sorted((tmp_path / "etc/systemd/system").glob("station*"))
    for unit in units:
        # It wants every command to exist, and this machine need not have the kiosk's.
        text = unit.read_text().replace("=/opt/", f"={tmp_path}/opt/")
        unit.write_text(re.sub(r"=/usr/bin/(cage|curl)", "=/usr/bin/true", text))
    done = subprocess.run(["systemd-analyze", "verify", *units], capture_output=True, text=True)
    assert (len(units), done.returncode) == (5, 0), done.stderr
    assert "station" not in done.stderr


def test_the_units_keep_their_promises():
    controller = service("station.service")
    assert (controller["Type"], controller["Restart"]) == ("notify", "always")
    assert controller["ExecStopPost"] == controller["ExecStart"].replace(" run ", " safe-state ")
    users = [service(f"station{name}.service")["User"] for name in ("", "-web", "-kiosk")]
    assert users == re.findall(r"^u (\S+)", (SYSTEMD / "station.sysusers").read_text(), re.M)


def test_the_upload_is_nightly_catches_up_and_is_retried():
    timer = service("station-upload.timer", "Timer")
    assert (timer["OnCalendar"], timer["Persistent"]) == ("*-*-* 02:00", "true")
    assert service("station-upload.service")["Restart"] == "on-failure"


@pytest.mark.parametrize(("more", "status"), [("", 1), ('[upload]\nurl = "https://a.test"', 0)])
def test_the_timer_uploads_only_where_there_is_a_regulator(tmp_path, more, status):
    write(tmp_path / "lane.toml", (SYSTEMD / "examples/direct.toml").read_text() + more)
    _, *arguments, _ = shlex.split(service("station-upload.service")["ExecCondition"])
    done = subprocess.run([sys.executable, *arguments, tmp_path / "lane.toml"], capture_output=True)
    assert (done.returncode, done.stderr) == (status, b"")


@pytest.mark.parametrize("dyno", ["xincheng", "direct"])
def test_the_examples_load(dyno):
    assert load_config(SYSTEMD / f"examples/{dyno}.toml").dyno.model == dyno
