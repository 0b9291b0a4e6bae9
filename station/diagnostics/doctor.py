"""Runs every check on a lane, whether its controller is up or down."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from hw.machinery import Trip
from hw.pi.platform import PiPlatform
from procedures.checks.names import Device
from procedures.messages import BadInput, Message
from procedures.programme import Programme
from station.api.vitals import Vitals
from station.checks.api import EquipmentStatus
from station.checks.books import Books
from station.checks.fitted import fitted
from station.checks.survey import Survey
from station.config import Config
from station.diagnostics import host, instruments, records
from station.diagnostics.finding import Finding, Status, Topic
from station.diagnostics.probe import lane_may_be_running, port_holder, probe
from station.diagnostics.timekeeping import check_clock
from station.disk import DEFAULT_MIN_FREE_MB
from station.files.programmes import load_programme
from station.lane.clock import time_source
from station.lane.wording import TRIPS
from station.records.equipment import Installed
from station.records.inspection import Inspection
from station.records.reader import Reader
from station.uplink import backlog

AskRegulator = Callable[[str, str | None], tuple[Finding, datetime | None]]

SLOW_LOOP_MS = 50.0
NEEDS_CONFIG = Message("Not checked: that needs --config, or a running controller.")


@dataclass(frozen=True)
class Patient:
    data_dir: Path
    config: Config | None
    vitals: Vitals | None  # None: no controller answers
    hung: bool = False  # one takes the call, and says nothing


def examine(
    lane: Patient, *, thorough: bool = False, ask: AskRegulator = records.check_regulator
) -> list[Finding]:
    """Every topic but the config file, in the order of `Topic`."""
    config, vitals = lane.config, lane.vitals
    database, last = records.check_database(
        lane.data_dir, thorough=thorough, may_be_new=bool(config)
    )
    now = vitals.now if vitals else datetime.now().astimezone()
    findings = [database, *_controller(lane), *_hardware(lane)]
    url = config.upload.url if config else None
    if last:
        waiting = backlog(lane.data_dir)
        findings.append(records.check_backlog(waiting, now))
        url = url or waiting.url
    # A simulated lane's clock resumes from its last entry.
    simulated = last.simulated if last else bool(config and config.simulator)
    findings += _checks_due(lane, max(now, last.at) if last and simulated else now, bool(last))
    regulator_time = None
    if url:
        reachable, regulator_time = ask(url, config.upload.ca_file if config else None)
        findings.append(reachable)
    flags = host.throttle_flags()
    findings += [
        check_clock(
            now,
            source=time_source(),
            last_entry=last.at if last else None,
            regulator=regulator_time,
            doubt=vitals.clock_doubt if vitals else None,
            vouched=bool(vitals or simulated),
            simulated=simulated,
        ),
        host.check_disk(lane.data_dir, config.lane.min_free_mb if config else DEFAULT_MIN_FREE_MB),
        host.check_temperature(host.temperature_c(), flags),
        host.check_power(flags),
    ]
    for topic, why in (
        (Topic.BACKLOG, Message("Not checked: there are no records to read.")),
        (Topic.REGULATOR, Message("No upload.url is set.")),
    ):
        if all(finding.topic is not topic for finding in findings):
            findings.append(Finding(topic, Status.SKIPPED, why))
    return sorted(findings, key=lambda finding: list(Topic).index(finding.topic))


def check_config(config: Config) -> Finding:
    """The file has been read. What it points to may still be wrong."""
    try:
        programme = load_programme(config.lane.programme)
    except (BadInput, OSError) as error:
        return bad_config(error)
    valid = Message("The config is valid, with the programme %(id)s.", {"id": programme.id})
    return Finding(Topic.CONFIG, Status.OK, valid)


def bad_config(error: BadInput | OSError) -> Finding:
    cause = error if isinstance(error, BadInput) else BadInput(str(error))
    remedy = Message("Correct the file, then restart the lane. docs/config.md lists the keys.")
    return Finding(Topic.CONFIG, Status.FAIL, cause.message, remedy)


def _controller(lane: Patient) -> Iterator[Finding]:
    vitals = lane.vitals
    if lane.hung:
        silent = Message("The controller runs, but does not answer.")
        remedy = Message("Press the emergency stop, then run systemctl restart station.")
        yield Finding(Topic.CONTROLLER, Status.FAIL, silent, remedy)
        return
    if vitals is None:
        if lane_may_be_running(lane.data_dir):
            detail = Message(
                "A process holds the records, or this user may not ask the controller."
            )
            remedy = Message("Run this as the lane's user. If it stays, restart the controller.")
        else:
            detail = Message("The controller is not running.")
            remedy = Message("Start it with systemctl start station, or station run.")
        yield Finding(Topic.CONTROLLER, Status.WARNING, detail, remedy)
        return
    running = Message("The controller runs version %(version)s.", {"version": vitals.version})
    yield Finding(Topic.CONTROLLER, Status.OK, running)
    if vitals.trip:
        tripped = Message("A safety trip is latched. %(trip)s", {"trip": TRIPS[Trip(vitals.trip)]})
        remedy = Message("Remove its cause, then acknowledge it on the touchscreen.")
        yield Finding(Topic.CONTROLLER, Status.FAIL, tripped, remedy)
    if (late_ms := vitals.loop_lateness_ms.get("p99", 0.0)) > SLOW_LOOP_MS:
        slow = Message("The control loop runs up to %(ms)s ms late.", {"ms": round(late_ms)})
        remedy = Message("Stop other programs on this computer, and see that it is not hot.")
        yield Finding(Topic.CONTROLLER, Status.WARNING, slow, remedy)


def _hardware(lane: Patient) -> Iterator[Finding]:
    config, vitals = lane.config, lane.vitals
    if vitals:
        yield from instruments.check_running(vitals.instruments, config.ports() if config else {})
    elif config is None:
        yield Finding(Topic.PORTS, Status.SKIPPED, NEEDS_CONFIG)
        yield Finding(Topic.INSTRUMENTS, Status.SKIPPED, NEEDS_CONFIG)
    else:
        held = any(map(lane_may_be_running, {lane.data_dir, config.data_dir}))
        yield from _stopped_hardware(config, held)


def _stopped_hardware(config: Config, held: bool) -> Iterator[Finding]:
    faults = [] if config.simulator else list(instruments.wiring_faults(config))
    free = []
    for role, port in config.ports().items():
        if fault := instruments.port_fault(role, port) or instruments.access_fault(role, port):
            faults.append(fault)
        elif held:
            continue
        elif holder := port_holder(port):
            faults.append(instruments.taken(role, port, holder))
        elif role != "obd":  # the OBD adapter has no power without a vehicle
            free.append(role)
    yield from faults or [instruments.PORTS_IN_ORDER]
    for role, health in asyncio.run(probe(config, PiPlatform(), free)).items():
        yield instruments.check_link(role, health)
    if free and "dyno" not in config.ports():
        wired = Message("Not checked: only the controller may touch a direct-drive dynamometer.")
        yield Finding(Topic.INSTRUMENTS, Status.SKIPPED, wired)
    if not free:
        unasked = Message("Not checked: no instrument's port is free to be opened.")
        yield Finding(Topic.INSTRUMENTS, Status.SKIPPED, unasked)


def _checks_due(lane: Patient, now: datetime, has_records: bool) -> Iterator[Finding]:
    status = lane.vitals.equipment if lane.vitals else None
    if status is None and has_records:
        with suppress(BadInput, OSError):  # the config's or the database's finding says why
            status = _equipment_by_the_books(lane, now)
    if status is None:
        unknown = Message("Not checked: that needs sound records and a programme.")
        yield Finding(Topic.CHECKS_DUE, Status.SKIPPED, unknown)
    else:
        yield from records.check_equipment(status)


def _equipment_by_the_books(lane: Patient, now: datetime) -> EquipmentStatus | None:
    with Reader.open(lane.data_dir) as reader:
        books = Books.load(reader.newest)
        programme = (
            load_programme(lane.config.lane.programme) if lane.config else _last_used(reader)
        )
        journaled = {d: installed for d in Device if (installed := books.body(Installed, d))}
        devices = fitted(lane.config) if lane.config else journaled
        if programme is None or not devices:
            return None
        return Survey(programme, books, devices, reader.simulated, {}).status(now)


def _last_used(reader: Reader) -> Programme | None:
    if entry := reader.latest(Inspection):
        return reader.programme(entry.body_as(Inspection).programme_sha256)
    digests = reader.programme_digests()
    return reader.programme(digests[0]) if len(digests) == 1 else None
