"""The computer itself: its disk, its temperature and its power supply."""

import os
import subprocess
from pathlib import Path

from procedures.messages import Message
from station import disk
from station.diagnostics.finding import Finding, Status, Topic

SYS = Path("/sys")
LOW_DISK_FACTOR = 3  # warn at this many times the least that the lane tests with
FEW_INODES = 20
WARM_C = 70.0
HOT_C = 80.0  # a Pi slows itself down from here

# The bits of the firmware's get_throttled.
UNDER_VOLTAGE = 1 << 0
THROTTLED = 1 << 2
UNDER_VOLTAGE_SINCE_BOOT = 1 << 16
THROTTLED_SINCE_BOOT = 1 << 18

COOL = Message("Shade the cabinet, clean its filter and see that its fan turns.")


def check_disk(data_dir: Path, min_free_mb: int) -> Finding:
    directory = next(path for path in (data_dir, *data_dir.absolute().parents) if path.exists())
    volume, free_mb = os.statvfs(directory), disk.free_mb(directory)
    make_room = Message(
        "Move old backups, exports and system logs off this disk. Never delete the lane's records."
    )
    facts: dict[str, str | int | float | Message] = {"free": free_mb, "least": min_free_mb}
    if free_mb < min_free_mb:
        full = Message("The disk is full: %(free)s MB free, and the lane needs %(least)s.", facts)
        return Finding(Topic.DISK, Status.FAIL, full, make_room)
    if volume.f_files and volume.f_favail < FEW_INODES:
        full = Message("The disk is full: it has room for no more files.")
        return Finding(Topic.DISK, Status.FAIL, full, make_room)
    if free_mb < LOW_DISK_FACTOR * min_free_mb:
        low = Message("Only %(free)s MB are free. The lane stops testing at %(least)s.", facts)
        return Finding(Topic.DISK, Status.WARNING, low, make_room)
    return Finding(Topic.DISK, Status.OK, Message("%(free)s MB are free.", {"free": free_mb}))


def _number(path: Path, base: int = 10) -> int | None:
    try:
        return int(path.read_text(), base)
    except (OSError, ValueError):
        return None


def temperature_c(sys: Path = SYS) -> float | None:
    millidegrees = _number(sys / "class/thermal/thermal_zone0/temp")
    return None if millidegrees is None else millidegrees / 1000


def throttle_flags(sys: Path = SYS) -> int | None:
    """From whichever of the three sources this Pi and this user have."""
    for path in sys.glob("devices/platform/soc*/*firmware/get_throttled"):
        if (flags := _number(path, 16)) is not None:
            return flags
    try:
        reply = subprocess.run(
            ["vcgencmd", "get_throttled"], capture_output=True, text=True, timeout=2, check=True
        )
        return int(reply.stdout.partition("=")[2], 16)
    except (OSError, ValueError, subprocess.SubprocessError):
        pass
    for alarm in sys.glob("class/hwmon/*/in0_lcrit_alarm"):
        if alarm.with_name("name").read_text().strip() == "rpi_volt":
            return _number(alarm)
    return None


def check_temperature(degrees_c: float | None, flags: int | None) -> Finding:
    if degrees_c is None:
        unknown = Message("This computer does not report its temperature.")
        return Finding(Topic.TEMPERATURE, Status.SKIPPED, unknown)
    facts: dict[str, str | int | float | Message] = {"degrees": round(degrees_c)}
    if degrees_c >= HOT_C:
        hot = Message("The processor is at %(degrees)s °C, and slows down to cool.", facts)
        return Finding(Topic.TEMPERATURE, Status.FAIL, hot, COOL)
    reading = Message("The processor is at %(degrees)s °C.", facts)
    if degrees_c >= WARM_C:
        return Finding(Topic.TEMPERATURE, Status.WARNING, reading, COOL)
    # Low voltage throttles too, and then the heat is not to blame.
    if (
        flags
        and flags & (THROTTLED | THROTTLED_SINCE_BOOT)
        and not flags & UNDER_VOLTAGE_SINCE_BOOT
    ):
        was = Message("The processor is at %(degrees)s °C, but has overheated since boot.", facts)
        return Finding(Topic.TEMPERATURE, Status.WARNING, was, COOL)
    return Finding(Topic.TEMPERATURE, Status.OK, reading)


def check_power(flags: int | None) -> Finding:
    if flags is None:
        unknown = Message("This computer has no Raspberry Pi under-voltage flags.")
        return Finding(Topic.POWER, Status.SKIPPED, unknown)
    remedy = Message(
        "Use a 5.1 V supply of the Pi's rated current with a short, thick cable, "
        "and put USB adapters on a powered hub."
    )
    if flags & UNDER_VOLTAGE:
        low = Message("Under-voltage now. It corrupts SD cards and drops USB adapters.")
        return Finding(Topic.POWER, Status.FAIL, low, remedy)
    if flags & UNDER_VOLTAGE_SINCE_BOOT:
        was = Message("There has been under-voltage since boot.")
        return Finding(Topic.POWER, Status.WARNING, was, remedy)
    return Finding(Topic.POWER, Status.OK, Message("No under-voltage is flagged."))
