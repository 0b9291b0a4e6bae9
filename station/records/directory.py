"""The files of a data directory, its locks, and writes that survive a power cut."""

import fcntl
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from procedures.messages import BadInput

DATABASE = "journal.db"
HEAD = "journal.head"
IDENTITY = "identity.json"
KEY = "lane.key"
LOCK = "journal.lock"

# The web server's group reads the records. Nobody else does: they name vehicles' owners.
SHARED = 0o640


class Busy(BadInput):
    """Another process holds the lock."""


def take_lock(path: Path, if_busy: str) -> BinaryIO:
    """Held until the file is closed, or the process ends in whatever way."""
    file = os.fdopen(os.open(path, os.O_RDWR | os.O_CREAT, 0o600), "r+b")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        file.close()
        raise Busy(if_busy) from None
    give_to_owner(file.fileno(), path.parent)
    return file


def lock_journal(data_dir: Path) -> BinaryIO:
    data_dir.mkdir(mode=0o750, parents=True, exist_ok=True)
    return take_lock(data_dir / LOCK, f"{data_dir} is in use by a running lane. Stop it first.")


def refuse_inside(data_dir: Path, output: Path) -> None:
    """A slip of the hand must not put an output in the place of any lane's journal or key."""
    folder = output.resolve().parent
    if output.exists() and (folder == data_dir.resolve() or (folder / DATABASE).exists()):
        raise BadInput(f"{output} is in a lane's data directory. Write to another place.")


def give_to_owner(file: int | Path, directory: Path) -> None:
    """A command run under sudo must not leave files that the lane's own user cannot open."""
    owner = directory.stat()
    if os.geteuid() == 0 and owner.st_uid != 0:
        os.chown(file, owner.st_uid, owner.st_gid)


@contextmanager
def replacing(path: Path, mode: int = SHARED) -> Iterator[BinaryIO]:
    """A file that takes `path`'s place once it is whole and on the disk, or not at all."""
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")
    try:
        descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    try:
        with os.fdopen(descriptor, "wb") as file:
            if (path.parent / LOCK).exists():
                give_to_owner(descriptor, path.parent)
            yield file
            file.flush()
            os.fsync(descriptor)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def sweep(path: Path) -> None:
    """Remove the drafts of `path` that killed writers left. For the holder of its lock."""
    for draft in path.parent.glob(f".{path.name}.*.part"):
        draft.unlink(missing_ok=True)


def write_atomically(path: Path, data: bytes, mode: int = SHARED) -> None:
    with replacing(path, mode) as file:
        file.write(data)


def sync_directory(directory: Path) -> None:
    descriptor = os.open(directory, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
