"""What one of the doctor's checks found."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from procedures.messages import Message


class Status(StrEnum):
    FAIL = "fail"
    WARNING = "warning"
    OK = "ok"
    SKIPPED = "skipped"


class Topic(StrEnum):
    CONFIG = "config"
    CONTROLLER = "controller"
    PORTS = "ports"
    INSTRUMENTS = "instruments"
    CLOCK = "clock"
    DISK = "disk"
    DATABASE = "database"
    CHECKS_DUE = "checks_due"
    BACKLOG = "backlog"
    REGULATOR = "regulator"
    TEMPERATURE = "temperature"
    POWER = "power"


@dataclass(frozen=True)
class Finding:
    topic: Topic
    status: Status
    detail: Message
    remedy: Message | None = None


def listed(names: Sequence[Message]) -> Message:
    """Names in a row, with the commas of whichever language shows them."""
    if len(names) < 2:
        return names[0] if names else Message("none")
    return Message("%(first)s; %(rest)s", {"first": names[0], "rest": listed(names[1:])})


def healthy(findings: Sequence[Finding]) -> bool:
    return all(finding.status is not Status.FAIL for finding in findings)


def summary(findings: Sequence[Finding]) -> dict[str, object]:
    """The JSON of `station doctor`, the bundle and the service API, in English."""
    return {
        "ok": healthy(findings),
        "checks": [
            {
                "name": finding.topic,
                "status": finding.status,
                "detail": str(finding.detail),
                "remedy": finding.remedy and str(finding.remedy),
            }
            for finding in findings
        ],
    }
