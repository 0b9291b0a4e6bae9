"""A programme: all the rules in force, as one TOML text that is known by its hash."""

import hashlib
import re
from collections.abc import Sequence
from typing import Annotated, Any

import msgspec
from msgspec import Meta

from procedures import rules
from procedures.checks.rules import CheckRules
from procedures.corrections import CorrectionRules, FuelRules
from procedures.messages import BadInput, quoted
from procedures.results import HIGH_IDLE, IDLE, TRACE, ProcedureName
from procedures.typed_toml import parse_toml
from procedures.vehicle import Category, Fuel

DEFAULT = "gb18285-2018-a"
BUILTIN = (DEFAULT, "gb18285-2018-b", "gb18285-2005", "motorcycle")
FORMAT = 1

Line = Annotated[str, Meta(min_length=1, max_length=400, pattern=r"^[^\x00-\x1f\x7f-\x9f]*\Z")]


class NewerFormat(BadInput):
    """The programme was written for a later version of this software."""


class Unverified(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """An entry that is believed right, but for which no source was opened."""

    key: Line
    note: Line


class ProgrammeFile(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    format: Annotated[int, Meta(ge=1)]
    id: rules.Name
    title: Line
    categories: Annotated[tuple[Category, ...], Meta(min_length=1)]
    procedure: ProcedureName  # proposed for every vehicle that can take it
    fuels: Annotated[dict[Fuel, FuelRules], Meta(min_length=1)]
    corrections: CorrectionRules
    validity: rules.Validity
    classes: rules.Classes
    groups: dict[str, Annotated[tuple[rules.Condition, ...], Meta(min_length=1)]] = {}
    visual: rules.VisualRules
    obd: rules.ObdRules | None = None
    asm: rules.AsmRules | None = None
    transient: rules.TransientRules | None = None
    idle: rules.IdleRules | None = None
    checks: CheckRules
    unverified: tuple[Unverified, ...] = ()

    @property
    def procedures(self) -> tuple[ProcedureName, ...]:
        return tuple(name for name in ProcedureName if getattr(self, name) is not None)

    def mode_names(self, procedure: ProcedureName) -> tuple[str, ...]:
        if procedure is ProcedureName.ASM:
            return tuple(mode.name for mode in self.asm.modes) if self.asm else ()
        return (TRACE,) if procedure is ProcedureName.TRANSIENT else (HIGH_IDLE, IDLE)

    def limit_rows(self, procedure: ProcedureName) -> Sequence[rules.LimitRow[Any]]:
        table = getattr(self, procedure)
        return table.limits if table else ()


class Programme(ProgrammeFile, frozen=True, kw_only=True):
    text: str
    sha256: str  # of the text, in UTF-8


def parse_programme(text: str) -> Programme:
    """Raises `BadInput` with the key of the first mistake."""
    stated = re.search(r"^format *= *(\d{1,9})\b", text, re.MULTILINE)
    if stated and int(stated[1]) > FORMAT:
        raise NewerFormat(f"format: {stated[1]} is newer than this software reads; upgrade needed")
    file = parse_toml(text, ProgrammeFile)
    if file.procedure not in file.procedures:
        raise BadInput(f"procedure: the programme has no [{file.procedure}] table")
    if Fuel.DIESEL in file.fuels:
        raise BadInput("fuels.diesel: these tests are for spark-ignition engines")
    for procedure in file.procedures:
        _check_limit_rows(file, procedure)
    sha256 = hashlib.sha256(text.encode()).hexdigest()
    return Programme(**msgspec.structs.asdict(file), text=text, sha256=sha256)


def _check_limit_rows(file: ProgrammeFile, procedure: ProcedureName) -> None:
    """A limit that could never apply is a mistake, and a silent one would pass vehicles."""
    names = file.mode_names(procedure)
    covered_kg: dict[str | None, float] = {}
    for index, row in enumerate(file.limit_rows(procedure)):
        key = f"{procedure}.limits[{index}]"
        if row.group is not None and row.group not in file.groups:
            raise BadInput(f"{key}.group: [groups] has no {quoted(row.group)}")
        for name in row.modes:
            if name not in names:
                raise BadInput(f"{key}.modes: {quoted(name)} is not one of {', '.join(names)}")
        up_to_kg = row.up_to_kg or float("inf")
        if up_to_kg <= max(covered_kg.get(row.group, 0), covered_kg.get(None, 0)):
            raise BadInput(f"{key}: never applies, since an earlier row fits the same vehicles")
        covered_kg[row.group] = up_to_kg
