"""One SQLite connection that threads can share."""

import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from station.records.faults import Fault, Unsound
from station.records.schema import migrate, version_of

BUSY_TIMEOUT_S = 10
_ENVIRONMENT = ("FULL", "IOERR", "CANTOPEN", "READONLY", "BUSY", "LOCKED", "PERM", "NOMEM")


class Database:
    def __init__(self, name: str, uri: str) -> None:
        self.name = name
        self._lock = threading.RLock()
        self._closed = False
        with self._explained():
            self._connection = sqlite3.connect(
                uri, BUSY_TIMEOUT_S, uri=True, check_same_thread=False, isolation_level=None
            )
        # Text that an edit has left ill-formed must reach `verify`, not stop it.
        self._connection.text_factory = lambda data: data.decode(errors="replace")

    @classmethod
    def for_writing(cls, path: Path | None) -> Self:
        database = cls(str(path), path.absolute().as_uri() if path else "file::memory:")
        with database._closed_on_error():
            database.rows("PRAGMA journal_mode = WAL")
            database.rows("PRAGMA synchronous = FULL")
            migrate(database._connection)
        return database

    @classmethod
    def for_reading(cls, path: Path) -> Self:
        database = cls.of_any_version(path)
        with database._closed_on_error():
            database.version()
        return database

    @classmethod
    def of_any_version(cls, path: Path) -> Self:
        """Read-only. In a newer one, only the tables `entries` and `programmes` are as we know."""
        if not path.exists():
            raise Unsound(Fault.REMOVED, f"{path} is missing")
        try:
            return cls._read_only(path, "mode=ro")
        except OSError:
            # On a read-only disk SQLite cannot make its log. Without a log, nobody is writing.
            if path.with_name(f"{path.name}-wal").exists():
                raise
            return cls._read_only(path, "immutable=1")

    @classmethod
    def _read_only(cls, path: Path, options: str) -> Self:
        database = cls(str(path), f"{path.absolute().as_uri()}?{options}")
        with database._closed_on_error():
            database.rows("PRAGMA user_version")  # SQLite opens its files at the first read
        return database

    def version(self) -> int:
        """Raises `Unsound` for one that is newer than this software."""
        with self._lock, self._explained():
            return version_of(self._connection)

    def rows(self, sql: str, values: Sequence[object] = ()) -> list[Any]:
        with self._lock, self._explained():
            return self._connection.execute(sql, values).fetchall()

    def value(self, sql: str, values: Sequence[object] = ()) -> Any:
        """The first column of the first row, or None."""
        rows = self.rows(sql, values)
        return rows[0][0] if rows else None

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All of its writes or none. Its reads see one moment, whatever others append."""
        with self._lock:
            self.rows("BEGIN")
            try:
                yield
                self.rows("COMMIT")
            finally:
                if self._connection.in_transaction:
                    self.rows("ROLLBACK")

    def copy_to(self, path: Path) -> None:
        """A consistent copy, also while the lane appends."""
        with self._lock, self._explained():
            copy = sqlite3.connect(path)
            try:
                self._connection.backup(copy)
            finally:
                copy.close()

    def finish(self) -> None:
        """Move the log into the database file, unless a reader is in the way, and close."""
        with self._lock:
            if self._closed:
                return
            try:
                self.rows("PRAGMA busy_timeout = 200")
                self.rows("PRAGMA wal_checkpoint(TRUNCATE)")
            finally:
                self.close()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._connection.close()

    @contextmanager
    def _closed_on_error(self) -> Iterator[None]:
        try:
            with self._explained():
                yield
        except BaseException:
            self.close()
            raise

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """A full or failing disk is an `OSError`; a file that is not our database is `Unsound`."""
        try:
            yield
        except sqlite3.ProgrammingError:
            raise
        except sqlite3.Error as error:
            code = getattr(error, "sqlite_errorname", "").removeprefix("SQLITE_")
            if code.startswith(_ENVIRONMENT):
                raise OSError(f"{self.name}: {error}") from error
            raise Unsound(Fault.UNREADABLE, f"{self.name} is damaged: {error}") from error
        except UnicodeDecodeError as error:  # SQLite's own message quotes a damaged schema
            raise Unsound(Fault.UNREADABLE, f"{self.name} is damaged") from error
