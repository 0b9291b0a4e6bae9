"""One lane's chain as the regulator holds it. After a fork it holds every branch."""

import zlib

import msgspec

from station.records.entries import Entry, kind_of
from station.records.identity import Identity
from station.records.sealing import Link, pack, unpack, unseal
from station.records.signing import Signed
from station.regulator.flags import LaneFlag
from station.regulator.store import Store, bounded, utc
from station.uplink.protocol import Mark

_entries = msgspec.json.Decoder(Entry)


def entries_at(store: Store, lane: str, seq: int) -> list[Entry]:
    """The lane's entry of that number, then any that a fork has superseded. Each is checked."""
    rows = store.sql.rows(
        "SELECT public_key, payload, signature FROM entries JOIN lanes ON id = lane"
        " WHERE lane = ? AND seq = ? ORDER BY superseded, received DESC",
        (bounded(lane), seq),
    )
    return [unseal(unpack(seq, *row), Identity.of(key), seq) for key, *row in rows]


class History:
    """For use inside a transaction that holds the lane's row."""

    def __init__(self, store: Store, lane: str, tip: Mark) -> None:
        self._store = store
        self._sql = store.sql
        self._lane = lane
        self.tip = tip

    def seq_of(self, digest: str) -> int | None:
        seq: int | None = self._sql.value(
            "SELECT seq FROM entries WHERE lane = ? AND hash = ?", (self._lane, digest)
        )
        return seq

    def holds(self, mark: Mark) -> bool:
        return mark in (Mark(), self.tip) or self.seq_of(mark.hash) == mark.seq

    def turn_to(self, parent: Mark) -> None:
        """Make the branch that ends at `parent` the current one. No entry is ever deleted."""
        revived, digest, parting = [], parent.hash, parent.seq
        while rows := self._sql.rows(
            "SELECT prev FROM entries WHERE lane = ? AND hash = ? AND superseded = 1",
            (self._lane, digest),
        ):
            revived.append(digest)
            digest, parting = rows[0][0], parting - 1
        self._sql.rows(
            "UPDATE entries SET superseded = 1 WHERE lane = ? AND superseded = 0 AND seq > ?",
            (self._lane, parting),
        )
        for digest in revived:
            self._sql.rows(
                "UPDATE entries SET superseded = 0 WHERE lane = ? AND hash = ?",
                (self._lane, digest),
            )
        detail = (
            f"a second history parts after entry {parting} from the one "
            f"received up to entry {self.tip.seq} (hash {self.tip.hash[:12]})"
        )
        self._store.flag(self._lane, LaneFlag.FORKED, parting + 1, detail)
        self.tip = parent

    def add(self, signed: Signed, link: Link, entry: Entry | None) -> None:
        """Store the entry that follows the tip. `entry` is None if it cannot be decoded."""
        kind, key = (entry.kind, bounded(entry.key)) if entry else ("", "")
        digest = signed.digest
        self._sql.rows(
            "INSERT INTO entries VALUES (?, ?, ?, ?, ?, ?, 0, ?, ?, ?)",
            (
                *(self._lane, digest, link.seq, link.prev, kind, key),
                *(utc(), signed.signature, pack(signed)),
            ),
        )
        self.tip = Mark(link.seq, digest)

    def newest(
        self, body_type: type[msgspec.Struct], key: str | None = None, limit: int = 1
    ) -> list[Entry]:
        """As `Reader.newest`, on the current branch."""
        where, values = ("", ()) if key is None else (" AND key = ?", (bounded(key),))
        rows = self._sql.rows(
            f"SELECT payload FROM entries WHERE lane = ? AND kind = ?{where} AND superseded = 0"
            " ORDER BY seq DESC LIMIT ?",
            (self._lane, kind_of(body_type), *values, limit),
        )
        return [_entries.decode(zlib.decompress(payload)) for (payload,) in rows]
