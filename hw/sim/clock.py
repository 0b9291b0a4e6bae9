"""An event loop whose clock moves from one timer to the next, flat out or at a chosen pace."""

import asyncio
import selectors
import time
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar, TypeVarTuple

Outcome = TypeVar("Outcome")
Arguments = TypeVarTuple("Arguments")

# Flat out, the loop's own wake-up pipe (signals, other threads) is looked at only this often.
TURNS_BETWEEN_POLLS = 500
# A paced clock that is further behind than this drops the debt instead of racing to catch up.
MAX_DEBT_S = 0.25


class _Clockwork(selectors.PollSelector):
    """Where the loop would sleep, this moves its clock.

    It uses poll() because poll(), unlike epoll, sees what was just written to a pseudo-terminal.
    """

    def __init__(self, speed: float | None) -> None:
        super().__init__()
        self.now_s = 0.0
        self.speed = speed
        self.real_s = time.monotonic()  # when, in real time, `now_s` was due
        self._turns = 0

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        if timeout is None:
            ready = super().select(None)
            self.real_s = time.monotonic()
            return ready
        if self.speed is None:
            return self._jump(timeout)
        return self._pace(timeout, self.speed)

    def _jump(self, timeout_s: float) -> list[tuple[selectors.SelectorKey, int]]:
        self._turns += 1
        worth_a_look = len(self.get_map()) > 1 or self._turns % TURNS_BETWEEN_POLLS == 0
        ready = super().select(0) if worth_a_look else []
        if not ready:
            self.now_s += timeout_s
        return ready

    def _pace(self, timeout_s: float, speed: float) -> list[tuple[selectors.SelectorKey, int]]:
        self.real_s = max(self.real_s, time.monotonic() - MAX_DEBT_S)
        wait_s = self.real_s + timeout_s / speed - time.monotonic()
        ready = super().select(max(wait_s, 0))
        if ready and wait_s <= 0:
            return ready
        passed_s = timeout_s
        if ready:
            passed_s = min(timeout_s, max(0.0, time.monotonic() - self.real_s) * speed)
        self.now_s += passed_s
        self.real_s += passed_s / speed
        return ready


class SimLoop(asyncio.SelectorEventLoop):
    """`speed` is simulated seconds per real second, or `None` for as fast as the work allows.

    The clock never jumps over a timer, so a busy machine slows the lane down but cannot make
    anything in it late.
    """

    def __init__(self, speed: float | None = None) -> None:
        self._clockwork = _Clockwork(speed)
        super().__init__(self._clockwork)
        # The default nanosecond is lost in a float's rounding after half a simulated year.
        self._clock_resolution = 1e-7

    def time(self) -> float:
        return self._clockwork.now_s

    @property
    def speed(self) -> float | None:
        return self._clockwork.speed

    @speed.setter
    def speed(self, speed: float | None) -> None:
        self._clockwork.speed = speed
        self._clockwork.real_s = time.monotonic()

    def run_in_executor(
        self, executor: Any, func: Callable[[*Arguments], Outcome], *args: *Arguments
    ) -> "asyncio.Future[Outcome]":
        """Flat out the work is done on the spot: hours would pass while a thread did it."""
        if self.speed is not None:
            return super().run_in_executor(executor, func, *args)
        future: asyncio.Future[Outcome] = self.create_future()
        try:
            future.set_result(func(*args))
        except Exception as error:
            future.set_exception(error)
        return future


def run_virtual(main: Coroutine[Any, Any, Outcome], speed: float | None = None) -> Outcome:
    """Like `asyncio.run`, on a `SimLoop` whose clock starts at zero."""
    with asyncio.Runner(loop_factory=lambda: SimLoop(speed)) as runner:
        return runner.run(main)
