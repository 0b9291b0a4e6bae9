"""What the journal holds. An `Entry`, as JSON, is what the lane signs: see docs/records.md."""

from datetime import datetime
from typing import Annotated, TypeAlias, TypeVar

import msgspec
from msgspec import Meta

from station.records.equipment import EquipmentBody
from station.records.inspection import Inspection

# Raise it with any new kind, field or code. See "Changing the format" in docs/records.md.
FORMAT = 1

MAX_SEQ = 2**53 - 1  # the largest integer that every language's JSON keeps
NO_ENTRY = "0" * 64  # the `prev` of the first entry
RESTORE = "restore"  # the event after which every check is due
STARTED = "started"  # the event of each start of the controller

Seq = Annotated[int, Meta(ge=1, le=MAX_SEQ)]
Count = Annotated[int, Meta(ge=0, le=MAX_SEQ)]
Sha256 = Annotated[str, Meta(pattern=r"^[0-9a-f]{64}\Z")]
LaneId = Annotated[str, Meta(pattern=r"^[0-9a-f]{16}\Z")]
Moment = Annotated[datetime, Meta(tz=True)]
Detail: TypeAlias = str | int | float | bool | None


class SignOff(msgspec.Struct, frozen=True, tag="sign_off", tag_field="kind"):
    """A supervisor's signature on the report of the inspection at `seq`."""

    seq: Seq
    supervisor: str

    @property
    def key(self) -> str:
        return str(self.seq)


class Correction(msgspec.Struct, frozen=True, tag="correction", tag_field="kind"):
    """The right plate for the inspection at `seq`, which itself stays as it was signed."""

    seq: Seq
    plate: str
    reason: str
    supervisor: str

    @property
    def key(self) -> str:
        return str(self.seq)


class Event(msgspec.Struct, frozen=True, tag="event", tag_field="kind"):
    """Something that an auditor may ask about: a log-in, a trip, a change of the clock."""

    name: str
    details: dict[str, Detail] = {}

    @property
    def key(self) -> str:
        return self.name


Body: TypeAlias = Inspection | SignOff | Correction | Event | EquipmentBody
B = TypeVar("B", bound=msgspec.Struct)


class Entry(msgspec.Struct, frozen=True, kw_only=True):
    format: int
    lane: LaneId
    seq: Seq
    prev: Sha256
    at: Moment
    clock_doubt: str | None = None
    user: str | None = None
    simulated: bool
    body: Body

    @property
    def kind(self) -> str:
        return kind_of(type(self.body))

    @property
    def key(self) -> str:
        """What tells entries of one kind apart: a check's name, say, or a report number."""
        return self.body.report_number if isinstance(self.body, Inspection) else str(self.body.key)

    def body_as(self, body_type: type[B]) -> B:
        if not isinstance(self.body, body_type):
            raise TypeError(f"entry {self.seq} is of kind {self.kind}")
        return self.body


def kind_of(body_type: type[msgspec.Struct]) -> str:
    return str(body_type.__struct_config__.tag)
