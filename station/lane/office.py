"""The lane's paperwork: accounts, tokens, the clock, and what is appended to a finished record.

None of it moves anything, so the command line can do it while no controller runs.
"""

import asyncio
from datetime import datetime

from procedures.messages import BadInput, Message
from station.api import commands
from station.api.roles import INSPECTORS, Command, Role, User
from station.api.wire import Forbidden, NotLoggedIn
from station.lane.accounts import Accounts
from station.lane.clock import EARLIEST, LATEST
from station.lane.ledger import Ledger
from station.lane.sessions import Sessions
from station.lane.tokens import Tokens
from station.records.entries import Correction, Event, SignOff
from station.records.reader import Record
from station.registration import given_reason, normalise_plate


class Office:
    def __init__(self, ledger: Ledger, idle_logout_s: float = 0.0) -> None:
        self._ledger = ledger
        self.accounts = Accounts(ledger)
        self.sessions = Sessions(idle_logout_s)
        self.tokens = Tokens(ledger)
        self._turn = asyncio.Lock()  # a double tap must see what the first tap stored

    async def authorise(self, command: Command, user: User | None) -> User | None:
        """Who answers for the command: the user, or the supervisor who lends them a PIN."""
        if command.roles is None:
            return user
        if user is None:
            raise NotLoggedIn(Message("Please log in."))
        lent = command.supervisor if isinstance(command, commands.Approval) else None
        if lent and user.role in INSPECTORS:
            user = await self.accounts.authenticate(lent.name, lent.pin)
        if user.role not in command.roles:
            raise Forbidden(Message("This account may not do that."))
        return user

    async def log_in(self, name: str, pin: str) -> str:
        user = await self.accounts.authenticate(name, pin)
        await self._ledger.note(Event("log_in", {"role": user.role}), user.name)
        return self.sessions.open(user)

    async def handle(self, command: Command, user: User) -> object:
        """Do a command that `authorise` has let through."""
        match command:
            case commands.ListUsers():
                return self.accounts.users()
            case commands.ReportCode(seq):
                return self._ledger.journal.report_code(seq)
            case commands.ListTokens():
                return self.tokens.current()
            case commands.IssueToken(name, hours):
                return await self.tokens.issue(name, hours, user.name)
        await self._change(command, user.name)
        return None

    async def _change(self, command: Command, by: str) -> None:
        match command:
            case commands.LogOut():
                self.sessions.close_all_of(by)
                await self._ledger.note(Event("log_out"), by)
            case commands.SetUser(name, role, pin):
                await self._set_user(name, role, pin, by)
            case commands.RemoveUser(name):
                self.sessions.close_all_of(await self.accounts.remove(name, by))
            case commands.RevokeToken(name):
                await self.tokens.revoke(name, by)
            case commands.SignOff(seq=seq):
                await self._sign_off(seq, by)
            case commands.CorrectPlate(seq=seq, plate=plate, reason=reason):
                await self._correct(seq, normalise_plate(plate), given_reason(reason), by)
            case commands.SetClock(now):
                await self._set_clock(now, by)
            case _:
                raise BadInput("This needs a running controller.")

    async def _set_user(self, name: str, role: Role, pin: str, by: str) -> None:
        user = await self.accounts.set(name, role, pin, by)
        if user != User(by, Role.SUPERVISOR):  # whoever changes their own PIN stays logged in
            self.sessions.close_all_of(user.name)

    async def _sign_off(self, seq: int, supervisor: str) -> None:
        async with self._turn:
            if self._record(seq).sign_off is None:
                await self._ledger.append(SignOff(seq, supervisor), supervisor)

    async def _correct(self, seq: int, plate: str, reason: str, supervisor: str) -> None:
        async with self._turn:
            if self._record(seq).plate != plate:
                await self._ledger.append(Correction(seq, plate, reason, supervisor), supervisor)

    async def _set_clock(self, now: datetime, supervisor: str) -> None:
        if not EARLIEST.year <= now.year < LATEST.year:
            raise BadInput(
                Message(
                    "The year must be from %(low)s to %(high)s.",
                    {"low": EARLIEST.year, "high": LATEST.year - 1},
                )
            )
        await self._ledger.set_clock(now.astimezone(), supervisor)

    def _record(self, seq: int) -> Record:
        record = self._ledger.reader.record(seq)
        if record is None:
            raise BadInput(Message("Entry %(seq)s is not an inspection.", {"seq": seq}))
        return record
