"""Large journals, made quickly: a few simulated inspections, stored again and again.

The copies go through the real journal, with the day's checks before them, so the result verifies.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import Any, Self

from msgspec.structs import replace

from hw.sim.clock import run_virtual
from procedures.findings import VisualDefect
from procedures.programme import Programme
from procedures.results import ProcedureName
from procedures.samples import Sample
from station.records.entries import Body, Entry
from station.records.equipment import Bottle, CheckRecord, Installed, Verified
from station.records.inspection import Inspection
from station.records.journal import Journal
from station.simulated.config import simulated_config
from station.simulated.station import running_station

BETWEEN_VEHICLES = timedelta(minutes=3)
BETWEEN_CHECKS = timedelta(hours=20)
TRACED_EVERY = 100
AT_ONCE = 500
TRANSIENT = "worn-catalyst transient"
PROVINCES = "京津冀晋蒙辽吉黑沪苏浙皖闽赣鲁豫鄂湘粤桂琼渝川贵云藏陕甘青宁新"


@dataclass(frozen=True)
class Stock:
    programme: Programme
    equipment: tuple[Entry, ...]  # all that makes a new lane fit to test
    inspections: dict[str | None, Inspection]  # by car. None fails its visual check: no readings

    @classmethod
    def simulate(cls, cars: Sequence[str]) -> Self:
        """Each is a car's name, and after a space its procedure if that is not ASM."""

        async def run(data_dir: Path) -> Self:
            async with running_station(simulated_config(data_dir), seed=1) as station:
                reader = station.journal.reader
                entries = map(reader.entry, range(1, reader.last_seq() + 1))
                kinds = (Installed, Bottle, Verified, CheckRecord)
                equipment = tuple(e for e in entries if e and isinstance(e.body, kinds))
                made: dict[str | None, Entry] = {
                    None: await station.inspect("clean", defects=[VisualDefect.SMOKE])
                }
                for car in cars:
                    name, _, procedure = car.partition(" ")
                    made[car] = await station.inspect(name, procedure or ProcedureName.ASM)
            inspections = {car: entry.body_as(Inspection) for car, entry in made.items()}
            return cls(station.programme, equipment, inspections)

        with TemporaryDirectory() as scratch:
            return run_virtual(run(Path(scratch)))


@cache
def shared_stock() -> Stock:
    """Its ASM record is the longest kind: both modes, to their ends."""
    return Stock.simulate([TRANSIENT, "worn-catalyst"])


def plate_of(number: int) -> str:
    """Different for any two numbers under three million, and not in their order."""
    return f"{PROVINCES[number % len(PROVINCES)]}A{number * 7919 % 100_000:05}"


class Filler:
    def __init__(self, journal: Journal, stock: Stock) -> None:
        if not journal.simulated:
            raise ValueError("copies of simulated tests belong in a simulated journal")
        self.journal = journal
        self._stock = stock
        last = journal.reader.last()
        self.now = last.at if last else datetime.now().astimezone()
        self._checked: datetime | None = None
        self._copies: dict[int, int] = {}  # the newest copy of each of the stock's entries
        self._seq = last.seq if last else 0
        journal.keep_programme(stock.programme)

    def append(self, body: Body) -> Entry:
        entry = self.journal.append(body, at=self.now, user="operator")
        self._seq = entry.seq
        return entry

    def inspect(
        self, car: str | None, plate: str | None = None, vin: str | None = None, **changes: Any
    ) -> Entry:
        """Store a copy of a car's inspection as another vehicle's, with any fields changed."""
        if self._checked is None or self.now - self._checked > BETWEEN_CHECKS:
            self._check_equipment()
        original, number = self._stock.inspections[car], self._seq + 1
        started, self.now = self.now, self.now + BETWEEN_VEHICLES
        vin = f"LZZSM1A15{number:08}" if vin is None else vin
        fields = {
            "report_number": f"00000000{started:%y%m%d%H%M%S}{number % 10_000:04}",
            "started": started,
            "registration": replace(
                original.registration, plate=plate or plate_of(number), vin=vin
            ),
            "obd": original.obd and replace(original.obd, vin=vin),
            "checks": {name: self._copies[seq] for name, seq in original.checks.items()},
            "retest_of": None,
            "samples": _made_distinct(original, number),
        }
        return self.append(replace(original, **(fields | changes)))

    def _check_equipment(self) -> None:
        for entry in self._stock.equipment:
            body = entry.body
            if isinstance(body, Bottle | Verified):
                body = replace(body, expires=body.expires + (self.now.date() - entry.at.date()))
            elif isinstance(body, CheckRecord):
                body = replace(body, bottles=tuple(self._copies[seq] for seq in body.bottles))
            self._copies[entry.seq] = self.append(body).seq
        self._checked = self.now


def _made_distinct(inspection: Inspection, number: int) -> tuple[Sample, ...]:
    """So that a copy is no replay. ASM alone has a gas, O2, that its result does not depend on."""
    if inspection.setup.procedure is not ProcedureName.ASM:
        return inspection.samples
    noise = Random(number).random
    return tuple(
        replace(sample, o2_pct=round((sample.o2_pct or 0) + noise() / 100, 4))
        for sample in inspection.samples
    )


def fill(
    data_dir: Path, count: int, stock: Stock | None = None, traced_every: int = TRACED_EVERY
) -> None:
    """Add `count` inspections, which end about now if the journal is new.

    One in `traced_every` is of the stock's last car, with its readings. The others have none,
    which is far quicker to store, and the same to every index.
    """
    stock = stock or Stock.simulate(["worn-catalyst"])
    traced = list(stock.inspections)[-1]
    with Journal.open(data_dir, simulated=True) as journal:
        filler = Filler(journal, stock)
        if not journal.reader.last_seq():
            filler.now -= count * BETWEEN_VEHICLES
        for first in range(0, count, AT_ONCE):
            with journal.together():
                for index in range(first, min(count, first + AT_ONCE)):
                    filler.inspect(None if index % traced_every else traced)
