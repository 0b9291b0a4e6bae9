"""Finds a programme by its id or its file."""

import re
from functools import cache
from importlib.resources import files
from pathlib import Path

from procedures.messages import BadInput, quoted
from procedures.programme import BUILTIN, Programme, parse_programme
from station.files.text import read_text

# Only built-in programmes are joined from parts. A user's programme is one whole file.
INCLUDE = re.compile(r"^#include (\S+)\n", re.MULTILINE)


def load_programme(id_or_path: str | Path) -> Programme:
    if id_or_path in BUILTIN:
        return _builtin(str(id_or_path))
    path = Path(id_or_path)
    if not path.suffix and not path.exists():
        raise BadInput(
            f"no programme {quoted(str(id_or_path))}: give a TOML file or one of "
            + ", ".join(BUILTIN)
        )
    text = read_text(path)
    try:
        return parse_programme(text)
    except BadInput as error:
        raise BadInput(f"{path}: {error}") from None


@cache
def _builtin(programme_id: str) -> Programme:
    return parse_programme(_joined(f"{programme_id}.toml"))


def _joined(name: str) -> str:
    text = files("procedures").joinpath("programmes").joinpath(name).read_text(encoding="utf-8")
    return INCLUDE.sub(lambda found: _joined(found[1]), text)
