"""How far the regulator has signed for the journal. It is kept beside the journal, not in it."""

from datetime import datetime
from pathlib import Path

import msgspec

from station.records.directory import write_atomically
from station.records.entries import NO_ENTRY, Count, Moment, Sha256
from station.records.faults import Unsound
from station.records.identity import PublicKey
from station.records.reader import Reader

STATE = "upload.json"


class UploadState(msgspec.Struct, frozen=True, kw_only=True):
    url: str | None = None
    regulator_key: PublicKey | None = None  # the only key whose receipts count
    key_url: str | None = None  # where that key was met; None if it was given by hand
    seq: Count = 0  # the last entry signed for
    hash: Sha256 = NO_ENTRY
    receipt: str | None = None  # the proof, as the regulator signed it
    last_success: Moment | None = None
    last_attempt: Moment | None = None
    last_error: str | None = None


class Backlog(msgspec.Struct, frozen=True, kw_only=True):
    pending: int  # entries without a receipt
    oldest: datetime | None  # when the first of them was made
    delivered: int
    url: str | None  # of the last attempt
    last_success: datetime | None
    last_attempt: datetime | None
    last_error: str | None  # None if the last attempt went well


def read_state(data_dir: Path) -> UploadState:
    """Losing this file loses nothing: the regulator says again how far it has got."""
    try:
        return msgspec.json.decode((data_dir / STATE).read_bytes(), type=UploadState)
    except (FileNotFoundError, ValueError):
        return UploadState()


def write_state(data_dir: Path, state: UploadState) -> None:
    write_atomically(data_dir / STATE, msgspec.json.format(msgspec.json.encode(state)) + b"\n")


def backlog(data_dir: Path) -> Backlog:
    state = read_state(data_dir)
    with Reader.open(data_dir) as reader:
        last = reader.last_seq()
        delivered = state.seq if reader.holds(state.seq, state.hash) else 0
        try:
            oldest = reader.entry(delivered + 1)
        except Unsound:
            oldest = None
    return Backlog(
        pending=last - delivered,
        oldest=oldest.at if oldest else None,
        delivered=delivered,
        url=state.url,
        last_success=state.last_success,
        last_attempt=state.last_attempt,
        last_error=state.last_error,
    )
