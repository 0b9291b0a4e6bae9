"""A whole lane in one zip file, and back again."""

import shutil
import tempfile
import zipfile
import zlib
from datetime import datetime
from pathlib import Path

import msgspec

from procedures.messages import BadInput
from station.disk import free_bytes
from station.records.directory import (
    DATABASE,
    HEAD,
    IDENTITY,
    KEY,
    SHARED,
    give_to_owner,
    lock_journal,
    refuse_inside,
    replacing,
    sync_directory,
)
from station.records.entries import RESTORE, Event
from station.records.head import read_head
from station.records.identity import identity_in, key_of
from station.records.journal import Journal
from station.records.reader import Reader
from station.records.recovery import catch_up, confirm
from station.uplink.state import STATE

ACCOUNTS = "accounts.json"
LOGS = (f"{DATABASE}-wal", f"{DATABASE}-shm")
NEEDED = (DATABASE, HEAD, KEY, IDENTITY)
# Remote-access tokens stay out: a restore must not bring a revoked one back.
MODES = {
    DATABASE: SHARED,
    HEAD: SHARED,
    STATE: SHARED,
    ACCOUNTS: 0o600,
    KEY: 0o600,
    IDENTITY: SHARED,
}
MAX_SMALL_FILE_BYTES = 2**22


class BackedUp(msgspec.Struct, frozen=True):
    file: str
    lane: str
    entries: int


class Restored(msgspec.Struct, frozen=True):
    lane: str
    entries: int  # in the backup
    replaced: str | None  # the directory in which the former journal is kept


def back_up(data_dir: Path, path: Path) -> BackedUp:
    """Safe while the lane runs. Given a directory, it names the file by lane and time."""
    with Reader.open(data_dir) as reader:
        lane = reader.identity.id
        key_of(data_dir, reader.identity)
        if path.is_dir():
            path = path / f"lane-{lane}-{_stamp()}.zip"
        refuse_inside(data_dir, path)
        with (
            replacing(path, 0o600) as file,
            tempfile.TemporaryDirectory(prefix=".backup-", dir=path.parent) as scratch,
        ):
            copy = Path(scratch)
            # The database goes last, so that it holds whatever the other files name.
            names = [name for name in MODES if name != DATABASE and (data_dir / name).exists()]
            for name in names:
                shutil.copyfile(data_dir / name, copy / name)
            reader.database.copy_to(copy / DATABASE)
            # A backup that could not be restored must not take the place of one that can.
            entries = _sound_entries(copy)
            with zipfile.ZipFile(file, "w", strict_timestamps=False) as archive:
                for name in (*names, DATABASE):
                    (copy / name).chmod(MODES[name])
                    archive.write(copy / name, name)
    sync_directory(path.parent)
    return BackedUp(str(path), lane, entries)


def restore(path: Path, data_dir: Path) -> Restored:
    """Put a backup in a stopped lane's place. The journal that was there is kept beside it."""
    with (
        _opened(path) as archive,
        lock_journal(data_dir),
        tempfile.TemporaryDirectory(prefix=".restore-", dir=data_dir) as scratch,
    ):
        staged = Path(scratch)
        try:
            _extract(archive, staged)
            entries = _sound_entries(staged)
        except (BadInput, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            cause = str(error).replace(f"{staged}/", "")
            raise BadInput(f"{path} cannot be restored: {cause}") from None
        lane = identity_in(staged).id
        _refuse_another_lane(data_dir, lane)
        # Journaled before it takes effect, so that no crash can leave it unmentioned.
        with Journal.open_locked(staged, simulated=None) as journal:
            journal.note(Event(RESTORE, {"entries": entries, "had": _last_seq(data_dir)}))
        replaced = _swap(staged, data_dir)
    return Restored(lane, entries, str(replaced) if replaced else None)


def _opened(path: Path) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(path)
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise BadInput(f"{path} is not a file of `station backup`, or is cut short.") from None


def _extract(archive: zipfile.ZipFile, staged: Path) -> None:
    """Only our own names are taken, so nothing in the archive chooses where it lands."""
    sizes = {info.filename: info.file_size for info in archive.infolist()}
    for name, mode in MODES.items():
        if name not in sizes:
            if name in NEEDED:
                raise BadInput(f"it holds no {name}.")
            continue
        room = free_bytes(staged) if name == DATABASE else MAX_SMALL_FILE_BYTES
        if sizes[name] > room:
            raise BadInput(f"its {name} takes {sizes[name]} bytes, and there is room for {room}.")
        with archive.open(name) as source, replacing(staged / name, mode) as target:
            shutil.copyfileobj(source, target)


def _sound_entries(directory: Path) -> int:
    """The checks that a lane makes as it starts. Judging every record is `verify`'s work."""
    with Reader.open(directory) as reader:
        key_of(directory, reader.identity)
        head = read_head(directory, reader.identity)
        confirm(head, reader)
        return catch_up(head, reader).seq


def _refuse_another_lane(data_dir: Path, lane: str) -> None:
    try:
        present = identity_in(data_dir).id
    except BadInput:
        return
    if present != lane:
        raise BadInput(
            f"{data_dir} holds lane {present}, and the backup is of lane {lane}. "
            "Move that directory away, or restore into an empty one."
        )


def _last_seq(data_dir: Path) -> int | None:
    try:
        return read_head(data_dir, identity_in(data_dir)).seq
    except BadInput:
        return None


def _swap(staged: Path, data_dir: Path) -> Path | None:
    # Present accounts stand, or a restore would bring back whoever has since been removed.
    names = [name for name in (*LOGS, *MODES) if name != ACCOUNTS or not (data_dir / name).exists()]
    replaced = None
    if present := [name for name in names if (data_dir / name).exists()]:
        replaced = Path(tempfile.mkdtemp(prefix=f"replaced-{_stamp()}-", dir=data_dir))
        give_to_owner(replaced, data_dir)
        for name in present:
            (data_dir / name).rename(replaced / name)
        sync_directory(replaced)
    for name in names:
        if (staged / name).exists():
            give_to_owner(staged / name, data_dir)
            (staged / name).rename(data_dir / name)
    sync_directory(data_dir)
    return replaced


def _stamp() -> str:
    return datetime.now().astimezone().strftime("%Y%m%d-%H%M%S")
