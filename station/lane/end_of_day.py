"""The end of the day: a long purge, a last upload, and a clean shutdown."""

import asyncio

from procedures.messages import Message
from station.api.state import Phase, Stage
from station.lane import errands
from station.lane.parts import Parts
from station.lane.wind_down import WindDown, purge
from station.records.entries import Event

PURGE_S = 60.0
UPLOAD_LIMIT_S = 120.0


class EndOfDay:
    """A lane with no shutdown command, or one that is stopped on the way, is ready again."""

    def __init__(self, parts: Parts, wind_down: WindDown) -> None:
        self._parts = parts
        self._situation = parts.situation
        self._wind_down = wind_down
        self._task: asyncio.Task[None] | None = None

    def begin(self, user: str) -> None:
        self._wind_down.give_way()
        self._situation.enter(Stage.CLOSING)
        self._task = self._parts.tasks.create_task(self._run(user))

    def stop(self) -> None:
        if self._task and self._situation.stage is Stage.CLOSING:
            self._task.cancel()
            self._wind_down.give_way()
            self._reopen(None)

    async def _run(self, user: str) -> None:
        parts, config, show = self._parts, self._parts.config, self._situation.show
        show(Phase.PURGE, Message("Purging the analyzer. Keep the probe in clean air."))
        await purge(parts.rig.analyzer, PURGE_S)
        await parts.ledger.note(Event("end_of_day"), user)
        if config.upload.url:
            show(Phase.AT_REST, Message("Sending the day's records to the regulator."))
            await errands.upload(config, UPLOAD_LIMIT_S)
        if not config.lane.shutdown_command:
            self._reopen(Message("The analyzer is purged. The instruments may be switched off."))
            return
        show(Phase.AT_REST, Message("Shutting down. Wait until the screen is dark."))
        if not await errands.shut_down(config):
            self._reopen(Message("The lane could not shut itself down. Call service."))

    def _reopen(self, last_word: Message | None) -> None:
        self._situation.enter(Stage.READY)
        self._situation.show(Phase.AT_REST, last_word)
