"""One reading beside its reference and its tolerance: what every check comes down to."""

from collections.abc import Sequence
from decimal import Decimal
from enum import StrEnum

import msgspec

from procedures.checks.rules import Tolerance


class Bound(StrEnum):
    WITHIN = "within"  # either side of the target; the edge passes
    AT_MOST = "at_most"
    UNDER = "under"


class Point(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    quantity: str  # with its unit, as in `hc_ppm`
    at: str = ""  # which of a check's points: a grade of gas, or figures such as `50-30 km/h`
    reading: float
    target: float = 0.0
    allowed: float
    bound: Bound = Bound.WITHIN

    @property
    def error(self) -> Decimal:
        return exact(self.reading) - exact(self.target)

    @property
    def passed(self) -> bool:
        error = abs(self.error) if self.bound is Bound.WITHIN else self.error
        allowed = exact(self.allowed)
        return error < allowed if self.bound is Bound.UNDER else error <= allowed


def exact(value: float) -> Decimal:
    """The figure as it is written. In binary, 0.55 - 0.53 is more than 0.02."""
    return Decimal(repr(value))


def allowance(target: float, rows: Sequence[Tolerance]) -> float:
    """The larger of the absolute and the relative tolerance, from the row that covers `target`."""
    size = abs(target)
    lowest = min(rows, key=lambda row: row.above)
    row = max((row for row in rows if size > row.above), key=lambda row: row.above, default=lowest)
    return float(max(exact(row.absolute), exact(size) * exact(row.relative_pct) / 100))


def compared(quantity: str, reading: float, target: float, *rows: Tolerance, at: str = "") -> Point:
    allowed = allowance(target, rows)
    return Point(quantity=quantity, at=at, reading=reading, target=target, allowed=allowed)


def reported(quantity: str, good: bool) -> Point:
    """An instrument's own verdict on itself, as the number of faults that it found."""
    return Point(quantity=quantity, reading=0.0 if good else 1.0, allowed=0.0)
