"""Collects an instrument's readings over a stretch of time."""

import asyncio
from collections.abc import Sequence
from statistics import fmean
from typing import TypeVar

from hw.instrument import Feed
from procedures.messages import BadInput, Message

Reading = TypeVar("Reading")

MIN_RATE_HZ = 2.0  # the slowest instrument gives five readings a second

SILENT = Message("The instrument fell silent. Check its power and its cable.")
NOBODY = Message("Nobody came in time.")


class Unable(BadInput):
    """A check could not be carried out, so it has neither passed nor failed."""


async def collect(feed: Feed[Reading], duration_s: float) -> list[Reading]:
    readings: list[Reading] = []
    with feed.listening(readings.append):
        await asyncio.sleep(duration_s)
    if len(readings) < duration_s * MIN_RATE_HZ:
        raise Unable(SILENT)
    return readings


def mean(readings: Sequence[object], quantity: str) -> float:
    """To one digit more than the instruments give."""
    digits = 1 if quantity.endswith("_ppm") else 3
    return round(fmean(getattr(reading, quantity) for reading in readings), digits)
