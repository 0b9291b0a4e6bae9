"""A programme's unverified entries with their values, for a supervisor to accept."""

import re
import textwrap
import tomllib

from procedures.messages import Message
from procedures.programme import Programme
from station.checks.api import UnverifiedEntry

MAX_VALUE_CHARS = 1500


def unverified_entries(programme: Programme) -> tuple[UnverifiedEntry, ...]:
    """The notes of the built-in programmes are translated; any other is shown as it stands."""
    tables = tomllib.loads(programme.text)
    entries = []
    for entry in programme.unverified:
        values = (_look_up(tables, path) for path in _paths(entry.key))
        text = ", ".join(_written(value) for value in values if value is not None)
        note = Message(entry.note.replace("%", "%%"))
        entries.append(UnverifiedEntry(entry.key, note, textwrap.shorten(text, MAX_VALUE_CHARS)))
    return tuple(entries)


def _paths(keys: str) -> list[list[str]]:
    """In `asm.a, b` the second key is in the first one's table. `limits[1]` is `limits.1`."""
    first, *others = (re.findall(r"\w+", key) for key in keys.split(","))
    return [first, *(path if len(path) > 1 else first[:-1] + path for path in others)]


def _look_up(value: object, path: list[str]) -> object:
    """A key that passes through an array of tables names the value in each."""
    if not path:
        return value
    if isinstance(value, list) and path[0].isdecimal():
        return _look_up({str(index): row for index, row in enumerate(value)}, path)
    if isinstance(value, list):
        return [found for each in value if (found := _look_up(each, path)) is not None] or None
    return _look_up(value.get(path[0]), path[1:]) if isinstance(value, dict) else None


def _written(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_written(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_written, value)) + "]"
    return str(value).lower() if isinstance(value, bool) else str(value)
