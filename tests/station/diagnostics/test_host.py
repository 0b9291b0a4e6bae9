from datetime import UTC, datetime, timedelta

import pytest

from hw.instrument import Health, LinkState
from hw.sim.settings import sim_settings
from station.diagnostics import host
from station.diagnostics.instruments import check_link, check_running, port_fault, wiring_faults
from station.diagnostics.records import check_backlog
from station.diagnostics.timekeeping import check_clock
from station.uplink import Backlog

NOW = datetime(2026, 6, 1, 12, tzinfo=UTC)
HOUR = timedelta(hours=1)


def put(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def test_the_pis_flags_are_read_from_whichever_source_there_is(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert (host.throttle_flags(tmp_path), host.temperature_c(tmp_path)) == (None, None)
    put(tmp_path / "class/hwmon/hwmon1/name", "rpi_volt\n")
    put(tmp_path / "class/hwmon/hwmon1/in0_lcrit_alarm", "1\n")
    assert host.throttle_flags(tmp_path) == 1
    put(tmp_path / "vcgencmd", "#!/bin/sh\necho throttled=0x50000\n")
    (tmp_path / "vcgencmd").chmod(0o755)
    assert host.throttle_flags(tmp_path) == 0x50000
    put(tmp_path / "devices/platform/soc/soc:firmware/get_throttled", "50005\n")
    put(tmp_path / "class/thermal/thermal_zone0/temp", "48312\n")
    assert (host.throttle_flags(tmp_path), host.temperature_c(tmp_path)) == (0x50005, 48.312)


@pytest.mark.parametrize(
    ("degrees_c", "flags", "heat", "power"),
    [
        (None, None, "skipped", "skipped"),
        (50, 0, "ok", "ok"),
        (72, 0, "warning", "ok"),
        (83, 0x60006, "fail", "ok"),
        (50, 0x40000, "warning", "ok"),
        (50, 0x50000, "ok", "warning"),
        (50, 0x50005, "ok", "fail"),
    ],
)
def test_heat_and_low_voltage_are_told_apart(degrees_c, flags, heat, power):
    assert host.check_temperature(degrees_c, flags).status == heat
    assert host.check_power(flags).status == power


@pytest.mark.parametrize(
    ("now", "witnesses", "status", "words"),
    [
        (NOW, {}, "ok", "reads 2026-06"),
        (NOW.replace(year=1970), {}, "fail", "before this software was made"),
        (NOW, {"last_entry": NOW + HOUR}, "fail", "before the last record"),
        (NOW, {"last_entry": NOW + HOUR, "simulated": True}, "ok", "reads"),
        (NOW, {"regulator": NOW - HOUR}, "fail", "the regulator's reads"),
        (NOW, {"regulator": NOW + HOUR / 60}, "ok", "reads"),
        (NOW, {"doubt": "went_backwards"}, "fail", "went backwards"),
        (NOW.replace(year=2036), {"last_entry": NOW}, "warning", "over a year"),
        (NOW, {"source": None}, "warning", "neither network time"),
        (NOW, {"source": None, "vouched": True}, "ok", "reads"),
    ],
)
def test_the_clock_is_held_against_every_witness(now, witnesses, status, words):
    finding = check_clock(now, **{"source": "rtc"} | witnesses)
    assert finding.status == status and words in str(finding.detail)
    assert (finding.remedy is None) == (status == "ok")


@pytest.mark.parametrize(
    ("hours", "error", "status", "age"),
    [
        (1, None, "ok", "60 min"),
        (30, "refused", "warning", "30 h"),
        (72, None, "warning", "3 days"),
    ],
)
def test_a_backlog_is_a_warning_once_it_has_missed_an_upload(hours, error, status, age):
    unsent = dict.fromkeys(("url", "last_success", "last_attempt"))
    backlog = Backlog(pending=7, oldest=NOW - hours * HOUR, delivered=0, last_error=error, **unsent)
    finding = check_backlog(backlog, NOW)
    assert finding.status == status
    assert str(finding.detail) == f"Entries to upload: 7. The oldest has waited {age}."


def test_a_wrong_port_is_answered_with_those_that_are_there(tmp_path):
    put(tmp_path / "usb-FTDI_A1-if00", "")
    assert "usb-FTDI_A1-if00" in str(port_fault("dyno", "/dev/ttyNONE", tmp_path).remedy)
    assert "not a serial port" in str(port_fault("dyno", str(tmp_path)).detail)
    assert port_fault("dyno", "socket://127.0.0.1:1") is None


def test_a_direct_drives_missing_interfaces_are_named(tmp_path):
    put(tmp_path / "dev/gpiochip0", "")
    details = " ".join(str(f.detail) for f in wiring_faults(sim_settings(dyno="direct"), tmp_path))
    assert "dyno.i2c_bus" in details and "dyno.pwm_chip" in details and "gpio_chip" not in details


def test_a_running_controllers_links_are_put_into_words():
    lost = {"analyzer": Health(LinkState.UNPLUGGED, "/dev/ttyNONE")}
    port, link = check_running(lost, {})
    assert "Wrong port" in str(port.detail) and "cannot be opened" in str(link.detail)
    edited, _ = check_running({"dyno": Health(LinkState.OK, "/dev/ttyS0")}, {"dyno": "/dev/null"})
    assert "other ports" in str(edited.detail)
    assert check_link("dyno", Health(LinkState.OK, "/dev/ttyS0", reconnects=50)).status == "warning"
