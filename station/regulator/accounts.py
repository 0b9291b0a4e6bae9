"""Who may see the regulator's page. There is no default account."""

import secrets
from datetime import UTC, datetime, timedelta
from functools import cache

from werkzeug.security import check_password_hash, generate_password_hash

from procedures.messages import BadInput
from station.registration import one_line
from station.regulator.store import Store, bounded, utc

SHORTEST_PASSWORD = 10
LONGEST_PASSWORD = 200
ATTEMPTS = 5
LOCKED_FOR = timedelta(minutes=15)


def set_password(store: Store, name: str, password: str) -> None:
    """Make an account, or reset its password. Either ends its sessions and its lock."""
    if not name or name != one_line(name):
        raise BadInput("A name is one line of text, with no spaces around it.")
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
        raise BadInput(f"A password has {SHORTEST_PASSWORD} to {LONGEST_PASSWORD} characters.")
    store.sql.rows(
        "INSERT INTO accounts (name, password_hash, session) VALUES (?, ?, ?) ON CONFLICT (name)"
        " DO UPDATE SET password_hash = excluded.password_hash, session = excluded.session,"
        " attempts = 0",
        (name, generate_password_hash(password), secrets.token_hex(16)),
    )


def remove(store: Store, name: str) -> None:
    if not store.sql.rows("DELETE FROM accounts WHERE name = ? RETURNING name", (bounded(name),)):
        raise BadInput(f"There is no account {name!r}.")


def log_in(store: Store, name: str, password: str, now: datetime | None = None) -> str | None:
    """The account's session mark, or None. An attempt is counted before it is judged."""
    now, name = now or datetime.now(UTC), bounded(name.strip())
    since = utc(now - LOCKED_FOR)
    rows = store.sql.rows(
        "UPDATE accounts SET attempts = CASE WHEN last_attempt < ? THEN 1 ELSE attempts + 1 END,"
        " last_attempt = ? WHERE name = ? AND (attempts < ? OR last_attempt < ?)"
        " RETURNING password_hash, session",
        (since, utc(now), name, ATTEMPTS, since),
    )
    # An unknown name takes as long as a wrong password.
    password_hash, session = rows[0] if rows else (_nobodys_hash(), None)
    if not check_password_hash(password_hash, password) or session is None:
        return None
    store.sql.rows("UPDATE accounts SET attempts = 0 WHERE name = ?", (name,))
    return str(session)


def name_of(store: Store, session: str) -> str | None:
    name: str | None = store.sql.value("SELECT name FROM accounts WHERE session = ?", (session,))
    return name


def log_out(store: Store, session: str) -> None:
    """Ends the account's sessions in every browser, so that a copied cookie is worth nothing."""
    store.sql.rows(
        "UPDATE accounts SET session = ? WHERE session = ?", (secrets.token_hex(16), session)
    )


@cache
def _nobodys_hash() -> str:
    return generate_password_hash(secrets.token_hex(16))
