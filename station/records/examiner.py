"""Derives an inspection's verdict again, with the code that judged it live."""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from operator import attrgetter

import msgspec

from procedures.judge import judge
from procedures.messages import BadInput
from procedures.overall import overall
from procedures.programme import BUILTIN, NewerFormat, Programme, parse_programme
from procedures.results import ModeResult, Result
from procedures.rounding import NOISE
from station.checks.audit import Audit
from station.files.programmes import load_programme
from station.records.entries import Correction, Entry, SignOff
from station.records.faults import Fault, Unsound
from station.records.inspection import Inspection

PROGRAMMES_IN_MEMORY = 32

# What values that no lane would record can raise. The signer chooses them, so they must be met.
ABSURD = (ArithmeticError, LookupError, TypeError, ValueError, AssertionError)

# Compared by name, so that a field which a result gains is not held against older records.
_RESULT = attrgetter("procedure", "programme", "verdict", "reason", "not_checked")
_MODE = attrgetter("verdict", "reason", "window")
_MEASURE = attrgetter("value", "limit")


class Problem(msgspec.Struct, frozen=True):
    seq: int | None  # None: no one entry's
    fault: Fault
    detail: str


class Programmes:
    """Parsed programmes by their hash. `text_of` gives only texts that have that hash."""

    def __init__(self, text_of: Callable[[str], str | None]) -> None:
        self._text_of = text_of
        self.get = lru_cache(PROGRAMMES_IN_MEMORY)(self._load)

    def _load(self, digest: str) -> Programme:
        text = self._text_of(digest)
        if text is None:
            raise Unsound(Fault.PROGRAMME, f"programme {digest[:12]} was changed or removed")
        try:
            return parse_programme(text)
        except NewerFormat:
            detail = f"programme {digest[:12]} is newer than this software"
            raise Unsound(Fault.UPGRADE_NEEDED, detail) from None
        except BadInput as error:
            raise Unsound(Fault.PROGRAMME, f"programme {digest[:12]}: {error}") from None


def is_builtin(programme_id: str, digest: str) -> bool:
    """Is it, to the letter, a programme that comes with this release?"""
    return programme_id in BUILTIN and load_programme(programme_id).sha256 == digest


def examine(entry: Entry, programmes: Programmes, audit: Audit | None) -> list[Problem]:
    """What is wrong with a signed entry's content. `audit` must have seen all before it."""
    body = entry.body
    found: list[tuple[Fault, str]] = []
    try:
        if isinstance(body, SignOff | Correction) and body.seq >= entry.seq:
            found.append((Fault.REFERENCE, f"it refers to entry {body.seq}, which is not earlier"))
        if isinstance(body, Inspection):
            programme = programmes.get(body.programme_sha256)
            found += [(Fault.WRONG_VERDICT, text) for text in _disagreements(body, programme)]
            if audit:
                texts = audit.problems(body, programme, simulated=entry.simulated)
                found += [(Fault.CHECKS, "; ".join(texts))] if texts else []
        if audit:
            audit.see(entry)
    except Unsound as unsound:
        found.append((unsound.fault, unsound.detail))
    except ABSURD as error:
        found.append((Fault.WRONG_VERDICT, f"it cannot be judged: {error}"))
    return [Problem(entry.seq, fault, f"entry {entry.seq}: {text}") for fault, text in found]


def _disagreements(inspection: Inspection, programme: Programme) -> Iterator[str]:
    if inspection.programme != programme.id:
        yield f"it names programme {inspection.programme}, but holds the hash of {programme.id}"
    result = None
    if inspection.samples or inspection.result:
        result = judge(programme, inspection.setup, inspection.samples)
    verdict, reason = overall(
        programme, inspection.setup, inspection.visual, inspection.obd, result
    )
    if (verdict, reason) != (inspection.verdict, inspection.reason):
        yield (
            f"it says {inspection.verdict} ({inspection.reason}), "
            f"but its readings give {verdict} ({reason})"
        )
    elif result and (difference := _difference(inspection.result, result)):
        yield difference


def _difference(stored: Result | None, derived: Result) -> str | None:
    if stored is None or _RESULT(stored) != _RESULT(derived):
        return f"its test's result is not the {derived.verdict} ({derived.reason}) of its readings"
    if [mode.name for mode in stored.modes] != [mode.name for mode in derived.modes]:
        return "its modes are not those that its readings give"
    return next(filter(None, map(_mode_difference, stored.modes, derived.modes)), None)


def _mode_difference(said: ModeResult, found: ModeResult) -> str | None:
    """All that a record says must derive. It may lack what has no limit, and was added since."""
    for name, measure in found.results.items():
        claimed = said.results.get(name)
        if claimed is None and measure.limit is None:
            continue
        if claimed is None or _MEASURE(claimed) != _MEASURE(measure):
            return (
                f"it gives {name} in {found.name} as "
                + (f"{claimed.value} (limit {claimed.limit})" if claimed else "absent")
                + f", but its readings give {measure.value} (limit {measure.limit})"
            )
    derives = said.results.keys() <= found.results.keys() and all(
        name in found.details and math.isclose(value, found.details[name], abs_tol=NOISE)
        for name, value in said.details.items()
    )
    if not derives or _MODE(said) != _MODE(found):
        return f"its mode {found.name} is not as its readings give it"
    return None
