"""Reads a user's TOML file into a struct."""

from pathlib import Path
from typing import TypeVar

from procedures.messages import BadInput
from procedures.typed_toml import parse_toml
from station.files.text import read_text

T = TypeVar("T")


def read_toml(path: Path, struct: type[T]) -> T:
    """Raises `BadInput` with the file's name and the key or line of the first mistake."""
    text = read_text(path)
    try:
        return parse_toml(text, struct)
    except BadInput as error:
        raise BadInput(f"{path}: {error}") from None
