"""Where a journal goes on from, and whether it is still as the lane left it."""

from contextlib import suppress
from pathlib import Path

from station.records.entries import NO_ENTRY
from station.records.faults import Fault, Unsound, missing
from station.records.head import Head, read_head
from station.records.reader import Reader
from station.records.sealing import unseal


def find_head(data_dir: Path, reader: Reader) -> tuple[Head, str | None]:
    """The head to append to, and what was found damaged. It reads a few dozen entries at most.

    A damaged journal does not stop the lane, which says so in the journal and goes on with every
    check due.
    """
    head = Head()
    try:
        head = read_head(data_dir, reader.identity)
        confirm(head, reader)
        return catch_up(head, reader), None
    except Unsound as error:
        if error.fault is Fault.UPGRADE_NEEDED:
            raise
        return _salvage(head, reader), error.detail


def confirm(head: Head, reader: Reader) -> None:
    """Raises `Unsound` unless the database holds the entries that the head names."""
    confirm_end(head.seq, head.hash, reader)
    for kind, keys in head.latest.items():
        for key, seq in keys.items():
            if not _in_place(reader, kind, key, seq):
                raise Unsound(Fault.CHANGED, f"entry {seq} was changed or removed")


def confirm_end(seq: int, digest: str, reader: Reader) -> None:
    if seq == 0:
        return
    signed = reader.signed(seq)
    if signed is None:
        raise Unsound(Fault.REMOVED, missing(min(reader.last_seq() + 1, seq), seq))
    unseal(signed, reader.identity, seq)
    if signed.digest != digest:
        raise Unsound(Fault.CHANGED, f"entry {seq} was replaced")


def catch_up(head: Head, reader: Reader) -> Head:
    """The head is written after its entry, so a crash can leave it behind."""
    for seq in range(head.seq + 1, reader.last_seq() + 1):
        signed = reader.signed(seq)
        if signed is None:
            raise Unsound(Fault.REMOVED, missing(seq, seq))
        entry = unseal(signed, reader.identity, seq)
        if entry.prev != head.hash:
            raise Unsound(Fault.BROKEN_CHAIN, f"entry {seq} does not follow entry {seq - 1}")
        head = head.after(entry, signed.digest)
    return head


def _in_place(reader: Reader, kind: str, key: str, seq: int) -> bool:
    indexed = reader.database.value(
        "SELECT 1 FROM entries WHERE kind = ? AND key = ? AND seq = ?", (kind, key, seq)
    )
    entry = reader.sound(seq) if indexed else None
    return entry is not None and (entry.kind, entry.key) == (kind, key)


def _salvage(head: Head, reader: Reader) -> Head:
    seq, digest = max(0, reader.last_seq()), NO_ENTRY
    with suppress(Unsound):
        digest = signed.digest if (signed := reader.signed(seq)) else NO_ENTRY
    latest = {
        kind: {key: at for key, at in keys.items() if _in_place(reader, kind, key, at)}
        for kind, keys in head.latest.items()
    }
    return Head(seq, digest, latest)
