"""Takes each instrument's delay out of its readings, so that gas lines up with speed."""

from collections.abc import Mapping, Sequence
from math import ceil
from typing import Any

from msgspec.structs import replace

from procedures.samples import Sample

# The fields of `Sample` that arrive through a hose.
LATE_FIELDS = (
    *("hc_ppm", "co_pct", "co2_pct", "o2_pct", "no_ppm", "no2_ppm"),
    *("diluted_flow_std_lps", "diluted_o2_pct"),
)


def lag_s(delays_s: Mapping[str, float]) -> int:
    """How many later samples one second needs before it can be aligned."""
    return ceil(max(0, *(delays_s.get(field, 0) for field in LATE_FIELDS)))


def aligned(samples: Sequence[Sample], at: int, delays_s: Mapping[str, float]) -> Sample:
    """The sample at this place, with each late field read that much later.

    A part of a second is interpolated, which keeps the sum over the test as it was.
    """
    values: dict[str, Any] = {}
    for field in LATE_FIELDS:
        if (delay_s := delays_s.get(field, 0)) > 0:
            first = getattr(samples[at + int(delay_s)], field)
            last = getattr(samples[at + ceil(delay_s)], field)
            known = first is not None and last is not None
            values[field] = first + (last - first) * (delay_s % 1) if known else None
    return replace(samples[at], **values) if values else samples[at]


def is_pending(sample: Sample) -> bool:
    """Was the test cut short before this second's gas reached the instruments?"""
    return all(getattr(sample, field) is None for field in LATE_FIELDS)


def as_pending(sample: Sample) -> Sample:
    return replace(sample, **dict.fromkeys(LATE_FIELDS))
