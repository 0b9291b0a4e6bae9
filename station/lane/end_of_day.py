"""The end of the day: a long purge, a last upload, and a clean shutdown."""

from procedures.messages import Message
from station.api.state import Phase, Stage
from station.lane import errands
from station.lane.parts import Parts
from station.lane.wind_down import purge
from station.records.entries import Event

PURGE_S = 60.0
UPLOAD_LIMIT_S = 120.0


async def end_day(parts: Parts, user: str) -> None:
    """A lane with no shutdown command, or one that is stopped on the way, is ready again."""
    config, situation = parts.config, parts.situation
    last_word = None
    try:
        situation.show(Phase.PURGE, Message("Purging the analyzer. Keep the probe in clean air."))
        await purge(parts.rig.analyzer, PURGE_S)
        await parts.ledger.note(Event("end_of_day"), user)
        if config.upload.url:
            situation.show(Phase.AT_REST, Message("Sending the day's records to the regulator."))
            await errands.upload(config, UPLOAD_LIMIT_S)
        last_word = Message("The analyzer is purged. The instruments may be switched off.")
        if config.lane.shutdown_command:
            situation.show(Phase.AT_REST, Message("Shutting down. Wait until the screen is dark."))
            if await errands.shut_down(config):
                return
            last_word = Message("The lane could not shut itself down. Call service.")
    except BaseException:
        _reopen(parts, None)
        raise
    _reopen(parts, last_word)


def _reopen(parts: Parts, last_word: Message | None) -> None:
    parts.situation.enter(Stage.READY)
    parts.situation.show(Phase.AT_REST, last_word)
