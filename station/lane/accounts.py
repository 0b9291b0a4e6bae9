"""Who has an account, and whether a PIN is theirs."""

import asyncio
import hashlib
import hmac
import math
import re
import secrets
import unicodedata
from collections.abc import Iterable

import msgspec

from procedures.messages import BadInput, Message
from station.api.roles import CONSOLE, Role, User
from station.lane.ledger import Ledger
from station.lane.secrets_file import SecretsFile
from station.records.entries import Event
from station.registration import one_line

MAX_NAME = 40
FREE_ATTEMPTS = 5
FIRST_WAIT_S = 60.0  # doubles with each further wrong PIN
LONGEST_WAIT_S = 3600.0
ROUNDS = 100_000  # the limit on attempts is what protects so short a secret, and the file's mode


class Account(msgspec.Struct):
    role: Role
    salt: bytes
    rounds: int
    pin_hash: bytes
    failures: int = 0


def normalise_name(text: str) -> str:
    name = one_line(unicodedata.normalize("NFKC", text))
    if not 0 < len(name) <= MAX_NAME:
        raise BadInput(Message("A name has 1 to %(most)s characters.", {"most": MAX_NAME}))
    return name


def name_among(text: str, names: Iterable[str]) -> str | None:
    """The name that `text` means, in whatever letter case it was typed."""
    wanted = normalise_name(text).casefold()
    return next((name for name in names if name.casefold() == wanted), None)


def check_pin(pin: str) -> str:
    if not re.fullmatch(r"[0-9]{4,12}", _digits(pin)):
        raise BadInput(Message("A PIN has 4 to 12 digits."))
    return _digits(pin)


def _digits(pin: str) -> str:
    return unicodedata.normalize("NFKC", pin).strip()


async def _hash(pin: str, salt: bytes, rounds: int) -> bytes:
    secret = _digits(pin).encode(errors="replace")
    return await asyncio.to_thread(hashlib.pbkdf2_hmac, "sha256", secret, salt, rounds)


class Accounts:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._file = SecretsFile(ledger.journal.data_dir, "accounts.json", dict[str, Account])
        self._turn = asyncio.Lock()  # guesses sent at once are still counted one by one
        # A restart begins a wait again, so it is no way around one.
        self._failed_at_s = dict.fromkeys(self._file.rows, asyncio.get_running_loop().time())

    def users(self) -> list[User]:
        return [User(name, account.role) for name, account in sorted(self._file.rows.items())]

    async def set(self, name: str, role: Role, pin: str, by: str | None = None) -> User:
        """Make an account, or reset its PIN and role."""
        name = name_among(name, self._file.rows) or normalise_name(name)
        if name.casefold() == CONSOLE.name:
            raise BadInput(Message("The name 'console' is kept for the command line."))
        pin = check_pin(pin)
        if name == by and role is not Role.SUPERVISOR:  # or the lane might be left with none
            raise BadInput(Message("Another supervisor must change your own role."))
        async with self._turn:
            salt = secrets.token_bytes(16)
            account = Account(role, salt, ROUNDS, await _hash(pin, salt, ROUNDS))
            await self._ledger.append(Event("account_set", {"name": name, "role": role}), by)
            self._file.rows[name] = account
            await self._ledger.write(self._file.save)
        return User(name, role)

    async def remove(self, name: str, by: str | None = None) -> str:
        async with self._turn:
            name = self._existing(name)
            if name == by:
                raise BadInput(Message("Another supervisor must remove your own account."))
            await self._ledger.append(Event("account_removed", {"name": name}), by)
            del self._file.rows[name]
            await self._ledger.write(self._file.save)
        return name

    async def authenticate(self, name: str, pin: str) -> User:
        async with self._turn:
            name = self._existing(name)
            account = self._file.rows[name]
            self._refuse_while_waiting(name, account)
            offered = await _hash(pin, account.salt, account.rounds)
            if hmac.compare_digest(offered, account.pin_hash):
                if account.failures:
                    account.failures = 0
                    await self._ledger.write(self._file.save)
                return User(name, account.role)
            account.failures += 1
            self._failed_at_s[name] = asyncio.get_running_loop().time()
            await self._ledger.write(self._file.save)
            await self._ledger.append(Event("wrong_pin", {"name": name}))
            self._refuse_while_waiting(name, account)
            raise BadInput(Message("Wrong PIN."))

    def _refuse_while_waiting(self, name: str, account: Account) -> None:
        if account.failures < FREE_ATTEMPTS:
            return
        wait_s = min(FIRST_WAIT_S * 2 ** min(account.failures - FREE_ATTEMPTS, 10), LONGEST_WAIT_S)
        left_s = self._failed_at_s[name] + wait_s - asyncio.get_running_loop().time()
        if left_s > 0:
            raise BadInput(
                Message(
                    "Too many wrong PINs. Wait %(minutes)s min, or have a supervisor reset it.",
                    {"minutes": math.ceil(left_s / 60)},
                )
            )

    def _existing(self, text: str) -> str:
        if name := name_among(text, self._file.rows):
            return name
        raise BadInput(Message("There is no account named '%(name)s'.", {"name": text[:MAX_NAME]}))
