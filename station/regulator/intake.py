"""Takes a batch: checks each entry's signature and place, stores it once, and signs a receipt."""

from datetime import UTC, datetime, timedelta
from functools import partial

from procedures.messages import BadInput
from station.records.examiner import Programmes
from station.records.faults import Fault, Unsound
from station.records.identity import Identity
from station.records.sealing import Link, authenticate, decode, require_place
from station.records.signing import Signed
from station.regulator.admission import approve_builtins, programme_text
from station.regulator.flags import LaneFlag
from station.regulator.history import History
from station.regulator.review import Review
from station.regulator.store import Store, utc
from station.uplink.batches import Batch, Malformed
from station.uplink.protocol import RECEIPT, VERSION, Manifest, Mark, Receipt

WRONG_CLOCK = timedelta(days=1)  # ahead of the regulator's


class NotAdmitted(BadInput):
    """The batch is not from an enrolled lane."""


class _Refused(Exception):
    """An entry that is not taken, through no fault of the lane's records."""


class Intake:
    def __init__(self, store: Store, *, accept_simulated: bool = False) -> None:
        self.store = store
        self.accept_simulated = accept_simulated
        self._sql = store.sql
        self._programmes = Programmes(partial(programme_text, store))
        approve_builtins(store)

    def admit(self, batch: Batch) -> Identity:
        """Needs only the manifest."""
        lane = batch.manifest.lane
        rows = self._sql.rows("SELECT public_key, simulated FROM lanes WHERE id = ?", (lane,))
        if not rows:
            raise NotAdmitted(f"lane {lane} is not enrolled")
        identity = Identity.of(rows[0][0], simulated=bool(rows[0][1]))
        if not batch.is_by(identity):
            raise NotAdmitted(f"the batch is not signed with the key of lane {lane}")
        return identity

    def receive(self, batch: Batch) -> tuple[Signed, Receipt]:
        """Everything that the receipt signs for is on the disk before the receipt exists."""
        identity, manifest = self.admit(batch), batch.manifest
        # Otherwise anyone could put bad entries behind a lane's manifest, and have it flagged.
        if not batch.is_intact():
            raise Malformed("its lines are not those that the lane signed for")
        with self._sql.transaction():
            history = self._take_turn(manifest)
            self._keep_programmes(batch)
            marks = (manifest.last, *manifest.marks)
            arrival = _Arrival(self, identity, history, self._programmes)
            if entries := batch.entries():
                arrival.take_all(entries, manifest.after)
            else:
                arrival.held = next((mark for mark in marks if history.holds(mark)), Mark())
            self._sql.rows(
                "UPDATE lanes SET tip_seq = ?, tip_hash = ? WHERE id = ?",
                (history.tip.seq, history.tip.hash, identity.id),
            )
            programmes = self._sql.rows(
                "SELECT sha256 FROM programmes_sent WHERE lane = ? ORDER BY 1", (identity.id,)
            )
        receipt = Receipt(
            version=VERSION,
            regulator_key=self.store.signer.public_key,
            lane=identity.id,
            batch=batch.signed.digest,
            at=datetime.now(UTC),
            held=arrival.held,
            tip=history.tip,
            stored=arrival.stored,
            programmes=tuple(digest for (digest,) in programmes),
            refusal=arrival.refusal,
        )
        return self.store.signer.sign(RECEIPT, receipt), receipt

    def _take_turn(self, manifest: Manifest) -> History:
        """Lock the lane's row against other workers, and note where the lane says that it is."""
        lane, last = manifest.lane, manifest.last.seq
        tip_seq, tip_hash, claimed_seq, claimed_at, replaced_by = self._sql.rows(
            "UPDATE lanes SET last_contact = ? WHERE id = ?"
            " RETURNING tip_seq, tip_hash, claimed_seq, claimed_at, replaced_by",
            (utc(), lane),
        )[0]
        history = History(self.store, lane, Mark(tip_seq, tip_hash))
        reached = history.seq_of(manifest.lacks) or 0 if manifest.lacks else 0
        if _is_news(utc(manifest.sent), claimed_at):
            reached = max(reached, claimed_seq)
            self._sql.rows(
                "UPDATE lanes SET claimed_seq = ?, claimed_at = ? WHERE id = ?",
                (last, utc(manifest.sent), lane),
            )
        if last < reached:
            detail = f"its journal had reached entry {reached}, and later ended at entry {last}"
            self.store.flag(lane, LaneFlag.SHRANK, last + 1, detail)
        if replaced_by:
            detail = f"its key is still in use, though lane {replaced_by} has replaced it"
            self.store.flag(lane, LaneFlag.RETIRED_KEY, 0, detail)
        return history

    def _keep_programmes(self, batch: Batch) -> None:
        for digest, text in sorted(batch.programmes().items()):
            if "\0" not in text:  # which no TOML holds, nor any PostgreSQL column
                self._sql.rows(
                    "INSERT INTO programmes (sha256, text) VALUES (?, ?) ON CONFLICT DO NOTHING",
                    (digest, text),
                )
                self._sql.rows(
                    "INSERT INTO programmes_sent (lane, sha256) VALUES (?, ?)"
                    " ON CONFLICT DO NOTHING",
                    (batch.manifest.lane, digest),
                )


def _is_news(sent: str, newest: str | None) -> bool:
    """An old batch that comes late, or twice, says nothing of where the lane is now.

    But one from a clock that has since been put right must not silence all that follow it.
    """
    return newest is None or sent > newest or newest > utc(datetime.now(UTC) + WRONG_CLOCK) > sent


class _Arrival:
    """The entries of one batch. Those before a refused one are kept."""

    def __init__(
        self, intake: Intake, identity: Identity, history: History, programmes: Programmes
    ) -> None:
        self._intake = intake
        self._identity = identity
        self._history = history
        self._review = Review(intake.store, identity.id, history, programmes)
        self.held = Mark()
        self.stored = 0
        self.refusal: str | None = None

    def take_all(self, entries: list[Signed], after: int) -> None:
        for seq, signed in enumerate(entries, after + 1):
            try:
                self._take(signed, seq)
            except _Refused as refused:
                self.refusal = str(refused)
                break
            except Unsound as unsound:
                self.refusal = str(unsound)
                if unsound.fault is not Fault.UPGRADE_NEEDED:
                    self._intake.store.flag(self._identity.id, unsound.fault, seq, unsound.detail)
                break
            self.held = Mark(seq, signed.digest)
        self._review.finish()

    def _take(self, signed: Signed, seq: int) -> None:
        history = self._history
        link = authenticate(signed, self._identity, seq)
        require_place(link, seq)
        if link.simulated and not self._intake.accept_simulated:
            raise _Refused("this regulator does not accept simulated records")
        parent = Mark(seq - 1, link.prev)
        if parent != history.tip and history.holds(Mark(seq, signed.digest)):
            return
        if not history.holds(parent):
            if self.held.seq or seq - 1 <= history.tip.seq:
                raise Unsound(Fault.BROKEN_CHAIN, f"entry {seq} does not follow entry {seq - 1}")
            raise _Refused(f"entries {history.tip.seq + 1} to {seq - 1} must come first")
        self._store(signed, link, parent)
        self.stored += 1

    def _store(self, signed: Signed, link: Link, parent: Mark) -> None:
        """What a lane has signed is evidence, so it is kept even when it is wrong."""
        try:
            entry = decode(signed, link)
            self._review.require_readable(entry)
        except Unsound as unsound:
            if unsound.fault is Fault.UPGRADE_NEEDED:
                raise
            self._intake.store.flag(link.lane, unsound.fault, link.seq, unsound.detail)
            entry = None
        if link.simulated != self._identity.simulated:
            sends, enrolled = ("simulated", "real") if link.simulated else ("real", "simulated")
            detail = f"it sends {sends} records, but was enrolled as a {enrolled} lane"
            self._intake.store.flag(link.lane, Fault.MIXED, 0, detail)
        if parent != self._history.tip:
            self._history.turn_to(parent)
            self._review.forget()
        if entry:
            self._review.look_at(entry, signed.digest)
        self._history.add(signed, link, entry)
