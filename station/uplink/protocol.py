"""What lane and regulator say to each other. station/regulator/openapi.json states the same."""

from typing import Annotated

import msgspec
from msgspec import Meta

from station.records.entries import NO_ENTRY, Count, LaneId, Moment, Sha256
from station.records.identity import PublicKey

VERSION = 1

MAX_BODY_BYTES = 4 * 2**20
MAX_UNPACKED_BYTES = 16 * 2**20
MAX_LINES = 1000
MAX_MARKS = 64
MAX_REQUESTS_A_MINUTE = 1200  # of one lane

# The purposes of signed lines, besides the journal's own "entry".
BATCH = "batch"
PROGRAMME = "programme"
RECEIPT = "receipt"


class Mark(msgspec.Struct, frozen=True):
    """A place in a chain. Its hash vouches for every entry before it."""

    seq: Count = 0
    hash: Sha256 = NO_ENTRY


class Manifest(msgspec.Struct, frozen=True, kw_only=True):
    """The first line of a batch. With no entries after it, it asks how far the regulator is."""

    version: int
    lane: LaneId
    sent: Moment
    nonce: Annotated[str, Meta(max_length=64)]
    last: Mark  # where the journal ends, sent or not
    after: Count  # the entries in this batch are `after + 1` and onward
    content: Sha256  # of the lines that follow
    lacks: Sha256 | None = None  # the regulator's tip, if this journal does not hold it
    marks: Annotated[tuple[Mark, ...], Meta(max_length=MAX_MARKS)] = ()  # to find the parting by


class Receipt(msgspec.Struct, frozen=True, kw_only=True):
    version: int
    regulator_key: PublicKey
    lane: LaneId
    batch: Sha256  # of the manifest that this answers
    at: Moment
    held: Mark  # the furthest place named or sent in the batch that is now stored
    tip: Mark  # where the lane's history ends, as the regulator has it
    stored: Count  # entries that were new
    programmes: tuple[Sha256, ...]  # those that need not be sent again
    refusal: str | None = None  # why the entry after `held` was not taken
