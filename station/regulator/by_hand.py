"""Takes in the file of a lane that has no link, batch by batch as if it had been sent."""

from contextlib import nullcontext
from pathlib import Path

import msgspec

from procedures.messages import BadInput
from station.records.directory import replacing
from station.records.faults import Unsound
from station.records.signing import Signed
from station.regulator.intake import Intake, NotAdmitted
from station.uplink.batches import Malformed, read_batches


class Imported(msgspec.Struct):
    lane: str | None = None
    stored: int = 0  # entries that were new
    through: int = 0  # the last entry of the file that is held
    error: str | None = None


def import_file(intake: Intake, path: Path, receipt_path: Path | None = None) -> Imported:
    """What comes before a fault in the file is kept. Importing twice is harmless."""
    if receipt_path and receipt_path.exists() and not _is_receipt(receipt_path):
        raise BadInput(f"{receipt_path} exists, and is not a receipt.")
    # Opened first, so that a place that cannot be written is found before anything is stored.
    with replacing(receipt_path) if receipt_path else nullcontext() as file:
        done, receipt = _receive_all(intake, path)
        if file and receipt:
            file.write(receipt.line())
    return done


def _is_receipt(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(8) in (b"receipt ", b"")


def _receive_all(intake: Intake, path: Path) -> tuple[Imported, Signed | None]:
    done, newest, last = Imported(), None, 0
    with path.open("rb") as file:
        try:
            for batch in read_batches(file):
                if done.lane not in (None, batch.manifest.lane):
                    raise Malformed("it holds more than one lane")
                done.lane, last = batch.manifest.lane, batch.manifest.last.seq
                signed, receipt = intake.receive(batch)
                done.stored += receipt.stored
                if receipt.held.seq > done.through:
                    newest, done.through = signed, receipt.held.seq
                if receipt.refusal:
                    done.error = receipt.refusal
                    break
        except (Malformed, NotAdmitted, Unsound) as error:
            if done.lane is None and isinstance(error, Malformed):
                raise BadInput(f"{path} is not an exported journal: {error}.") from None
            done.error = f"{path}: {error}"
    if done.error is None and done.through < last:
        done.error = f"{path} is cut short: the lane's journal goes on to entry {last}"
    return done, newest
