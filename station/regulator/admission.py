"""Which lanes and which programmes the regulator accepts."""

from procedures.messages import BadInput
from procedures.programme import BUILTIN, Programme
from station.files.programmes import load_programme
from station.records.entries import NO_ENTRY
from station.records.identity import Identity
from station.registration import one_line
from station.regulator.flags import LaneFlag
from station.regulator.store import Store, bounded, utc


def enrol(store: Store, identity: Identity, name: str = "", replaces: str | None = None) -> bool:
    """Admit a lane, or rename it. Returns whether it is new.

    A lane that has lost its key comes back under a new id, and `replaces` its old one.
    """
    sql, name = store.sql, one_line(name)
    with sql.transaction():
        new = sql.rows(
            "INSERT INTO lanes (id, public_key, name, simulated, enrolled, tip_hash)"
            " VALUES (?, ?, '', ?, ?, ?) ON CONFLICT DO NOTHING RETURNING id",
            (identity.id, identity.public_key, int(identity.simulated), utc(), NO_ENTRY),
        )
        if replaces is not None:
            old_name = _replace(store, replaces, identity.id)
            name = name or old_name
        if name:
            sql.rows("UPDATE lanes SET name = ? WHERE id = ?", (name, identity.id))
    return bool(new)


def _replace(store: Store, old: str, new: str) -> str:
    rows = store.sql.rows(
        "SELECT name, replaced_by, tip_seq, claimed_seq FROM lanes WHERE id = ?", (bounded(old),)
    )
    if not rows or old == new:
        raise BadInput(f"--replaces: no other lane {old!r} is enrolled.")
    name, replaced_by, tip_seq, claimed_seq = rows[0]
    if replaced_by not in (None, new):
        raise BadInput(f"--replaces: lane {old} has already been replaced, by {replaced_by}.")
    if replaced_by is None:
        store.sql.rows("UPDATE lanes SET replaced_by = ? WHERE id = ?", (new, old))
        detail = f"replaces lane {old}, whose history breaks off after entry {tip_seq}"
        if claimed_seq > tip_seq:
            detail += f", though it had reached entry {claimed_seq}"
        store.flag(new, LaneFlag.NEW_KEY, 0, detail)
    return str(name)


def programme_text(store: Store, digest: str) -> str | None:
    text: str | None = store.sql.value(
        "SELECT text FROM programmes WHERE sha256 = ?", (bounded(digest),)
    )
    return text


def set_approval(store: Store, programme: Programme, approved: bool) -> None:
    store.sql.rows(
        "INSERT INTO programmes VALUES (?, ?, ?)"
        " ON CONFLICT (sha256) DO UPDATE SET approved = excluded.approved",
        (programme.sha256, programme.text, int(approved)),
    )


def approve_builtins(store: Store) -> None:
    """Those of this software start out approved, even if a lane was upgraded first and sent them.

    A withdrawal stands.
    """
    for programme in map(load_programme, BUILTIN):
        store.sql.rows(
            "INSERT INTO programmes VALUES (?, ?, 1)"
            " ON CONFLICT (sha256) DO UPDATE SET approved = 1 WHERE programmes.approved IS NULL",
            (programme.sha256, programme.text),
        )
