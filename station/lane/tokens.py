"""Expiring, revocable tokens that let service staff look at the lane from afar."""

import asyncio
import hashlib
import hmac
import secrets
from datetime import datetime, timedelta

import msgspec

from procedures.messages import BadInput, Message
from station.api.vitals import TokenInfo
from station.api.wire import NotLoggedIn
from station.lane.accounts import normalise_name
from station.lane.ledger import Ledger
from station.lane.secrets_file import SecretsFile
from station.records.entries import Event
from station.registration import one_line

MAX_HOURS = 24 * 90
# A monitor asks every few seconds, so a token's use from one address is journaled this often.
JOURNAL_EVERY_S = 3600.0


class Token(msgspec.Struct, frozen=True):
    sha256: bytes
    issued_by: str
    issued: datetime
    expires: datetime


def _digest(secret: str) -> bytes:
    return hashlib.sha256(secret.encode(errors="replace")).digest()


class Tokens:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._file = SecretsFile(ledger.journal.data_dir, "tokens.json", dict[str, Token])
        self._journaled_s: dict[tuple[str, str], float] = {}

    def current(self) -> list[TokenInfo]:
        return [TokenInfo(name, t.issued_by, t.expires) for name, t in self._valid().items()]

    async def issue(self, name: str, hours: int, by: str) -> str:
        """A new token takes the place of any of the same name."""
        name = normalise_name(name)
        if not 1 <= hours <= MAX_HOURS:
            raise BadInput(Message("A token lasts from 1 to %(most)s hours.", {"most": MAX_HOURS}))
        secret, now = secrets.token_hex(24), self._ledger.clock.now()
        token = Token(_digest(secret), by, now, now + timedelta(hours=hours))
        expires = token.expires.isoformat(timespec="seconds")
        await self._ledger.append(Event("token_issued", {"name": name, "expires": expires}), by)
        await self._keep({**self._file.rows, name: token})
        return secret

    async def revoke(self, name: str, by: str) -> None:
        name = normalise_name(name)
        if name not in self._file.rows:
            raise BadInput(Message("There is no token named '%(name)s'.", {"name": name}))
        await self._keep({own: token for own, token in self._file.rows.items() if own != name})
        await self._ledger.append(Event("token_revoked", {"name": name}), by)

    async def admit(self, secret: str, address: str) -> None:
        offered = _digest(secret)
        names = [n for n, t in self._valid().items() if hmac.compare_digest(t.sha256, offered)]
        if not names:
            raise NotLoggedIn(Message("The token is unknown, revoked or expired."))
        now_s = asyncio.get_running_loop().time()
        self._journaled_s = {
            use: at_s for use, at_s in self._journaled_s.items() if now_s - at_s < JOURNAL_EVERY_S
        }
        name, address = names[0], one_line(address)
        if (name, address) not in self._journaled_s:
            await self._ledger.append(Event("remote_access", {"token": name, "address": address}))
            self._journaled_s[name, address] = now_s

    def _valid(self) -> dict[str, Token]:
        now = self._ledger.clock.now()
        return {
            name: t for name, t in sorted(self._file.rows.items()) if t.issued <= now < t.expires
        }

    async def _keep(self, rows: dict[str, Token]) -> None:
        now = self._ledger.clock.now()
        self._file.rows = {name: token for name, token in rows.items() if token.expires > now}
        await self._ledger.write(self._file.save)
