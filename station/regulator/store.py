"""The regulator's database: all the state there is, so that any number of workers can share it."""

import secrets
from datetime import UTC, datetime
from typing import Self

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from procedures.messages import BadInput
from station.records.signing import Signer
from station.regulator.sql import Sql
from station.terminal import printable

MAX_TEXT = 400
SCHEMA_LOCK = 18285  # any number that all workers agree on

# One step a version, never edited once released. Times are ISO 8601 text, in UTC.
STEPS = (
    (
        """CREATE TABLE lanes (id TEXT PRIMARY KEY, public_key TEXT NOT NULL, name TEXT NOT NULL,
            simulated INTEGER NOT NULL, enrolled TEXT NOT NULL, replaced_by TEXT,
            tip_seq BIGINT NOT NULL DEFAULT 0, tip_hash TEXT NOT NULL,
            claimed_seq BIGINT NOT NULL DEFAULT 0, claimed_at TEXT, last_contact TEXT,
            minute BIGINT NOT NULL DEFAULT 0, requests INTEGER NOT NULL DEFAULT 0)""",
        """CREATE TABLE entries (lane TEXT NOT NULL REFERENCES lanes, hash TEXT NOT NULL,
            seq BIGINT NOT NULL, prev TEXT NOT NULL, kind TEXT NOT NULL, key TEXT NOT NULL,
            superseded INTEGER NOT NULL DEFAULT 0, received TEXT NOT NULL,
            signature BYTEA NOT NULL, payload BYTEA NOT NULL, PRIMARY KEY (lane, hash))""",
        "CREATE UNIQUE INDEX entries_in_order ON entries (lane, seq) WHERE superseded = 0",
        "CREATE INDEX entries_by_key ON entries (lane, kind, key, seq) WHERE superseded = 0",
        "CREATE INDEX entries_by_kind ON entries (lane, kind, seq) WHERE superseded = 0",
        """CREATE TABLE inspections (lane TEXT NOT NULL, hash TEXT NOT NULL, seq BIGINT NOT NULL,
            report_number TEXT NOT NULL, at TEXT NOT NULL, plate TEXT NOT NULL, vin TEXT NOT NULL,
            verdict TEXT NOT NULL, reason TEXT NOT NULL, PRIMARY KEY (lane, seq, hash))""",
        "CREATE INDEX inspections_by_plate ON inspections (plate, at)",
        """CREATE TABLE tallies (lane TEXT NOT NULL, verdict TEXT NOT NULL, total BIGINT NOT NULL,
            PRIMARY KEY (lane, verdict))""",
        """CREATE TABLE fingerprints (print BIGINT NOT NULL, lane TEXT NOT NULL,
            seq BIGINT NOT NULL, PRIMARY KEY (print, lane, seq))""",
        """CREATE TABLE programmes (sha256 TEXT PRIMARY KEY, text TEXT NOT NULL,
            approved INTEGER)""",  # NULL until it is approved or withdrawn
        """CREATE TABLE programmes_sent (lane TEXT NOT NULL, sha256 TEXT NOT NULL,
            first_use BIGINT, first_hash TEXT, PRIMARY KEY (lane, sha256))""",
        """CREATE TABLE flags (lane TEXT NOT NULL, code TEXT NOT NULL, seq BIGINT NOT NULL,
            detail TEXT NOT NULL, at TEXT NOT NULL, PRIMARY KEY (lane, code, seq, detail))""",
        """CREATE TABLE accounts (name TEXT PRIMARY KEY, password_hash TEXT NOT NULL,
            attempts INTEGER NOT NULL DEFAULT 0, last_attempt TEXT NOT NULL DEFAULT '',
            session TEXT NOT NULL)""",
    ),
)


def utc(moment: datetime | None = None) -> str:
    """Text that sorts as time does."""
    try:
        return (moment or datetime.now(UTC)).astimezone(UTC).isoformat(timespec="microseconds")
    except OverflowError:  # the first or last day of the calendar
        return str(moment and moment.isoformat())


def bounded(text: str) -> str:
    """A lane's text as a column may hold it: PostgreSQL takes no NUL, and no long key."""
    return printable(text[:MAX_TEXT])[:MAX_TEXT]


class Store:
    def __init__(self, address: str, *, create: bool = True) -> None:
        self.sql = Sql(address, create=create)
        with self.sql.transaction():
            self._migrate()
            settings = dict(self.sql.rows("SELECT name, value FROM settings"))
        if not self.sql.is_postgres:
            self.sql.rows("PRAGMA journal_mode = WAL")
        self.signer = Signer(Ed25519PrivateKey.from_private_bytes(bytes.fromhex(settings["key"])))
        self.session_secret: str = settings["session_secret"]

    def _migrate(self) -> None:
        sql = self.sql
        if sql.is_postgres:
            sql.rows(f"SELECT pg_advisory_xact_lock({SCHEMA_LOCK})")
        elif (tables := sql.rows("SELECT name FROM sqlite_master")) and ("lanes",) not in tables:
            raise BadInput(f"{sql.name} is some other database, not a regulator's.")
        sql.rows("CREATE TABLE IF NOT EXISTS settings (name TEXT PRIMARY KEY, value TEXT NOT NULL)")
        version = int(sql.value("SELECT value FROM settings WHERE name = 'version'") or 0)
        if version > len(STEPS):
            raise BadInput(f"Upgrade needed: {sql.name} was written by newer software.")
        if version == 0:
            for name in ("version", "key", "session_secret"):
                sql.rows("INSERT INTO settings VALUES (?, ?)", (name, secrets.token_hex(32)))
        for number, statements in enumerate(STEPS[version:], version + 1):
            for statement in statements:
                sql.rows(statement if sql.is_postgres else statement.replace("BYTEA", "BLOB"))
            sql.rows("UPDATE settings SET value = ? WHERE name = 'version'", (str(number),))

    def flag(self, lane: str, code: str, seq: int, detail: str) -> None:
        """Raising the same flag again changes nothing. `seq` is 0 for the lane as a whole."""
        self.sql.rows(
            "INSERT INTO flags VALUES (?, ?, ?, ?, ?) ON CONFLICT DO NOTHING",
            (lane, code, seq, bounded(detail), utc()),
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.sql.close()
