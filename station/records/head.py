"""The signed note, kept outside the database, of where the journal ends.

A chain alone cannot show that its last entries were cut off, nor that an index hides one. Either
would be a way to lose a failed check, and so to lift a lock-out.
"""

from pathlib import Path

import msgspec

from station.records.directory import HEAD, write_atomically
from station.records.entries import NO_ENTRY, Correction, Count, Entry, Seq, Sha256, SignOff
from station.records.faults import Fault, Unsound
from station.records.identity import Identity
from station.records.inspection import Inspection
from station.records.signing import Signed, Signer

PURPOSE = "head"


class Head(msgspec.Struct, frozen=True):
    seq: Count = 0
    hash: Sha256 = NO_ENTRY
    latest: dict[str, dict[str, Seq]] = {}  # each check's and event's newest entry, by kind and key

    def after(self, entry: Entry, digest: str) -> "Head":
        latest = self.latest
        if not isinstance(entry.body, Inspection | SignOff | Correction):
            latest = latest | {entry.kind: latest.get(entry.kind, {}) | {entry.key: entry.seq}}
        return Head(entry.seq, digest, latest)

    def newest(self, kind: str, key: str | None) -> int:
        keys = self.latest.get(kind, {})
        return max(keys.values(), default=0) if key is None else keys.get(key, 0)


def read_head(data_dir: Path, identity: Identity) -> Head:
    try:
        signed = Signed.parse((data_dir / HEAD).read_bytes())
        if signed.purpose == PURPOSE and signed.is_by(identity.public_key):
            return msgspec.json.decode(signed.payload, type=Head)
    except FileNotFoundError:
        raise Unsound(Fault.REMOVED, f"{HEAD}, which marks the last entry, is missing") from None
    except ValueError:
        pass
    raise Unsound(Fault.CHANGED, f"{HEAD}, which marks the last entry, was changed")


def write_head(data_dir: Path, head: Head, signer: Signer) -> None:
    write_atomically(data_dir / HEAD, signer.sign(PURPOSE, head).line())
