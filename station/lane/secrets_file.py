"""A small table that only the lane's own user may read. Secrets stay out of the journal."""

import os
from pathlib import Path
from typing import Generic, TypeVar

import msgspec

from procedures.messages import BadInput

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
        """A power cut leaves either the old table or the new one."""
        if self._path is None:
            return
        fresh = self._path.with_suffix(".new")
        owner = self._path.parent.stat()
        with open(os.open(fresh, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb") as file:
            if os.geteuid() == 0:  # `sudo station users` must not lock the controller out
                os.fchown(file.fileno(), owner.st_uid, owner.st_gid)
            file.write(msgspec.json.encode(self.rows))
            file.flush()
            os.fsync(file.fileno())
        fresh.replace(self._path)
        directory = os.open(self._path.parent, os.O_RDONLY)
        try:
            os.fsync(directory)
        finally:
            os.close(directory)
