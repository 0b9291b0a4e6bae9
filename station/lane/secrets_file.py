"""A small table that only the lane's own user may read. Secrets stay out of the journal."""

from pathlib import Path
from typing import Generic, TypeVar

import msgspec

from procedures.messages import BadInput
from station.records.directory import sync_directory, write_atomically

Row = TypeVar("Row")


class SecretsFile(Generic[Row]):
    """Rows by name, as JSON. Without a directory they are kept in memory only."""

    def __init__(self, directory: Path | None, name: str, table: type[dict[str, Row]]) -> None:
        self._path = directory / name if directory else None
        self.rows: dict[str, Row] = {}
        if self._path and self._path.exists():
            try:
                self.rows = msgspec.json.decode(self._path.read_bytes(), type=table)
            except msgspec.DecodeError as error:
                raise BadInput(
                    f"{self._path} is damaged ({error}). Move it away and enter its rows again."
                ) from error

    def save(self) -> None:
        if self._path:
            write_atomically(self._path, msgspec.json.encode(self.rows), 0o600)
            sync_directory(self._path.parent)
