"""The journal: is it sound, which checks are due, and has the regulator got it?"""

from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

from procedures.checks.wording import CHECKS
from procedures.labels import PROCEDURES
from procedures.messages import BadInput, Message
from station.checks.api import EquipmentStatus
from station.diagnostics.finding import Finding, Status, Topic, listed
from station.records.directory import IDENTITY
from station.records.entries import Entry
from station.records.faults import Fault, Unsound
from station.records.head import read_head
from station.records.reader import Reader
from station.records.recovery import confirm
from station.uplink import Backlog
from station.uplink.http import ping
from station.uplink.transport import Undelivered

# The upload is nightly, so an entry of this age has missed its turn.
LATE = timedelta(hours=36)
PING_S = 5.0


def check_database(
    data_dir: Path, *, thorough: bool, may_be_new: bool
) -> tuple[Finding, Entry | None]:
    """The finding and the last entry. `thorough` has SQLite read every page, which takes time."""
    try:
        if not (data_dir / IDENTITY).exists():
            absent = Message("%(folder)s holds no lane's records.", {"folder": str(data_dir)})
            remedy = Message("Check the path. A new lane makes its records when it first runs.")
            return Finding(
                Topic.DATABASE, Status.WARNING if may_be_new else Status.FAIL, absent, remedy
            ), None
        with Reader.open(data_dir) as reader:
            confirm(read_head(data_dir, reader.identity), reader)
            if thorough and (damage := reader.database.value("PRAGMA quick_check(1)")) != "ok":
                raise Unsound(Fault.UNREADABLE, " ".join(str(damage).split()))
            last = reader.last()
    except BadInput as error:
        remedy = (
            Message("Install the newer software that wrote these records.")
            if isinstance(error, Unsound) and error.fault is Fault.UPGRADE_NEEDED
            else Message("Run station verify. Keep a copy of the directory, then restore a backup.")
        )
        return Finding(Topic.DATABASE, Status.FAIL, error.message, remedy), None
    except OSError as error:
        unreadable = Message("The database cannot be read: %(cause)s.", {"cause": str(error)})
        remedy = Message("Run this as the lane's user. If it stays, the disk is full or failing.")
        return Finding(Topic.DATABASE, Status.FAIL, unreadable, remedy), None
    sound = Message(
        "The journal has %(count)s entries, and ends where the lane left it.",
        {"count": last.seq if last else 0},
    )
    return Finding(Topic.DATABASE, Status.OK, sound), last


def check_equipment(status: EquipmentStatus) -> Iterator[Finding]:
    """A check that is merely due is part of any morning. One that failed needs a repair."""
    if status.locks or status.due:
        failed = any(check.due and check.passed is False for check in status.checks)
        locked = Message(
            "Checks due: %(checks)s. Locked: %(tests)s.",
            {
                "checks": listed([CHECKS[check] for check in status.due]),
                "tests": listed([PROCEDURES[test] for test in status.locks]),
            },
        )
        first = next((why[0] for why in status.locks.values()), None)
        start = Message("Press Start of day on the touchscreen, or run station check.")
        urgent = failed or not status.due or status.unaccepted
        remedy = first if first and urgent else start
        yield Finding(Topic.CHECKS_DUE, Status.FAIL if failed else Status.WARNING, locked, remedy)
    else:
        yield Finding(Topic.CHECKS_DUE, Status.OK, Message("No equipment check is due."))
    for warning in status.warnings:
        remedy = Message("See to it before it locks the lane.")
        yield Finding(Topic.CHECKS_DUE, Status.WARNING, warning, remedy)


def age(span: timedelta) -> Message:
    minutes = max(0, int(span.total_seconds() // 60))
    if minutes < 120:
        return Message("%(minutes)s min", {"minutes": minutes})
    if minutes < 48 * 60:
        return Message("%(hours)s h", {"hours": minutes // 60})
    return Message("%(days)s days", {"days": minutes // (24 * 60)})


def check_backlog(backlog: Backlog, now: datetime) -> Finding:
    if not backlog.pending:
        return Finding(Topic.BACKLOG, Status.OK, Message("The regulator has every entry."))
    waited = now - (backlog.oldest or now)
    waiting = Message(
        "Entries to upload: %(count)s. The oldest has waited %(age)s.",
        {"count": backlog.pending, "age": age(waited)},
    )
    if backlog.last_error:
        remedy = Message(
            "The last upload failed: %(cause)s. Mend that, then run station upload.",
            {"cause": backlog.last_error.rstrip(".")},
        )
        return Finding(Topic.BACKLOG, Status.WARNING, waiting, remedy)
    if waited > LATE:
        remedy = Message("Run station upload, and see that its nightly timer is enabled.")
        return Finding(Topic.BACKLOG, Status.WARNING, waiting, remedy)
    return Finding(Topic.BACKLOG, Status.OK, waiting)


def check_regulator(url: str, ca_file: str | None) -> tuple[Finding, datetime | None]:
    """The finding, and the time by the regulator's clock."""
    try:
        theirs = ping(url, ca_file, PING_S)
    except BadInput as error:
        remedy = Message("Correct upload.url or upload.ca_file in the config.")
        return Finding(Topic.REGULATOR, Status.FAIL, error.message, remedy), None
    except Undelivered as error:
        lost = Message("No contact with the regulator: %(cause)s.", {"cause": str(error)})
        remedy = Message(
            "Check the router, its SIM and upload.url; a wrong clock fails certificates too. "
            "The lane goes on testing, and uploads later."
        )
        return Finding(Topic.REGULATOR, Status.FAIL, lost, remedy), None
    answers = Message("The regulator answers at %(url)s.", {"url": url})
    return Finding(Topic.REGULATOR, Status.OK, answers), theirs
