"""Between an entry and its signed, compressed bytes."""

import zlib

import msgspec

from station.records.entries import FORMAT, Entry, LaneId, Seq, Sha256
from station.records.faults import Fault, Unsound
from station.records.identity import Identity
from station.records.signing import Signed

ENTRY = "entry"
MAX_ENTRY_BYTES = 2 * 2**20


class Link(msgspec.Struct, frozen=True):
    """The fields that every format keeps, so that any verifier can follow any chain."""

    format: int
    lane: LaneId
    seq: Seq
    prev: Sha256
    simulated: bool


_links = msgspec.json.Decoder(Link)
_entries = msgspec.json.Decoder(Entry)


def pack(signed: Signed) -> bytes:
    return zlib.compress(signed.payload)


def unpack(seq: int, packed: object, signature: object) -> Signed:
    """A database row, which may have been edited to hold anything."""
    if isinstance(packed, bytes) and isinstance(signature, bytes):
        inflater = zlib.decompressobj()
        try:
            payload = inflater.decompress(packed, MAX_ENTRY_BYTES)
        except zlib.error:
            pass
        else:
            if inflater.eof and not inflater.unused_data:
                return Signed(ENTRY, signature, payload)
    raise Unsound(Fault.CHANGED, f"entry {seq} was changed: its bytes do not unpack")


def authenticate(signed: Signed, identity: Identity, seq: int) -> Link:
    """The place in the chain that the lane gave this entry. `seq` is where it was found."""
    try:
        link = _links.decode(signed.payload)
    except (ValueError, RecursionError):
        raise Unsound(Fault.CHANGED, f"entry {seq} was changed: it is not an entry") from None
    if link.lane != identity.id:
        raise Unsound(
            Fault.OTHER_KEY,
            f"entry {seq} is by another key, of lane {link.lane}, not {identity.id}",
        )
    if signed.purpose != ENTRY or not signed.is_by(identity.public_key):
        raise Unsound(Fault.CHANGED, f"entry {seq} was changed, or signed by another key")
    return link


def decode(signed: Signed, link: Link) -> Entry:
    if link.format > FORMAT:
        raise Unsound(
            Fault.UPGRADE_NEEDED,
            f"entry {link.seq} has format {link.format}, and this software reads up to {FORMAT}",
        )
    try:
        return _entries.decode(signed.payload)
    except (ValueError, RecursionError) as error:
        detail = f"entry {link.seq} is signed but malformed: {error}"
        raise Unsound(Fault.UNREADABLE, detail) from None


def require_place(link: Link, seq: int) -> None:
    if link.seq != seq:
        detail = f"entry {seq} was removed or moved: entry {link.seq} stands in its place"
        raise Unsound(Fault.REORDERED, detail)


def unseal(signed: Signed, identity: Identity, seq: int) -> Entry:
    link = authenticate(signed, identity, seq)
    require_place(link, seq)
    return decode(signed, link)
