"""The journal's tables, and the migrations that make them."""

import sqlite3
import sys
from importlib import import_module
from typing import TYPE_CHECKING

from station.records.faults import Fault, Unsound

if TYPE_CHECKING:
    from sqlite_utils import Database

# One step a version, never edited once released. Only `payload` and `signature` are the record:
# the rest is there to find it by, and `verify` derives all of that again. No step may change the
# columns of `entries` and `programmes`, which older verifiers still read.
STEPS = (
    (
        """CREATE TABLE entries (seq INTEGER PRIMARY KEY, kind TEXT NOT NULL, key TEXT NOT NULL,
            signature BLOB NOT NULL, payload BLOB NOT NULL)""",
        "CREATE INDEX entries_by_kind ON entries (kind)",
        "CREATE INDEX entries_by_key ON entries (kind, key)",
        "CREATE TABLE programmes (sha256 TEXT PRIMARY KEY, text TEXT NOT NULL)",
        """CREATE TABLE inspections (seq INTEGER PRIMARY KEY, report_number TEXT NOT NULL,
            at TEXT NOT NULL, plate TEXT NOT NULL, vin TEXT NOT NULL, procedure TEXT NOT NULL,
            verdict TEXT NOT NULL, reason TEXT NOT NULL, inspector TEXT NOT NULL,
            retest_of INTEGER, signed_by TEXT)""",
        "CREATE INDEX inspections_by_plate ON inspections (plate)",
        "CREATE INDEX inspections_by_vin ON inspections (substr(vin, -6))",
        "CREATE INDEX inspections_by_time ON inspections (at)",
        "CREATE INDEX inspections_by_report ON inspections (report_number)",
        """CREATE TABLE fingerprints (print INTEGER NOT NULL, seq INTEGER NOT NULL,
            PRIMARY KEY (print, seq)) WITHOUT ROWID""",
    ),
)


def version_of(connection: sqlite3.Connection) -> int:
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > len(STEPS):
        raise Unsound(Fault.UPGRADE_NEEDED, "the database was written by newer software")
    return version


def migrate(connection: sqlite3.Connection) -> None:
    if version_of(connection) == len(STEPS):
        return
    _import_without_numpy("sqlite_utils")
    from sqlite_utils import Database, Migrations

    migrations = Migrations("journal")
    for version, statements in enumerate(STEPS, 1):

        @migrations(name=f"version_{version}")
        def step(db: "Database", v: int = version, sql: tuple[str, ...] = statements) -> None:
            for statement in (*sql, f"PRAGMA user_version = {v}"):
                db.execute(statement)

    migrations.apply(Database(connection, execute_plugins=False))


def _import_without_numpy(name: str) -> None:
    """sqlite-utils loads numpy and pandas if it can, which would cost a third of our memory."""
    hidden = [module for module in ("numpy", "pandas") if module not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        import_module(name)
    finally:
        for module in hidden:
            del sys.modules[module]
