"""SQLite and PostgreSQL behind one small surface: the same SQL, with `?` for values."""

import os
import sqlite3
import ssl
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

import pg8000.dbapi

from procedures.messages import BadInput

TIMEOUT_S = 30
SSL_MODES = ("disable", "prefer", "require", "verify-full")


class Unavailable(OSError):
    """The database did not do what was asked. Whatever was under way is rolled back."""


class Sql:
    """Each thread has a connection of its own, which is made again after any failure."""

    def __init__(self, address: str, *, create: bool) -> None:
        self.is_postgres = address.lower().startswith(("postgresql://", "postgres://"))
        self._local = threading.local()
        if self.is_postgres:
            self._options = postgres_options(address)
            self.name = f"PostgreSQL database {self._options['database']}"
        else:
            self.name = _sqlite_file(address, create)

    def rows(self, sql: str, values: Sequence[object] = ()) -> list[Any]:
        try:
            if getattr(self._local, "connection", None) is None:
                self._local.connection = self._connect()
            cursor = self._local.connection.cursor()
            cursor.execute(sql.replace("?", "%s") if self.is_postgres else sql, values)
            return list(cursor.fetchall()) if cursor.description else []
        except (sqlite3.Error, pg8000.dbapi.Error, OSError) as error:
            self.close()
            cause = error.args[0] if error.args else None
            words = cause.get("M") if isinstance(cause, dict) else error
            raise Unavailable(f"{self.name}: {words}") from error

    def value(self, sql: str, values: Sequence[object] = ()) -> Any:
        return next((row[0] for row in self.rows(sql, values)), None)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.rows("BEGIN" if self.is_postgres else "BEGIN IMMEDIATE")
        try:
            yield
        except BaseException:
            self.close()  # which rolls back
            raise
        self.rows("COMMIT")

    def close(self) -> None:
        """Close this thread's connection."""
        connection, self._local.connection = getattr(self._local, "connection", None), None
        if connection is not None:
            with suppress(sqlite3.Error, pg8000.dbapi.Error, OSError):
                connection.close()

    def _connect(self) -> Any:
        if self.is_postgres:
            server = pg8000.dbapi.connect(**self._options)
            server.autocommit = True
            # A worker that hangs must not hold a lane's lock for good, and a receipt is a
            # promise that the entry is on the disk, whatever the server's default.
            server.cursor().execute("SET idle_in_transaction_session_timeout = '60s'")
            server.cursor().execute("SET synchronous_commit = on")
            return server
        file = sqlite3.connect(self.name, TIMEOUT_S, isolation_level=None)
        file.execute("PRAGMA synchronous = FULL")
        return file


def _sqlite_file(address: str, create: bool) -> str:
    if "://" in address or not address.strip():
        raise BadInput("--db takes a file's path, or a URL that begins with postgresql://.")
    path = Path(address).absolute()
    if not path.exists():
        if not create:
            raise BadInput(f"There is no database at {address}. Enrol a lane first.")
        path.touch(0o600)  # it holds the regulator's key
    return str(path)


def postgres_options(url: str) -> dict[str, Any]:
    """The usual URL. `?host=/directory` is a Unix socket, and the password may be in PGPASSWORD."""
    try:
        parts = urlsplit(url)
        query = dict(parse_qsl(parts.query))
        port = int(query.pop("port", parts.port or 5432))
    except ValueError:  # whose text could quote the password
        raise BadInput("The database URL's host or port is not valid.") from None
    host = query.pop("host", unquote(parts.hostname or "localhost"))
    user = query.pop("user", unquote(parts.username or "")) or os.environ.get("PGUSER")
    mode, ca_file = query.pop("sslmode", "prefer"), query.pop("sslrootcert", None)
    if not user or not parts.path.strip("/") or not 0 < port < 2**16:
        raise BadInput("The database URL must look like postgresql://USER@HOST:PORT/DATABASE.")
    if query or mode not in SSL_MODES:
        raise BadInput(
            "The database URL takes only host, port, user, sslrootcert and sslmode "
            f"({', '.join(SSL_MODES)})."
        )
    tls = {"disable": False, "prefer": None, "require": True}
    place = {"unix_sock": f"{host}/.s.PGSQL.{port}"} if host[:1] == "/" else {"host": host}
    return place | {
        "port": port,
        "user": user,
        "password": unquote(parts.password or "") or os.environ.get("PGPASSWORD"),
        "database": unquote(parts.path.strip("/")),
        "timeout": 4 * TIMEOUT_S,
        "ssl_context": tls[mode] if mode in tls else ssl.create_default_context(cafile=ca_file),
    }
