"""Which checks to run, in what order, and how long they will take."""

from collections.abc import Collection, Iterable

from procedures.checks.dependence import BOTTLES, WITH_SPAN, device_of
from procedures.checks.names import Check, Device
from procedures.checks.rules import CheckRules

_GAS = (Check.WARM_UP, Check.LEAK)
_LOAD = (Check.FORCE, Check.SPEED, Check.PARASITIC)
# A check means nothing, and may waste gas, unless these are in order.
NEEDS = {
    Check.LEAK: (Check.WARM_UP,),
    Check.ZERO: (Check.WARM_UP,),
    Check.SPAN: _GAS,
    Check.RESPONSE: _GAS,
    Check.LOW_GAS: (*_GAS, Check.SPAN),
    Check.FIVE_POINT: (*_GAS, Check.SPAN),
    Check.PARASITIC: (Check.SPEED,),
    Check.COAST_DOWN: _LOAD,
    Check.LOAD_ACCURACY: _LOAD,
}

HANDLING_S = 20  # a person's time for one task
SPIN_S = 25


def in_order(checks: Collection[Check]) -> list[Check]:
    return [check for check in Check if check in checks]


def with_needs(wanted: Iterable[Check], due: Collection[Check]) -> list[Check]:
    """The wanted checks, those that they need and that are due, and those that a span voids."""
    checks = set(wanted)
    checks |= {need for check in checks for need in NEEDS.get(check, ()) if need in due}
    if Check.SPAN in checks:
        checks |= set(WITH_SPAN)
    return in_order(checks)


def duration_s(rules: CheckRules, check: Check) -> float:
    """A guess, for the time left."""
    if check in BOTTLES:
        bottle_s = HANDLING_S + rules.gases.settle_s + rules.gases.mean_s
        return len(BOTTLES[check]) * bottle_s * (2 if check is Check.SPAN else 1) + HANDLING_S
    return {
        Check.LEAK: 2 * HANDLING_S + 20,
        Check.ZERO: 45,
        Check.FORCE: (len(rules.force.points_n) + 1) * HANDLING_S,
        Check.SPEED: len(rules.speed.points_kmh) * (SPIN_S + HANDLING_S),
        Check.PARASITIC: SPIN_S + 180,
        Check.COAST_DOWN: len(rules.coast_down.runs) * (SPIN_S + 15) + HANDLING_S,
        Check.LOAD_ACCURACY: len(rules.load_accuracy.runs) * (SPIN_S + 15) + HANDLING_S,
    }.get(check, HANDLING_S + 10)


def side_by_side_s(left_s: Iterable[tuple[Check, float]]) -> int:
    """Each instrument works through its own checks, so the slowest sets the time."""
    totals_s = dict.fromkeys(Device, 0.0)
    for check, check_s in left_s:
        totals_s[device_of(check)] += check_s
    return round(max(totals_s.values()))
