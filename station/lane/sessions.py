"""Who is logged in. A restart of the controller logs everyone out."""

import asyncio
import secrets
from dataclasses import dataclass

from station.api.roles import User

MAX_SESSIONS = 32


@dataclass
class _Session:
    user: User
    active_s: float


class Sessions:
    def __init__(self, idle_s: float) -> None:
        self._idle_s = idle_s
        self._open: dict[str, _Session] = {}
        self._time_s = asyncio.get_running_loop().time

    def open(self, user: User) -> str:
        if len(self._open) >= MAX_SESSIONS:
            del self._open[min(self._open, key=lambda token: self._open[token].active_s)]
        token = secrets.token_urlsafe(24)
        self._open[token] = _Session(user, self._time_s())
        return token

    def user(self, token: str | None) -> User | None:
        """Counts as activity."""
        self._drop_idle()
        session = self._open.get(token or "")
        if session is None:
            return None
        session.active_s = self._time_s()
        return session.user

    def keep_alive(self) -> None:
        """Nobody touches the screen while a test or a check runs, and nobody is idle then."""
        self._drop_idle()
        for session in self._open.values():
            session.active_s = self._time_s()

    def close_all_of(self, name: str) -> None:
        self._open = {token: s for token, s in self._open.items() if s.user.name != name}

    def _drop_idle(self) -> None:
        since_s = self._time_s() - self._idle_s
        self._open = {token: s for token, s in self._open.items() if s.active_s >= since_s}
