"""The equipment's state from a journal alone, for when no controller runs."""

from datetime import datetime

from procedures.checks.names import Check, Device
from procedures.programme import Programme
from station.checks.api import EquipmentStatus
from station.checks.books import Books
from station.checks.history import since_adjustment
from station.checks.survey import Survey
from station.records.entries import STARTED, Event
from station.records.equipment import Installed
from station.records.reader import Reader


def last_programme(reader: Reader) -> Programme | None:
    """The one that the controller last started with."""
    started = reader.latest(Event, STARTED)
    return reader.programme(str(started.body_as(Event).details["sha256"])) if started else None


def stored_status(reader: Reader, programme: Programme) -> EquipmentStatus:
    """A lane that has never run is taken to have every instrument."""
    books, last = Books.load(reader.newest), reader.last()
    installed = {device: body for device in Device if (body := books.body(Installed, device))}
    unknown = {d: Installed(device=d, model="", serial_number="") for d in Device}
    trends = {check: since_adjustment(reader, check) for check in Check}
    now = datetime.now().astimezone()
    survey = Survey(programme, books, installed or unknown, reader.simulated, trends)
    return survey.status(max(now, last.at) if last else now)
