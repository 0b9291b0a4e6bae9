"""Derives the database's look-up columns and tables again, so that none of them can lie."""

from procedures.plausibility import fingerprints
from station.records.chain import Walk
from station.records.entries import Correction, Entry, SignOff
from station.records.faults import Fault, Unsound
from station.records.index import COLUMNS, index_row
from station.records.inspection import Inspection
from station.records.reader import Reader
from station.records.schema import STEPS


class IndexAudit:
    """Whatever keeps it from the tables ends only this audit: the entries are still checked."""

    def __init__(self, reader: Reader, walk: Walk) -> None:
        self._reader = reader
        self._database = reader.database
        self._walk = walk
        self._rows = {"entries": 0, "inspections": 0, "fingerprints": 0}
        self._ended = False
        try:
            self._steps = STEPS[: self._database.version()]
        except Unsound as unsound:
            self._end(unsound.fault, unsound.detail)

    def check(self, entry: Entry, seq: int, kind: str, key: str) -> None:
        """`seq`, `kind` and `key` are what the entry is filed under."""
        if self._ended:
            return
        self._rows["entries"] += 1
        if seq != entry.seq:
            if self._walk.report.ok:  # or else it only follows from what was noted
                self._note(entry, f"it is filed as entry {seq}")
        elif (kind, key) != (entry.kind, entry.key):
            self._note(entry, "it is filed under another kind or key")
        elif isinstance(entry.body, Inspection):
            try:
                self._check_inspection(entry, entry.body)
            except Unsound as unsound:
                if unsound.fault is not Fault.UPGRADE_NEEDED:  # which the walk notes in its turn
                    self._end(Fault.INDEX, unsound.detail)

    def _check_inspection(self, entry: Entry, inspection: Inspection) -> None:
        correction = self._reader.latest(Correction, str(entry.seq))
        sign_off = self._reader.latest(SignOff, str(entry.seq))
        expected = index_row(
            entry,
            correction.body_as(Correction).plate if correction else None,
            sign_off.body_as(SignOff).supervisor if sign_off else None,
        )
        rows = self._database.rows(f"SELECT {COLUMNS} FROM inspections WHERE seq = ?", (entry.seq,))
        if rows != [expected]:
            self._note(entry, "its line in the history was changed or removed")
        prints = set(fingerprints(inspection.samples))
        sql = "SELECT 1 FROM fingerprints WHERE print = ? AND seq = ?"
        if not all(self._database.value(sql, (one, entry.seq)) for one in prints):
            self._note(entry, "the fingerprints of its readings were changed or removed")
        self._rows["inspections"] += 1
        self._rows["fingerprints"] += len(prints)

    def finish(self) -> None:
        """Find what was added. Counts mean nothing once an entry is amiss, so then they wait."""
        if self._ended:
            return
        walk, database = self._walk, self._database
        for table, expected in self._rows.items():
            if walk.report.ok and database.value(f"SELECT count(*) FROM {table}") != expected:
                walk.note(None, Fault.INDEX, f"the table {table} has rows that no entry gives")
        for digest in self._reader.programme_digests() if walk.report.ok else ():
            self._reader.programme_text(digest)
        schema = database.rows(
            "SELECT sql FROM sqlite_master WHERE sql IS NOT NULL AND NOT (type IN"
            " ('table', 'index') AND tbl_name IN ('_sqlite_migrations', 'sqlite_stat1'))"
        )
        if {sql for (sql,) in schema} != {sql for step in self._steps for sql in step}:
            walk.note(None, Fault.INDEX, "the database's tables were altered")
        if (finding := database.value("PRAGMA integrity_check(1)")) != "ok":
            walk.note(None, Fault.INDEX, f"the database is damaged: {' '.join(finding.split())}")

    def _end(self, fault: Fault, detail: str) -> None:
        self._ended = True
        self._walk.note(None, fault, detail)

    def _note(self, entry: Entry, detail: str) -> None:
        self._walk.note(entry.seq, Fault.INDEX, f"entry {entry.seq}: {detail}")
