"""What each start of the controller leaves in the journal."""

from collections.abc import Iterator

import msgspec

from station import __version__
from station.lane.parts import Parts
from station.records.entries import STARTED, Detail, Event


async def journal_start(parts: Parts) -> None:
    """The software and the programme, and the whole config whenever any of it has changed."""
    ledger, programme = parts.ledger, parts.programme
    await ledger.note(
        Event(
            STARTED,
            {"software": __version__, "programme": programme.id, "sha256": programme.sha256},
        )
    )
    settings = Event("settings", dict(_flattened(msgspec.to_builtins(parts.config))))
    before = ledger.reader.latest(Event, settings.name)
    if before is None or before.body != settings:
        await ledger.note(settings)


def _flattened(table: dict[str, object], prefix: str = "") -> Iterator[tuple[str, Detail]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif isinstance(value, str | int | float):
            yield prefix + key, value
        elif value:
            yield prefix + key, msgspec.json.encode(value).decode()
