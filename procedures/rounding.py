"""Rounding and comparing as one would on paper.

Readings and limits are decimal, and floats only approximate them: 25.1 - 24.1 is not 1.0. A
difference below `NOISE`, far finer than any instrument, is that approximation and counts as none.
"""

from collections.abc import Sequence
from math import fsum

NOISE = 1e-9


def rounded(value: float, places: int) -> int | float:
    """Half to even, in decimal (GB/T 8170). With no places the result is an `int`."""
    scale: int = 10**places
    scaled = value * scale
    if abs(scaled % 1 - 0.5) <= NOISE * scale:
        scaled = scaled // 1 + 0.5  # a true tie, which `round` takes to the even side
    return round(scaled) / scale if places else round(scaled)


def above(value: float, limit: float) -> bool:
    return value > limit + NOISE


def below(value: float, limit: float) -> bool:
    return value < limit - NOISE


def within(value: float, low: float, high: float) -> bool:
    """The edges are inside."""
    return low - NOISE <= value <= high + NOISE


def mean(values: Sequence[float]) -> float:
    """`fsum` is exact, so a stored result derives again on any machine and Python version."""
    return fsum(values) / len(values)
