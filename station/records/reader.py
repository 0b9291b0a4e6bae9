"""Read-only access to a journal. Every entry that it returns has had its signature checked."""

from collections.abc import Callable, Iterator
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import Any, Self

import msgspec

from procedures.plausibility import EarlierVisit, Flag, fingerprints
from procedures.programme import Programme, parse_programme
from station.records.database import Database
from station.records.directory import DATABASE
from station.records.entries import MAX_SEQ, Correction, Entry, SignOff, kind_of
from station.records.faults import Fault, Unsound
from station.records.head import Head
from station.records.identity import Identity, identity_in
from station.records.index import COLUMNS, DaySummary, Query, Summary, summarise
from station.records.inspection import Inspection
from station.records.plausibility import EARLIER_VISITS, flags_of
from station.records.sealing import unpack, unseal
from station.records.signing import Signed, sha256
from station.registration import fold

PAGE = 100


class Record(msgspec.Struct, frozen=True):
    """An inspection, and what was later appended about it."""

    entry: Entry
    corrections: tuple[Entry, ...]  # oldest first
    sign_off: Entry | None

    @property
    def seq(self) -> int:
        return self.entry.seq

    @property
    def inspection(self) -> Inspection:
        return self.entry.body_as(Inspection)

    @property
    def plate(self) -> str:
        """The plate as last corrected."""
        if self.corrections:
            return self.corrections[-1].body_as(Correction).plate
        return self.inspection.registration.plate


class Reader:
    """Safe to share between threads. It sees entries as soon as the lane has appended them."""

    def __init__(
        self, database: Database, identity: Identity, head: Callable[[], Head] = Head
    ) -> None:
        self.database = database
        self.identity = identity
        self._head = head
        self._programmes: dict[str, Programme] = {}

    @classmethod
    def open(cls, data_dir: Path) -> Self:
        identity = identity_in(data_dir)
        return cls(Database.for_reading(data_dir / DATABASE), identity)

    def close(self) -> None:
        self.database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def simulated(self) -> bool:
        return self.identity.simulated

    def last_seq(self) -> int:
        return int(self.database.value("SELECT max(seq) FROM entries") or 0)

    def last(self) -> Entry | None:
        return self.entry(self.last_seq())

    def signed(self, seq: int) -> Signed | None:
        """An entry's exact bytes and its signature, unchecked."""
        if not 0 < seq <= MAX_SEQ:
            return None
        rows = self.database.rows("SELECT payload, signature FROM entries WHERE seq = ?", (seq,))
        return unpack(seq, *rows[0]) if rows else None

    def holds(self, seq: int, digest: str) -> bool:
        """Is that the hash of this journal's entry `seq`? Every journal holds entry 0."""
        try:
            signed = self.signed(seq)
        except Unsound:
            return False
        return signed.digest == digest if signed else seq == 0

    def entry(self, seq: int) -> Entry | None:
        """Raises `Unsound` for an entry that is not as the lane signed it."""
        signed = self.signed(seq)
        return unseal(signed, self.identity, seq) if signed else None

    def rows(self, after: int, through: int) -> Iterator[tuple[int, str, str, bytes, bytes]]:
        """The table as it stands, a page at a time: seq, kind, key, payload and signature."""
        while page := self.database.rows(
            "SELECT seq, kind, key, payload, signature FROM entries"
            " WHERE seq > ? AND seq <= ? ORDER BY seq LIMIT ?",
            (after, through, PAGE),
        ):
            _require_ascending([after, *(row[0] for row in page)])
            yield from page
            after = page[-1][0]

    def seqs_newest_first(self) -> Iterator[int]:
        above = MAX_SEQ + 1
        while seq := self.database.value("SELECT max(seq) FROM entries WHERE seq < ?", (above,)):
            _require_ascending([seq, above])
            yield (above := seq)

    def newest(
        self,
        body_type: type[msgspec.Struct],
        key: str | None = None,
        limit: int = 1,
        before: int | None = None,
    ) -> list[Entry]:
        """Entries of a kind, newest first. Unsound ones are passed over: `verify` names them.

        The lane's own reader knows which check or event is the newest of its kind, and raises
        `Unsound` rather than let an older one stand in for it.
        """
        kind = kind_of(body_type)
        expected = self._head().newest(kind, key)
        found: list[Entry] = []
        upto = MAX_SEQ if before is None else max(0, min(before, MAX_SEQ))
        where, values = ("", [kind]) if key is None else (" AND key = ?", [kind, key])
        while len(found) < limit and (
            page := self.database.rows(
                f"SELECT seq FROM entries WHERE kind = ?{where} AND seq < ?"
                " ORDER BY seq DESC LIMIT ?",
                (*values, upto, limit - len(found)),
            )
        ):
            _require_ascending([*(seq for (seq,) in reversed(page)), upto])
            entries = (self.sound(seq) for (seq,) in page)
            found += [e for e in entries if e and e.kind == kind and key in (None, e.key)]
            upto = page[-1][0]
        if before is None and limit > 0 and (found[0].seq if found else 0) < expected:
            raise Unsound(Fault.CHANGED, f"entry {expected} was changed or removed")
        return found

    def latest(self, body_type: type[msgspec.Struct], key: str | None = None) -> Entry | None:
        return next(iter(self.newest(body_type, key)), None)

    def sound(self, seq: int) -> Entry | None:
        """The entry, or None if it is missing or unsound."""
        try:
            return self.entry(seq)
        except Unsound as error:
            if error.fault is Fault.UPGRADE_NEEDED:
                raise
            return None

    def programme_text(self, digest: str) -> str:
        text = self.database.value("SELECT text FROM programmes WHERE sha256 = ?", (digest,))
        if not isinstance(text, str) or sha256(text.encode()) != digest:
            raise Unsound(Fault.PROGRAMME, f"programme {digest[:12]} was changed or removed")
        return text

    def programme_digests(self) -> list[str]:
        rows = self.database.rows("SELECT sha256 FROM programmes ORDER BY 1")
        return [str(digest) for (digest,) in rows]

    def programme(self, digest: str) -> Programme:
        if digest not in self._programmes:
            self._programmes[digest] = parse_programme(self.programme_text(digest))
        return self._programmes[digest]

    def record(self, seq: int) -> Record | None:
        """None unless the entry is an inspection."""
        entry = self.entry(seq)
        if entry is None or not isinstance(entry.body, Inspection):
            return None
        corrections = self.newest(Correction, str(seq), MAX_SEQ)
        return Record(entry, tuple(reversed(corrections)), self.latest(SignOff, str(seq)))

    def flags(self, record: Record) -> tuple[Flag, ...]:
        """Derived as they are read, from the record and those before it."""
        visits = self.visits(record.plate, EARLIER_VISITS, before=record.seq)
        sql = "SELECT 1 FROM fingerprints WHERE print = ? AND seq < ? LIMIT 1"
        prints = fingerprints(record.inspection.samples)
        replayed = any(self.database.value(sql, (one, record.seq)) for one in prints)
        return flags_of(record.entry, [EarlierVisit(v.at, v.verdict) for v in visits], replayed)

    def by_report_number(self, number: str) -> Record | None:
        entry = self.latest(Inspection, number)
        return self.record(entry.seq) if entry else None

    def visits(self, plate: str, limit: int = 20, before: int | None = None) -> list[Summary]:
        """A vehicle's inspections, newest first, under its corrected plate."""
        return self._summaries([("plate = ?", (fold(plate),))], limit, before)

    def search(
        self, query: Query | None = None, limit: int = 25, before: int | None = None
    ) -> list[Summary]:
        """Newest first. For the next page, give the last row's `seq` as `before`."""
        return self._summaries((query or Query()).conditions(), limit, before)

    def matching(self, query: Query) -> Iterator[Summary]:
        """Every match, newest first, in constant memory."""
        before = None
        while page := self.search(query, 10 * PAGE, before):
            yield from page
            before = page[-1].seq

    def day_summary(self, day: date) -> DaySummary:
        return summarise(day, list(self.matching(Query(first_day=day, last_day=day))))

    def _summaries(
        self, conditions: list[tuple[str, tuple[object, ...]]], limit: int, before: int | None
    ) -> list[Summary]:
        if before is not None:
            conditions = [*conditions, ("seq < ?", (max(0, min(before, MAX_SEQ)),))]
        where = " AND ".join(sql for sql, _ in conditions) or "1"
        rows = self.database.rows(
            f"SELECT {COLUMNS} FROM inspections WHERE {where} ORDER BY seq DESC LIMIT ?",
            [*(value for _, values in conditions for value in values), max(0, min(limit, MAX_SEQ))],
        )
        _require_ascending([*(row[0] for row in reversed(rows)), before or 2**63])
        named = [dict(zip(Summary.__struct_fields__, row, strict=True)) for row in rows]
        try:
            return msgspec.convert(named, list[Summary])
        except msgspec.ValidationError as error:
            raise Unsound(Fault.INDEX, f"the index of inspections was changed: {error}") from None


def _require_ascending(seqs: list[Any]) -> None:
    """A damaged page can give rows in any order, and paging through those would never end."""
    if not all(isinstance(seq, int) for seq in seqs) or any(a >= b for a, b in pairwise(seqs)):
        raise Unsound(Fault.UNREADABLE, "the database is damaged: its rows are out of order")
