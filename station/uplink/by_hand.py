"""For a lane with no link: the journal goes out in a file, and the receipt comes back in one."""

import gzip
from contextlib import nullcontext
from datetime import datetime
from pathlib import Path

from msgspec.structs import replace

from procedures.messages import BadInput
from station.files.text import decode
from station.records.directory import refuse_inside, replacing, take_lock
from station.records.head import read_head
from station.records.identity import key_of
from station.records.reader import Reader
from station.records.recovery import confirm_end
from station.records.signing import Signed
from station.uplink.batches import Packer
from station.uplink.state import backlog, read_state, write_state
from station.uplink.transport import Undelivered
from station.uplink.upload import LOCK, Outcome, open_receipt, with_receipt

MAX_RECEIPT_BYTES = 2**18


def export_journal(data_dir: Path, path: Path, after: int = 0) -> int:
    """Write the entries after `after`, compressed if the name ends in .gz. Returns how many."""
    refuse_inside(data_dir, path)
    with Reader.open(data_dir) as reader:
        packer = Packer(reader, key_of(data_dir, reader.identity))
        head = read_head(data_dir, reader.identity)
        with reader.database.transaction(), replacing(path) as file:
            # The file vouches for where the journal ends, so it must not be made of a cut one.
            confirm_end(head.seq, head.hash, reader)
            last = reader.last_seq()
            if after > last:
                raise BadInput(f"The journal ends at entry {last}, before {after}.")
            packed = path.suffix.lower() == ".gz"
            with gzip.GzipFile("", "wb", 6, file) if packed else nullcontext(file) as out:
                batch, end = packer.entries(after, last, known=())
                out.write(batch.text())
                known = reader.programme_digests()
                while end < last:
                    batch, end = packer.entries(end, last, known)
                    out.write(batch.text())
    return last - after


def take_receipt(data_dir: Path, path: Path, regulator_key: str | None) -> Outcome:
    """Count as delivered what the receipt of `station regulator import` signs for."""
    with path.open("rb") as file:
        try:
            signed = Signed.parse(decode(file.read(MAX_RECEIPT_BYTES), path).strip().encode())
        except ValueError:
            raise BadInput(f"{path} is not a receipt of `station regulator import`.") from None
    with Reader.open(data_dir) as reader, take_lock(data_dir / LOCK, "An upload is running."):
        state, before = read_state(data_dir), backlog(data_dir)
        key = regulator_key or state.regulator_key
        if key is None:
            raise BadInput("Anyone could have written that file: give --regulator-key, once.")
        try:
            receipt = open_receipt(signed, reader.identity.id, key)
        except Undelivered as error:
            return Outcome(0, before.pending, str(error))
        held = receipt.held
        if not reader.holds(held.seq, held.hash):
            return Outcome(0, before.pending, f"entry {held.seq} of the receipt is not this lane's")
        if held.seq > before.delivered:
            now = datetime.now().astimezone()
            state = with_receipt(state, signed, receipt, held)
            write_state(data_dir, replace(state, last_success=now, last_error=None))
    return Outcome(max(0, held.seq - before.delivered), backlog(data_dir).pending)
