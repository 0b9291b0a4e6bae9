"""Zero, ambient air and HC hang-up, as done before each test."""

from math import inf, isfinite

import msgspec

from procedures.checks.points import Bound, Point, reported
from procedures.checks.rules import ZeroRules
from procedures.messages import Message
from procedures.results import ProcedureName


class Air(msgspec.Struct, frozen=True, kw_only=True):
    """The analyzer's mean reading of ambient air."""

    hc_ppm: float
    co_pct: float
    no_ppm: float


class ZeroCheck(msgspec.Struct, frozen=True, kw_only=True):
    """It ends at its first step that fails, so later points may be missing."""

    points: tuple[Point, ...]

    @property
    def passed(self) -> bool:
        return self.failure is None

    @property
    def failure(self) -> Message | None:
        """What is wrong and what to do about it."""
        failed = next((point for point in self.points if not point.passed), None)
        if failed is None and any(point.at == "hang_up" for point in self.points):
            return None
        if failed is None or failed.quantity == "zeroing":
            return Message("The analyzer could not zero. Check its air inlet and filters.")
        if failed.at == "ambient":
            return Message("The ambient air is not clean. Switch engines off and air the lane.")
        return Message(
            "HC hangs in the sample line: %(reading)s ppm, and %(allowed)s is allowed. "
            "Keep the probe in clean air; if it stays, change the filter and clean the probe.",
            {"reading": f"{failed.error:.0f}", "allowed": f"{failed.allowed:g}"},
        )


def ambient_points(rules: ZeroRules, procedure: ProcedureName | None, air: Air) -> list[Point]:
    """The idle test does not measure NO, so a bad NO cell must not stop it here."""
    limits = {"hc_ppm": rules.ambient_hc_ppm, "co_pct": rules.ambient_co_pct}
    if procedure is not ProcedureName.IDLE:
        limits["no_ppm"] = rules.ambient_no_ppm
    return [
        Point(quantity=gas, at="ambient", reading=getattr(air, gas), allowed=top, bound=Bound.UNDER)
        for gas, top in limits.items()
    ]


def judge_zero(
    rules: ZeroRules,
    procedure: ProcedureName | None,
    zeroed: bool,
    air: Air | None = None,
    probe_hc_ppm: float | None = None,
) -> ZeroCheck:
    """`procedure` is None for a check by itself, which gets the strictest limits."""
    points = [reported("zeroing", zeroed)]
    if air is not None:
        points += ambient_points(rules, procedure, air)
    if air is not None and probe_hc_ppm is not None:
        idle = procedure is ProcedureName.IDLE
        points.append(
            Point(
                quantity="hc_ppm",
                at="hang_up",
                reading=probe_hc_ppm,
                target=air.hc_ppm,
                allowed=rules.idle_hang_up_ppm if idle else rules.hang_up_ppm,
                bound=Bound.AT_MOST,
            )
        )
    return ZeroCheck(points=tuple(points))


def rejudge_zero(rules: ZeroRules, procedure: ProcedureName, stored: ZeroCheck) -> ZeroCheck:
    """From a stored check's readings alone, without trusting the limits stored beside them."""
    readings = {(point.at, point.quantity): point.reading for point in stored.points}
    air = Air(**{gas: readings.get(("ambient", gas), inf) for gas in Air.__struct_fields__})
    zeroed = readings.get(("", "zeroing")) == 0
    probe_hc_ppm = readings.get(("hang_up", "hc_ppm")) if isfinite(air.hc_ppm) else None
    return judge_zero(rules, procedure, zeroed, air, probe_hc_ppm)
