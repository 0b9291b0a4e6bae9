"""The journal's one writer."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Self

from procedures.messages import BadInput, Message
from procedures.plausibility import fingerprints
from procedures.programme import Programme
from station.records import report_code
from station.records.database import Database
from station.records.directory import (
    DATABASE,
    HEAD,
    IDENTITY,
    KEY,
    SHARED,
    give_to_owner,
    lock_journal,
    sweep,
    sync_directory,
)
from station.records.entries import FORMAT, RESTORE, Body, Correction, Entry, Event, SignOff
from station.records.faults import Unsound
from station.records.head import Head, write_head
from station.records.identity import (
    Identity,
    identity_in,
    key_of,
    read_key,
    write_identity,
    write_key,
)
from station.records.index import index_row
from station.records.inspection import Inspection
from station.records.reader import Reader, Record
from station.records.recovery import find_head
from station.records.sealing import ENTRY, MAX_ENTRY_BYTES, Link, decode, pack
from station.records.signing import Signer, sha256

log = logging.getLogger(__name__)


class Journal:
    """Its writing methods are for one thread at a time. `reader` is for any."""

    def __init__(self, data_dir: Path | None, identity: Identity, signer: Signer) -> None:
        """Use `open`, which takes the lock."""
        self.data_dir = data_dir
        self.identity = identity
        self.simulated = identity.simulated
        self._signer = signer
        self._head = Head()
        self._pending: Head | None = None
        with ExitStack() as stack:
            path = data_dir / DATABASE if data_dir else None
            self._database = stack.enter_context(closing(Database.for_writing(path)))
            source = Database.for_reading(path) if path else self._database
            self.reader = stack.enter_context(Reader(source, identity, lambda: self._head))
            self._resources = stack.pop_all()

    @classmethod
    def open(cls, data_dir: Path | None, *, simulated: bool | None) -> Self:
        """Open a data directory, or make it. With no directory, nothing is stored.

        `simulated=None` takes the directory as it is, and makes a new one real.
        Raises `directory.Busy` while another process has it open.
        """
        if data_dir is None:
            signer = Signer()
            return cls(None, Identity.of(signer.public_key, simulated=bool(simulated)), signer)
        with ExitStack() as stack:
            stack.enter_context(lock_journal(data_dir))
            journal = cls.open_locked(data_dir, simulated=simulated)
            stack.push(journal._resources)
            journal._resources = stack.pop_all()
        return journal

    @classmethod
    def open_locked(cls, data_dir: Path, *, simulated: bool | None) -> Self:
        """As `open`, for a caller that holds the lock."""
        if not (data_dir / IDENTITY).exists():
            _create(data_dir, bool(simulated))
        identity = identity_in(data_dir)
        _refuse_mixing(data_dir, identity.simulated, simulated)
        if not (data_dir / DATABASE).exists():
            raise BadInput(f"{data_dir / DATABASE} is missing. Restore a backup.")
        journal = cls(data_dir, identity, key_of(data_dir, identity))
        try:
            journal._resume(data_dir)
        except BaseException:
            journal.close()
            raise
        return journal

    def _resume(self, data_dir: Path) -> None:
        sweep(data_dir / HEAD)
        self._head, damage = find_head(data_dir, self.reader)
        if last := self.reader.sound(self._head.seq):
            _refuse_mixing(data_dir, last.simulated, self.simulated)
        if damage:
            log.error("The journal is not as the lane left it: %s. Every check is due.", damage)
            self.note(Event(RESTORE, {"damage": damage}))

    def append(
        self, body: Body, *, at: datetime, clock_doubt: str | None = None, user: str | None = None
    ) -> Entry:
        """Returns once the entry is on the disk. Raises `OSError` if the disk does not take it."""
        if isinstance(body, SignOff | Correction):
            self._record(body.seq)
        with self.together():
            head = self._pending or self._head
            seq, lane = head.seq + 1, self.identity.id
            draft = Entry(
                format=FORMAT,
                lane=lane,
                seq=seq,
                prev=head.hash,
                at=at,
                clock_doubt=clock_doubt,
                user=user,
                simulated=self.simulated,
                body=body,
            )
            signed = self._signer.sign(ENTRY, draft)
            if len(signed.payload) >= MAX_ENTRY_BYTES:
                raise BadInput(f"An entry may not be larger than {MAX_ENTRY_BYTES} bytes.")
            # Whatever cannot be read back must not be stored.
            entry = decode(signed, Link(FORMAT, lane, seq, head.hash, self.simulated))
            self._database.rows(
                "INSERT INTO entries VALUES (?, ?, ?, ?, ?)",
                (seq, entry.kind, entry.key, signed.signature, pack(signed)),
            )
            self._index(entry)
            self._pending = head.after(entry, signed.digest)
        return entry

    def note(self, event: Event) -> Entry:
        """Append an event while no lane clock runs. Time in the journal does not go back for it."""
        now = datetime.now().astimezone()
        last = self.reader.sound(self._head.seq)
        return self.append(event, at=max(now, last.at) if last else now)

    @contextmanager
    def together(self) -> Iterator[None]:
        """Store all that is appended within, in one write to the disk, or none of it."""
        if self._pending is not None:
            yield
            return
        self._pending = self._head
        try:
            with self._database.transaction():
                yield
            self._head = self._pending
        finally:
            self._pending = None
        if self.data_dir:
            try:
                write_head(self.data_dir, self._head, self._signer)
            except OSError as error:  # The entry is safe, and a head that lags is caught up with.
                log.error("Could not mark the journal's last entry: %s", error)

    def _index(self, entry: Entry) -> None:
        if isinstance(entry.body, Inspection):
            row = index_row(entry)
            self._database.rows(
                f"REPLACE INTO inspections VALUES ({', '.join('?' * len(row))})", row
            )
            for one in fingerprints(entry.body.samples):
                self._database.rows("REPLACE INTO fingerprints VALUES (?, ?)", (one, entry.seq))
        elif isinstance(entry.body, Correction):
            self._database.rows(
                "UPDATE inspections SET plate = ? WHERE seq = ?", (entry.body.plate, entry.body.seq)
            )
        elif isinstance(entry.body, SignOff):
            self._database.rows(
                "UPDATE inspections SET signed_by = ? WHERE seq = ?",
                (entry.body.supervisor, entry.body.seq),
            )

    def keep_programme(self, programme: Programme) -> None:
        """Keep the rules that records will name by their hash. Call it before they do."""
        digest = sha256(programme.text.encode())
        with suppress(Unsound):
            self.reader.programme_text(digest)
            return
        self._database.rows("REPLACE INTO programmes VALUES (?, ?)", (digest, programme.text))

    def report_code(self, seq: int) -> str:
        """The signed summary for the QR code of an inspection's report."""
        return report_code.make(self._record(seq), self._signer)

    def _record(self, seq: int) -> Record:
        record = self.reader.record(seq)
        if record is None:
            raise BadInput(Message("Entry %(seq)s is not an inspection.", {"seq": seq}))
        return record

    def close(self) -> None:
        # Closed in this order, SQLite leaves its empty log files in place. A user who may not
        # write to the directory needs them to read it.
        with suppress(OSError, Unsound):
            self._database.finish()
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def _create(data_dir: Path, simulated: bool) -> None:
    """The identity comes last, so that a directory is either whole or can be begun again."""
    path = data_dir / DATABASE
    path.touch(SHARED)
    give_to_owner(path, data_dir)
    with closing(Database.for_writing(path)) as database:
        if database.value("SELECT 1 FROM entries"):
            raise BadInput(f"{data_dir / IDENTITY} is missing. Restore a backup.")
    if not (data_dir / KEY).exists():
        write_key(data_dir, Signer())
    signer = read_key(data_dir)
    write_head(data_dir, Head(), signer)
    sync_directory(data_dir)
    write_identity(data_dir, Identity.of(signer.public_key, simulated=simulated))
    sync_directory(data_dir)


def _refuse_mixing(data_dir: Path, holds_simulated: bool, simulated: bool | None) -> None:
    if simulated is not None and simulated != holds_simulated:
        holds, wanted = ("simulated", "real") if holds_simulated else ("real", "simulated")
        raise BadInput(
            f"{data_dir} holds a {holds} lane's records, and {wanted} ones cannot be mixed in. "
            "Use another data directory."
        )
