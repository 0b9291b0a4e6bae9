"""Checks a data directory or an exported file, with nothing but the lane's public key."""

from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from procedures.messages import BadInput
from station.records.chain import Verification, Walk
from station.records.database import Database
from station.records.directory import DATABASE
from station.records.entries import MAX_SEQ
from station.records.examiner import Programmes
from station.records.faults import Fault, Unsound
from station.records.head import read_head
from station.records.identity import Identity, identity_in
from station.records.index_audit import IndexAudit
from station.records.reader import Reader
from station.records.recovery import confirm_end
from station.records.sealing import unpack
from station.uplink.batches import Batch, Malformed, NewerBatch, read_batches
from station.uplink.state import read_state

Progress = Callable[[int, int], None]  # entries done, and of how many
MOST_PROGRAMMES = 1000


def verify_directory(
    data_dir: Path, identity: Identity | None = None, progress: Progress | None = None
) -> Verification:
    """It may run beside the lane. An `identity` from elsewhere is worth more than the lane's."""
    if identity is None or not (data_dir / DATABASE).exists():
        own = identity_in(data_dir)  # which refuses a directory that is no lane's
        identity = identity or own
    reader: Reader

    def programme_text(digest: str) -> str:
        return reader.programme_text(digest)

    walk = Walk(identity, Programmes(programme_text))
    # These are written after the database, so they are read before it.
    receipt, ends = read_state(data_dir), []
    try:
        head = read_head(data_dir, identity)
        ends.append((head.seq, head.hash, ""))
    except Unsound as unsound:
        walk.note(None, unsound.fault, unsound.detail)
    ends.append((receipt.seq, receipt.hash, ", though the regulator has signed for it"))
    try:
        database = Database.of_any_version(data_dir / DATABASE)
        with closing(database), database.transaction():
            reader = Reader(database, identity)
            index = IndexAudit(reader, walk)
            _walk_rows(reader, walk, index, progress)
            for seq, digest, remark in ends:
                _check_end(reader, walk, seq, digest, remark)
            index.finish()
    except Unsound as unsound:
        walk.note(None, unsound.fault, unsound.detail)
    return walk.report


def _walk_rows(reader: Reader, walk: Walk, index: IndexAudit, progress: Progress | None) -> None:
    last = reader.last_seq()
    for seq, kind, key, packed, signature in reader.rows(0, MAX_SEQ):
        try:
            entry = walk.step(unpack(walk.seq + 1, packed, signature))
        except Unsound as unsound:
            walk.pass_over(unsound)
            continue
        if entry:
            index.check(entry, seq, kind, key)
        if progress:
            progress(walk.report.entries, last)


def _check_end(reader: Reader, walk: Walk, seq: int, digest: str, remark: str) -> None:
    try:
        confirm_end(seq, digest, reader)
    except Unsound as unsound:
        first = min(seq, walk.seq + 1)
        if all(problem.seq != first for problem in walk.report.problems):
            walk.note(first, unsound.fault, unsound.detail + remark)


def verify_file(path: Path, identity: Identity, progress: Progress | None = None) -> Verification:
    """A file of `station records export --journal`."""
    texts: dict[str, str] = {}
    walk, last = None, None
    with path.open("rb") as file:
        try:
            for batch in read_batches(file):
                walk = walk or Walk(identity, Programmes(texts.get), batch.manifest.after)
                if len(texts) < MOST_PROGRAMMES:
                    texts.update(batch.programmes())
                _walk_batch(batch, walk, identity)
                last = batch.manifest.last if batch.is_by(identity) else last
                if progress:
                    progress(walk.seq, batch.manifest.last.seq)
        except (Malformed, NewerBatch) as error:
            if walk is None and isinstance(error, Malformed):
                raise BadInput(f"{path} is not an exported journal: {error}.") from None
            walk = walk or Walk(identity, Programmes(texts.get))
            fault, cause = _why_it_stops(error, identity)
            walk.note(walk.seq + 1, fault, f"the file stops after entry {walk.seq}: {cause}")
            return walk.report
    assert walk is not None  # an empty file is malformed
    if last:
        walk.skip_to(last.seq + 1)
        if walk.seq == last.seq and walk.hash not in (None, last.hash):
            walk.note(last.seq, Fault.CHANGED, f"entry {last.seq} was replaced")
    return walk.report


def _why_it_stops(error: Malformed | NewerBatch, identity: Identity) -> tuple[Fault, str]:
    if isinstance(error, Malformed):
        return Fault.UNREADABLE, str(error)
    if error.signed.is_by(identity.public_key):
        return error.fault, error.detail
    return Fault.CHANGED, "the next manifest was changed, or is not this lane's"


def _walk_batch(batch: Batch, walk: Walk, identity: Identity) -> None:
    known, first = walk.report.problem_count, walk.seq + 1
    for signed in batch.entries():
        walk.step(signed)
    if walk.report.problem_count == known and not batch.is_by(identity):
        walk.note(None, Fault.CHANGED, f"the manifest before entry {first} is not this lane's")
    elif walk.report.problem_count == known and not batch.is_intact():
        detail = f"the lines from entry {first} on are not those that the lane exported"
        walk.note(None, Fault.CHANGED, detail)
