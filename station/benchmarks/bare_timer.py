"""A 100 Hz asyncio timer that does nothing, run beside the controller as its yardstick.

It prints a line when it runs, and at each SIGUSR1 the p99 of its lateness in milliseconds, taken
as the controller takes its own.
"""

import asyncio
import signal
from collections import deque

from hw.machinery import ACTIVE_TICK_S, TICKS_TIMED


async def keep_time() -> None:
    loop = asyncio.get_running_loop()
    late_s: deque[float] = deque([0.0], maxlen=TICKS_TIMED)

    def tick(due_s: float) -> None:
        now_s = loop.time()
        late_s.append(now_s - due_s)
        due_s = max(due_s + ACTIVE_TICK_S, now_s + ACTIVE_TICK_S / 2)
        loop.call_at(due_s, tick, due_s)

    def tell() -> None:
        print(1000 * sorted(late_s)[len(late_s) * 99 // 100], flush=True)

    loop.add_signal_handler(signal.SIGUSR1, tell)
    tell()
    tick(loop.time())
    await loop.create_future()


if __name__ == "__main__":
    asyncio.run(keep_time())
