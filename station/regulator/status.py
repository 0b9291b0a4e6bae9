"""What the regulator knows of each lane."""

from datetime import datetime

import msgspec

from procedures.results import Verdict
from station.regulator.flags import LaneFlag
from station.regulator.store import Store

NEWEST_FLAGS = 20

# A programme's flag is derived as it is read, so that approving the programme clears it.
ALL_FLAGS = f"""(
    SELECT lane, code, seq, detail, at FROM flags
    UNION ALL
    SELECT sent.lane, '{LaneFlag.UNAPPROVED_PROGRAMME}', first_use,
        'it judges by a programme that is not approved: ' || sha256, received
    FROM programmes_sent AS sent JOIN programmes USING (sha256)
    JOIN entries ON entries.lane = sent.lane AND entries.hash = first_hash
    WHERE coalesce(approved, 0) = 0
) AS raised"""


class Raised(msgspec.Struct, frozen=True):
    code: str
    seq: int | None  # None: about the lane as a whole
    detail: str
    at: datetime  # when the regulator saw it


class LaneStatus(msgspec.Struct, frozen=True, kw_only=True):
    id: str
    name: str
    public_key: str
    simulated: bool
    enrolled: datetime
    replaced_by: str | None
    last_contact: datetime | None
    entries: int  # on its current history
    backlog: int  # entries that the lane said it has, and has not delivered
    inspections: int
    verdicts: dict[Verdict, int]  # as the lane gave them, on every branch
    pass_rate: float | None  # of passes and fails
    flag_counts: dict[str, int]
    flags: list[Raised]  # the newest


class Status(msgspec.Struct, frozen=True):
    regulator_key: str
    lanes: list[LaneStatus]


def status(store: Store, lane: str | None = None, most_flags: int = NEWEST_FLAGS) -> Status:
    where, values = ("", ()) if lane is None else (" WHERE id = ?", (lane,))
    rows = store.sql.rows(
        "SELECT id, name, public_key, simulated, enrolled, replaced_by, last_contact, tip_seq,"
        f" claimed_seq FROM lanes{where} ORDER BY name, enrolled",
        values,
    )
    lanes = []
    for lane_id, name, key, simulated, enrolled, replaced_by, contact, tip_seq, claimed in rows:
        totals = dict(
            store.sql.rows("SELECT verdict, total FROM tallies WHERE lane = ?", (lane_id,))
        )
        verdicts = {verdict: totals.get(verdict, 0) for verdict in Verdict}
        judged = verdicts[Verdict.PASS] + verdicts[Verdict.FAIL]
        counts = store.sql.rows(
            f"SELECT code, count(*) FROM {ALL_FLAGS} WHERE lane = ? GROUP BY code ORDER BY code",
            (lane_id,),
        )
        lanes.append(
            LaneStatus(
                id=lane_id,
                name=name,
                public_key=key,
                simulated=bool(simulated),
                enrolled=datetime.fromisoformat(enrolled),
                replaced_by=replaced_by,
                last_contact=datetime.fromisoformat(contact) if contact else None,
                entries=tip_seq,
                backlog=max(0, claimed - tip_seq),
                inspections=sum(verdicts.values()),
                verdicts=verdicts,
                pass_rate=round(verdicts[Verdict.PASS] / judged, 4) if judged else None,
                flag_counts=dict(counts),
                flags=flags_of(store, lane_id, limit=most_flags) if counts and most_flags else [],
            )
        )
    return Status(store.signer.public_key, lanes)


def flags_of(
    store: Store, lane: str, code: str | None = None, limit: int = NEWEST_FLAGS, offset: int = 0
) -> list[Raised]:
    """Newest first."""
    where, values = ("", ()) if code is None else (" AND code = ?", (code,))
    rows = store.sql.rows(
        f"SELECT code, seq, detail, at FROM {ALL_FLAGS} WHERE lane = ?{where}"
        " ORDER BY at DESC, seq DESC, code, detail LIMIT ? OFFSET ?",
        (lane, *values, limit, offset),
    )
    return [
        Raised(name, seq or None, detail, datetime.fromisoformat(at))
        for name, seq, detail, at in rows
    ]
