"""The ways in which a journal can be wrong."""

from enum import StrEnum

from procedures.messages import BadInput, Message


class Fault(StrEnum):
    CHANGED = "changed"
    REMOVED = "removed"
    REORDERED = "reordered"
    OTHER_KEY = "other_key"
    BROKEN_CHAIN = "broken_chain"
    UNREADABLE = "unreadable"
    UPGRADE_NEEDED = "upgrade_needed"
    WRONG_VERDICT = "wrong_verdict"
    PROGRAMME = "programme"
    CHECKS = "checks"
    REFERENCE = "reference"
    INDEX = "index"
    MIXED = "mixed"


def missing(first: int, last: int) -> str:
    return (
        f"entry {last} was removed" if first == last else f"entries {first} to {last} were removed"
    )


class Unsound(BadInput):
    """Something stored or received that cannot be trusted, or cannot be read."""

    def __init__(self, fault: Fault, detail: str) -> None:
        super().__init__(
            Message("Upgrade needed: %(detail)s.", {"detail": detail})
            if fault is Fault.UPGRADE_NEEDED
            else Message("The records are not sound: %(detail)s.", {"detail": detail})
        )
        self.fault = fault
        self.detail = detail
