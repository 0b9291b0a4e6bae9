"""The test under way, kept on the disk so that a crash or a power cut cannot make it vanish.

The file holds one JSON value a line: the inspection so far, whenever that changes, and each sample.
"""

import logging
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import msgspec

from procedures.judge import start
from procedures.programme import Programme
from procedures.results import Abort, Verdict
from procedures.samples import Sample
from station.lane.case import concluded
from station.lane.ledger import Ledger
from station.records.entries import RESTORE, STARTED, Event
from station.records.inspection import Inspection
from station.records.reader import Reader

log = logging.getLogger(__name__)

FILE = "draft.jsonl"


class _Line(msgspec.Struct, omit_defaults=True):
    inspection: Inspection | None = None
    sample: Sample | None = None


class Draft:
    """Nothing waits for these writes, and a disk that refuses them does not end the test."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        data_dir = ledger.journal.data_dir
        self._path = data_dir / FILE if data_dir else None

    def note(self, part: Inspection | Sample) -> None:
        if self._path:
            line = _Line(sample=part) if isinstance(part, Sample) else _Line(inspection=part)
            self._submit(lambda path: _append(path, msgspec.json.encode(line) + b"\n"))

    def discard(self) -> None:
        self._submit(lambda path: path.unlink(missing_ok=True))

    def set_aside(self) -> None:
        self._submit(lambda path: path.replace(path.with_suffix(".lost")))

    def recover(self) -> Inspection | None:
        """The record of a test that was cut short, unless the journal has it already."""
        if not self._path or not self._path.exists():
            return None
        inspection, samples = None, []
        with suppress(msgspec.DecodeError, UnicodeError):  # the last line may be torn
            for text in self._path.read_bytes().splitlines():
                line = msgspec.json.decode(text, type=_Line)
                inspection = line.inspection or inspection
                samples += [line.sample] if line.sample else []
        reader = self._ledger.reader
        if inspection is None or reader.by_report_number(inspection.report_number):
            return None
        # Pulling the plug undoes no fail. But a draft is not signed, so it never gives a pass,
        # and after a restore the checks that it relied on count for nothing.
        standing = [Verdict.INVALID, Verdict.ABORTED] + (
            [] if _restored(reader) else [Verdict.FAIL]
        )
        programme = reader.programme(inspection.programme_sha256)
        return _cut_short(programme, inspection, samples, standing)

    def _submit(self, work: Callable[[Path], object]) -> None:
        def guarded(path: Path) -> None:
            try:
                work(path)
            except OSError as error:
                log.error("Cannot keep the draft of the test: %s", error)

        if path := self._path:
            self._ledger.submit(lambda: guarded(path))


def _append(path: Path, line: bytes) -> None:
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600), "ab") as file:
        file.write(line)
        file.flush()
        os.fdatasync(file.fileno())


def _restored(reader: Reader) -> bool:
    """Since the controller last started."""
    restore, started = (reader.latest(Event, name) for name in (RESTORE, STARTED))
    return restore is not None and (started is None or restore.seq > started.seq)


def _cut_short(
    programme: Programme, inspection: Inspection, samples: list[Sample], standing: list[Verdict]
) -> Inspection:
    """Aborted, unless the samples give one of the `standing` verdicts."""
    procedure = start(programme, inspection.setup)
    kept: list[Sample] = []
    for sample in samples:
        procedure.feed(sample)
        if procedure.result and procedure.result.verdict not in standing:
            break
        kept.append(sample)
        if procedure.result:
            return concluded(programme, inspection, kept)
    end = Sample(t_s=len(kept) + 1, event=Abort.INTERRUPTED)
    return concluded(programme, inspection, [*kept, end])
