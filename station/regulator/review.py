"""What the regulator makes of each new entry: its verdict again, its plausibility, its tally."""

from collections import Counter
from contextlib import suppress
from datetime import datetime

from procedures.plausibility import FLAGS, EarlierVisit, Flag, fingerprints
from procedures.results import Verdict
from station.checks.audit import Audit
from station.records.entries import RESTORE, Correction, Entry, Event
from station.records.examiner import ABSURD, Programmes, examine
from station.records.faults import Fault, Unsound
from station.records.inspection import Inspection
from station.records.plausibility import EARLIER_VISITS, flags_of
from station.regulator.flags import LaneFlag
from station.regulator.history import History
from station.regulator.store import Store, bounded, utc

# A lane that rewrites its history sends its later tests again. They are no replays of themselves.
NOT_ITSELF = "NOT (lane = ? AND seq >= ?)"


class Review:
    """For one batch. Show it each entry just before the entry is added to the history."""

    def __init__(self, store: Store, lane: str, history: History, programmes: Programmes) -> None:
        self._store = store
        self._sql = store.sql
        self._lane = lane
        self._history = history
        self._programmes = programmes
        self._audit: Audit | None = None
        self._verdicts: Counter[Verdict] = Counter()
        self._programmes_used: set[str] = set()

    def require_readable(self, entry: Entry) -> None:
        """An entry that needs newer software is left with the lane, to be judged later."""
        if isinstance(entry.body, Inspection):
            try:
                self._programmes.get(entry.body.programme_sha256)
            except Unsound as unsound:
                if unsound.fault is Fault.UPGRADE_NEEDED:
                    raise

    def forget(self) -> None:
        """The history has turned to another branch."""
        self._audit = None

    def look_at(self, entry: Entry, digest: str) -> None:
        body = entry.body
        if isinstance(body, Inspection) and self._audit is None:
            self._audit = Audit.resume(self._history.newest)
        for problem in examine(entry, self._programmes, self._audit):
            self._store.flag(self._lane, problem.fault, entry.seq, problem.detail)
        if isinstance(body, Inspection):
            self._weigh(entry, body)
            self._file(entry, body, digest)
        elif isinstance(body, Correction):
            self._sql.rows(
                "UPDATE inspections SET plate = ? WHERE lane = ? AND seq = ? AND hash ="
                " (SELECT hash FROM entries WHERE lane = ? AND seq = ? AND superseded = 0)",
                (bounded(body.plate), self._lane, body.seq, self._lane, body.seq),
            )
        elif isinstance(body, Event) and body.name == RESTORE:
            damage = body.details.get("damage")
            what = f"found that {damage}" if damage else "was restored from a backup"
            detail = f"entry {entry.seq}: the lane {what}"
            self._store.flag(self._lane, LaneFlag.RESTORED, entry.seq, detail)

    def finish(self) -> None:
        for verdict, count in self._verdicts.items():
            self._sql.rows(
                "INSERT INTO tallies VALUES (?, ?, ?) ON CONFLICT (lane, verdict)"
                " DO UPDATE SET total = tallies.total + excluded.total",
                (self._lane, verdict.value, count),
            )

    def _weigh(self, entry: Entry, inspection: Inspection) -> None:
        """Unlike a lane, the regulator sees every lane's readings and visits."""
        plate = bounded(inspection.registration.plate)
        visits = self._sql.rows(
            "SELECT at, verdict FROM inspections WHERE plate = ? AND at <= ?"
            f" AND {NOT_ITSELF} ORDER BY at DESC LIMIT ?",
            (plate, utc(entry.at), self._lane, entry.seq, EARLIER_VISITS),
        )
        earlier = [EarlierVisit(datetime.fromisoformat(at), Verdict(said)) for at, said in visits]
        replayed = self._remember(entry.seq, fingerprints(inspection.samples))
        raised: tuple[Flag, ...] = ()
        with suppress(*ABSURD):  # which `examine` has flagged
            raised = flags_of(entry, earlier, replayed)
        for flag in raised:
            detail = f"entry {entry.seq}, report {inspection.report_number}: {FLAGS[flag]}"
            self._store.flag(self._lane, flag, entry.seq, detail)

    def _remember(self, seq: int, prints: tuple[int, ...]) -> bool:
        """Keep the fingerprints, and say whether any was there already."""
        if not prints:
            return False
        seen = self._sql.value(
            f"SELECT 1 FROM fingerprints WHERE print IN ({', '.join('?' * len(prints))})"
            f" AND {NOT_ITSELF} LIMIT 1",
            (*prints, self._lane, seq),
        )
        self._sql.rows(
            f"INSERT INTO fingerprints VALUES {', '.join(['(?, ?, ?)'] * len(prints))}"
            " ON CONFLICT DO NOTHING",
            [value for one in prints for value in (one, self._lane, seq)],
        )
        return bool(seen)

    def _file(self, entry: Entry, inspection: Inspection, digest: str) -> None:
        papers = inspection.registration
        self._sql.rows(
            "INSERT INTO inspections VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (
                *(self._lane, digest, entry.seq, bounded(inspection.report_number), utc(entry.at)),
                *(bounded(papers.plate), bounded(papers.vin)),
                *(inspection.verdict.value, bounded(inspection.reason)),
            ),
        )
        self._verdicts[inspection.verdict] += 1
        if inspection.programme_sha256 not in self._programmes_used:
            self._programmes_used.add(inspection.programme_sha256)
            # A programme may have come from another lane, and still be this one's to answer for.
            self._sql.rows(
                "INSERT INTO programmes_sent SELECT ?, sha256, ?, ? FROM programmes"
                " WHERE sha256 = ? ON CONFLICT (lane, sha256) DO UPDATE"
                " SET first_use = excluded.first_use, first_hash = excluded.first_hash"
                " WHERE programmes_sent.first_use IS NULL",
                (self._lane, entry.seq, digest, bounded(inspection.programme_sha256)),
            )
