"""The support bundle. It is built from named fields, so no secret or owner can slip into it."""

import platform
import re
import subprocess
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from importlib.metadata import distributions
from io import BytesIO
from pathlib import Path

import msgspec

from procedures.messages import BadInput
from station import __version__
from station.api.vitals import Vitals
from station.diagnostics.doctor import Patient
from station.diagnostics.finding import Finding, summary
from station.records.entries import Entry, Event
from station.records.equipment import CheckRecord, ClockStep, Installed, Lockout
from station.records.inspection import Inspection
from station.records.reader import Reader

ENTRIES = 300
SYSTEM_LOG = (
    "journalctl",
    "--no-pager",
    "--quiet",
    "-o",
    "short-iso",
    "-n",
    "1000",
    "-u",
    "station",
)
# The uploader refuses a URL with either, but the config that it refused is in the bundle.
URL_USER = re.compile(r"(?<=://)[^\s/\"]*@")
URL_QUERY = re.compile(r"(://[^\s?#\"']*)[?#][^\s\"'\\]*")


def make_bundle(lane: Patient, findings: Sequence[Finding]) -> bytes:
    parts: dict[str, object] = {
        "doctor.json": summary(findings),
        "system.json": _system(),
        "config.json": lane.config,
        "vitals.json": lane.vitals and without_vehicle(lane.vitals),
        "journal.json": list(_recent(lane.data_dir)),
    }
    texts = {
        name: msgspec.json.format(msgspec.json.encode(value)).decode()
        for name, value in parts.items()
        if value
    }
    if log := _system_log():
        texts["controller.log"] = log
    output = BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in texts.items():
            # Zip has no dates before 1980, and a lane's clock may have.
            member = zipfile.ZipInfo(name)
            member.external_attr = 0o644 << 16
            clean = URL_QUERY.sub(r"\1", URL_USER.sub("", text))
            archive.writestr(member, clean, zipfile.ZIP_DEFLATED)
    return output.getvalue()


def without_vehicle(vitals: Vitals) -> Vitals:
    """The OBD adapter's frames spell out the VIN."""
    links = {
        role: replace(health, frames=()) if role == "obd" else health
        for role, health in vitals.instruments.items()
    }
    return msgspec.structs.replace(vitals, instruments=links)


def _system() -> dict[str, object]:
    return {
        "station": __version__,
        "python": platform.python_version(),
        "platform": platform.platform(),
        "packages": dict(
            sorted((each.name, each.version) for each in distributions() if each.name)
        ),
    }


def _recent(data_dir: Path) -> Iterator[dict[str, object]]:
    try:
        with Reader.open(data_dir) as reader:
            last = reader.last_seq()
            for seq in range(max(1, last - ENTRIES + 1), last + 1):
                entry = reader.sound(seq)
                yield _impersonal(entry) if entry else {"seq": seq, "unsound": True}
    except (BadInput, OSError):
        return  # the database's finding says why


def _impersonal(entry: Entry) -> dict[str, object]:
    """Nothing that a person typed, and nobody's name."""
    body = entry.body
    line: dict[str, object] = {
        "seq": entry.seq,
        "at": entry.at,
        "kind": entry.kind,
        "clock_doubt": entry.clock_doubt,
    }
    if isinstance(body, Inspection):
        line |= {"procedure": body.setup.procedure, "verdict": body.verdict, "reason": body.reason}
        line["zero"] = body.zero
    elif isinstance(body, Event):
        line["name"] = body.name
    elif isinstance(body, CheckRecord | Lockout | Installed | ClockStep):
        line["body"] = body
    return line


def _system_log() -> str:
    """What a controller that will not start has said."""
    try:
        done = subprocess.run(SYSTEM_LOG, capture_output=True, timeout=10)
    except (OSError, subprocess.SubprocessError):
        return ""
    return done.stdout.decode(errors="replace")
