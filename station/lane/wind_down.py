"""After a test: the rollers stop, the lift rises at the button, and the analyzer is purged."""

import asyncio
import logging
from contextlib import suppress

from hw.analyzers.analyzer import Analyzer, GasPath
from hw.instrument import InstrumentError
from hw.machinery import Tripped
from hw.rig import Rig
from procedures.messages import Message
from station.api.state import Phase
from station.lane.situation import Situation

log = logging.getLogger(__name__)

PURGE_S = 20.0
LOOK_S = 0.2
PURGING = Message("Purging the analyzer. Remove the probe, and let the vehicle go.")


async def purge(analyzer: Analyzer, length_s: float) -> None:
    """Blow the line clear, then draw fresh air through the cells. A dead analyzer is let be."""
    try:
        for path in (GasPath.BACK_FLUSH, GasPath.AMBIENT):
            await analyzer.select(path)
            await asyncio.sleep(length_s / 2)
        await analyzer.select(GasPath.STOP)
    except InstrumentError as error:
        log.warning("The analyzer was not purged: %s", error)


class WindDown:
    """It runs behind the result and the next vehicle's paperwork, until other work takes over."""

    def __init__(self, rig: Rig, situation: Situation, tasks: asyncio.TaskGroup) -> None:
        self._rig = rig
        self._situation = situation
        self._tasks = tasks
        self._task: asyncio.Task[None] | None = None

    @property
    def lifting(self) -> bool:
        return self._situation.phase in (Phase.COAST, Phase.RAISE_LIFT)

    def begin(self, *, lift: bool, purging: bool) -> None:
        self.cancel()
        if lift:
            self._situation.show(Phase.COAST)
        else:
            self._situation.show(Phase.PURGE, PURGING)
        self._task = self._tasks.create_task(self._run(lift, purging))

    def halt_lift(self) -> None:
        """A lift that is rising stops, and waits for another press of the button."""
        if self._situation.phase is Phase.RAISE_LIFT:
            self.begin(lift=True, purging=True)

    def cancel(self) -> None:
        """For work that takes over the fan and the pump."""
        if self._task and self._task.cancel():
            self._situation.show(Phase.AT_REST)

    def give_way(self) -> None:
        """For work that may have no use for them: neither is left running."""
        if self._task and self._task.cancel():
            self._rig.machinery.set_fan(False)
        self._situation.show(Phase.AT_REST)
        if self._rig.analyzer.path not in (None, GasPath.STOP):
            self._tasks.create_task(self._stop_pump())

    async def _stop_pump(self) -> None:
        with suppress(InstrumentError):
            await self._rig.analyzer.select(GasPath.STOP)

    async def _run(self, lift: bool, purging: bool) -> None:
        async with asyncio.TaskGroup() as tasks:
            purged = tasks.create_task(purge(self._rig.analyzer, PURGE_S)) if purging else None
            if lift:
                await self._raise_lift()
            if purged and not purged.done():
                self._situation.show(Phase.PURGE, PURGING)
        self._rig.machinery.set_fan(False)
        self._situation.show(Phase.AT_REST)

    async def _raise_lift(self) -> None:
        machinery = self._rig.machinery
        while not machinery.lift_up:
            self._situation.show(Phase.COAST)
            try:
                await machinery.wait_stopped()
                self._situation.show(Phase.RAISE_LIFT)
                await machinery.raise_lift()
            except Tripped:
                self._situation.show(Phase.COAST)
                while machinery.trip:  # noqa: ASYNC110 - only a person can end it
                    await asyncio.sleep(LOOK_S)
