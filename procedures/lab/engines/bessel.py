"""The smoke test's averaging filter: GB 17691 BA.6.1, iterated as in G.2.2."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import repeat

D = 0.618034
TOLERANCE = 0.01
MOST_PASSES = 50


@dataclass(frozen=True)
class Design:
    cutoff_hz: float
    e_constant: float
    k_constant: float
    t10_s: float
    t90_s: float
    response_s: float
    deviation: float  # of the response time, as a share of the wanted one


def wanted_response_s(physical_s: float, electrical_s: float) -> float:
    """BA.6.1.1: what the filter must add for an overall response of one second."""
    return math.sqrt(1 - physical_s**2 - electrical_s**2)


def smooth(
    signal: Iterable[float],
    e: float,
    k: float,
    inputs: Sequence[float] = (0.0, 0.0),
    outputs: Sequence[float] = (0.0, 0.0),
) -> Iterator[float]:
    """BA.6.1.2. `inputs` and `outputs` are the two samples before the first, oldest first."""
    (s2, s1), (y2, y1) = inputs, outputs
    for s in signal:
        y = y1 + e * (s + 2 * s1 + s2 - 4 * y2) + k * (y1 - y2)
        yield y
        s2, s1, y2, y1 = s1, s, y1, y


def attempt(cutoff_hz: float, rate_hz: float, wanted_s: float) -> Design:
    """The constants for one cut-off frequency, and how they answer a unit step."""
    omega = 1 / math.tan(math.pi * cutoff_hz / rate_hz)
    e = 1 / (1 + omega * math.sqrt(3 * D) + D * omega**2)
    k = 2 * e * (D * omega**2 - 1) - 1

    def reaches_s(level: float) -> float:
        steps, before, index = smooth(repeat(1.0), e, k), 0.0, -1
        while (y := next(steps)) < level:
            before, index = y, index + 1
        return (index + (level - before) / (y - before)) / rate_hz

    t10_s, t90_s = reaches_s(0.1), reaches_s(0.9)
    return Design(cutoff_hz, e, k, t10_s, t90_s, t90_s - t10_s, (t90_s - t10_s) / wanted_s - 1)


def design(rate_hz: float, wanted_s: float) -> list[Design]:
    """Every pass of the iteration; the last is the filter to use."""
    passes = [attempt(math.pi / (10 * wanted_s), rate_hz, wanted_s)]
    while abs(passes[-1].deviation) > TOLERANCE and len(passes) < MOST_PASSES:
        last = passes[-1]
        passes.append(attempt(last.cutoff_hz * (1 + last.deviation), rate_hz, wanted_s))
    return passes
