"""The analyzer against bottles of reference gas: accuracy and response time."""

from collections.abc import Mapping, Sequence
from statistics import fmean

import msgspec

from procedures.checks.points import Bound, Point, compared, exact
from procedures.checks.rules import Blend, GasTolerances, Response

GASES = ("hc_ppm", "co_pct", "co2_pct", "no_ppm", "o2_pct")

ONSET = 0.02  # the share of a step that counts as the first response, clear of noise
LEVEL_S = 3.0  # a trace's first and last seconds give the levels before and after the step

Trace = Sequence[tuple[float, float]]  # seconds, and the value then


def targets(blend: Blend, pef: float) -> dict[str, float]:
    """What a true analyzer reads. It reports hexane, so propane counts by its PEF."""
    return {
        "hc_ppm": float(exact(blend.propane_ppm) * exact(pef)),
        "co_pct": blend.co_pct,
        "co2_pct": blend.co2_pct,
        "no_ppm": blend.no_ppm,
        "o2_pct": blend.o2_pct,
    }


def gas_points(
    tolerances: GasTolerances, blend: Blend, pef: float, means: Mapping[str, float], at: str
) -> list[Point]:
    """O2 is judged only on a bottle whose certificate states it."""
    return [
        compared(gas, means[gas], target, *getattr(tolerances, gas), at=at)
        for gas, target in targets(blend, pef).items()
        if gas != "o2_pct" or target > 0
    ]


def blend_range(nominal: float, blend_pct: float) -> tuple[float, float]:
    margin = exact(nominal) * exact(blend_pct) / 100
    return float(exact(nominal) - margin), float(exact(nominal) + margin)


def off_blend(blend: Blend, nominal: Blend, blend_pct: float) -> str | None:
    """The first component that is too far from its nominal value for this to be the right gas."""
    for component, value in msgspec.structs.asdict(blend).items():
        low, high = blend_range(getattr(nominal, component), blend_pct)
        if not low <= value <= high:
            return component
    return None


def rise_time_s(trace: Trace, expected: float) -> float:
    """T90: from a channel's first response to 90 % of its step.

    Motorcycle simple transient standard, B.2.3.3.2.9. A channel that gets less than half way to
    `expected` has not responded, and is given the whole length of the trace.
    """
    start_s, end_s = trace[0][0], trace[-1][0]
    before = fmean(value for t_s, value in trace if t_s <= start_s + LEVEL_S)
    after = fmean(value for t_s, value in trace if t_s >= end_s - LEVEL_S)
    if expected == before or (after - before) / (expected - before) < 0.5:
        return end_s - start_s
    shares = [(t_s, (value - before) / (after - before)) for t_s, value in trace]
    top = next(index for index, (_, share) in enumerate(shares) if share >= 0.9)
    foot = next((index for index in range(top - 1, -1, -1) if shares[index][1] <= ONSET), None)
    if foot is None:
        return end_s - start_s
    (t0_s, share0), (t1_s, share1) = shares[top - 1 : top + 1]
    return t0_s + (t1_s - t0_s) * (0.9 - share0) / (share1 - share0) - shares[foot][0]


def response_points(
    rules: Response, blend: Blend, pef: float, traces: Mapping[str, Trace]
) -> list[Point]:
    """Each trace runs from air to the bottle's gas."""
    limits_s = dict.fromkeys(GASES, rules.infrared_s) | {"no_ppm": rules.no_s, "o2_pct": rules.o2_s}
    return [
        Point(
            quantity="t90_s",
            at=gas,
            reading=round(rise_time_s(traces[gas], target), 1),
            allowed=limits_s[gas],
            bound=Bound.UNDER,
        )
        for gas, target in targets(blend, pef).items()
    ]
