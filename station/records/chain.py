"""Walks a lane's entries in order, and notes all that is wrong with them."""

from bisect import insort

import msgspec

from station.checks.audit import Audit
from station.records.entries import NO_ENTRY, RESTORE, Entry, Event
from station.records.examiner import Problem, Programmes, examine, is_builtin
from station.records.faults import Fault, Unsound, missing
from station.records.identity import Identity
from station.records.inspection import Inspection
from station.records.sealing import Link, authenticate, decode
from station.records.signing import Signed

MOST_LISTED = 100


class ProgrammeUsed(msgspec.Struct):
    id: str
    sha256: str
    builtin: bool  # the same text as one that comes with this software


class Verification(msgspec.Struct, kw_only=True):
    ok: bool = True
    lane: str
    simulated: bool = False
    first: int = 1  # a file may hold only the later part of a journal
    entries: int = 0
    inspections: int = 0  # judged again
    programmes: list[ProgrammeUsed] = []
    restores: list[int] = []  # entries before which some may have been lost
    not_checked: list[str] = []
    problem_count: int = 0
    problems: list[Problem] = []  # the first of them, in the journal's order


class Walk:
    """Its memory does not grow with the journal."""

    def __init__(self, identity: Identity, programmes: Programmes, after: int = 0) -> None:
        self.report = Verification(lane=identity.id, first=after + 1)
        self.seq = after  # the furthest entry so far
        self.hash = None if after else NO_ENTRY  # its hash, if it is sound
        self._identity = identity
        self._programmes = programmes
        self._audit: Audit | None = Audit()
        if after:
            self._stop_audit()

    def note(self, seq: int | None, fault: Fault, detail: str) -> None:
        report = self.report
        report.ok = False
        report.problem_count += 1
        problem = Problem(seq, fault, detail)
        insort(report.problems, problem, key=lambda known: known.seq or float("inf"))
        del report.problems[MOST_LISTED:]

    def skip_to(self, seq: int) -> None:
        """Note that the entries before `seq` are missing, if any are."""
        if seq > self.seq + 1:
            self.note(self.seq + 1, Fault.REMOVED, missing(self.seq + 1, seq - 1))
            self.seq, self.hash = seq - 1, None
            self._stop_audit()

    def pass_over(self, unsound: Unsound) -> None:
        """The next entry cannot be trusted."""
        self.report.entries += 1
        self.seq, self.hash = self.seq + 1, None
        self.note(self.seq, unsound.fault, unsound.detail)
        self._stop_audit()

    def step(self, signed: Signed) -> Entry | None:
        """Check the next entry. Returns it if it is the lane's, readable and in its turn."""
        try:
            link = authenticate(signed, self._identity, self.seq + 1)
        except Unsound as unsound:
            self.pass_over(unsound)
            return None
        self.report.entries += 1
        if link.seq <= self.seq:
            self._out_of_turn(link.seq)
            return None
        self._follow(link, signed.digest)
        try:
            entry = decode(signed, link)
        except Unsound as unsound:
            self.note(link.seq, unsound.fault, unsound.detail)
            self._stop_audit()
            return None
        self._look_at(entry)
        return entry

    def _follow(self, link: Link, digest: str) -> None:
        self.skip_to(link.seq)
        if self.hash not in (None, link.prev):
            detail = (
                f"entry {self.seq} was changed and signed again: entry {link.seq} follows another"
                if self.seq
                else "entry 1 does not begin a chain"
            )
            self.note(self.seq or 1, Fault.BROKEN_CHAIN, detail)
        if self.report.entries > 1 and self.hash and link.simulated != self.report.simulated:
            self.note(link.seq, Fault.MIXED, f"entry {link.seq} mixes real and simulated records")
        self.report.simulated = link.simulated
        self.seq, self.hash = link.seq, digest

    def _out_of_turn(self, seq: int) -> None:
        """An entry that was taken for removed, and then turns up, was moved."""
        problems = self.report.problems
        moved = Problem(seq, Fault.REORDERED, f"entry {seq} was reordered: it stands after others")
        for index, problem in enumerate(problems):
            if (problem.seq, problem.fault) == (seq, Fault.REMOVED):
                problems[index] = moved
                return
        self.note(seq, moved.fault, moved.detail)

    def _look_at(self, entry: Entry) -> None:
        report, body = self.report, entry.body
        for problem in examine(entry, self._programmes, self._audit):
            self.note(problem.seq, problem.fault, problem.detail)
        if isinstance(body, Inspection):
            report.inspections += 1
            self._note_programme(body)
        elif isinstance(body, Event) and body.name == RESTORE:
            report.restores = [*report.restores, entry.seq][:MOST_LISTED]
            if damage := body.details.get("damage"):
                detail = f"entry {entry.seq}: as it started, the lane found that {damage}"
                self.note(entry.seq, Fault.CHANGED, detail)

    def _note_programme(self, inspection: Inspection) -> None:
        used, digest = self.report.programmes, inspection.programme_sha256
        if len(used) < MOST_LISTED and all(known.sha256 != digest for known in used):
            name = inspection.programme
            used.append(ProgrammeUsed(name, digest, is_builtin(name, digest)))

    def _stop_audit(self) -> None:
        """Which checks were in force follows from every entry before, so a gap ends it."""
        if self._audit:
            self._audit = None
            self.report.not_checked.append("equipment_checks")
