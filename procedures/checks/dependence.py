"""Which tests rest on which checks, and which checks an event makes due."""

from collections.abc import Iterable

from procedures.checks.names import Check, Device, Grade, Part
from procedures.checks.points import Point
from procedures.results import ProcedureName

Tests = frozenset[ProcedureName]

EVERY_TEST: Tests = frozenset(ProcedureName)
LOADED: Tests = EVERY_TEST - {ProcedureName.IDLE}
TRANSIENT: Tests = frozenset({ProcedureName.TRANSIENT})

NEEDS_DEVICE = {Device.ANALYZER: EVERY_TEST, Device.DYNO: LOADED, Device.FLOW_METER: TRANSIENT}

ROLLER_CHECKS = (Check.PARASITIC, Check.COAST_DOWN, Check.LOAD_ACCURACY)
DYNO_CHECKS = (Check.FORCE, Check.SPEED, *ROLLER_CHECKS)

BOTTLES = {
    Check.SPAN: (Grade.HIGH,),
    Check.RESPONSE: (Grade.HIGH,),
    Check.LOW_GAS: (Grade.LOW,),
    Check.FIVE_POINT: tuple(Grade),
}

AFTER_FAILURE = {
    Check.LOW_GAS: (Check.SPAN, Check.RESPONSE),
    Check.COAST_DOWN: (Check.PARASITIC,),
}
# A span changes what the analyzer reads, so it voids these before it is even judged.
WITH_SPAN = (Check.RESPONSE, Check.LOW_GAS)

AFTER_REPAIR = {
    Part.SAMPLE_LINE: (Check.LEAK,),
    Part.GAS_BENCH: (Check.LEAK, Check.RESPONSE, Check.LOW_GAS, Check.FIVE_POINT),
    Part.WEATHER_SENSORS: (Check.WEATHER,),
    Part.FLOW_METER: (Check.FLOW_METER,),
    Part.ROLLERS: ROLLER_CHECKS,
    Part.LOAD_CELL: (Check.FORCE, Check.COAST_DOWN, Check.LOAD_ACCURACY),
    Part.SPEED_SENSOR: (Check.SPEED, *ROLLER_CHECKS),
}
AFTER_CHANGE = {
    Device.ANALYZER: (*AFTER_REPAIR[Part.GAS_BENCH], Check.WEATHER),
    Device.DYNO: DYNO_CHECKS,
    Device.FLOW_METER: (Check.FLOW_METER,),
}
# Any other constant counts as a change of the whole instrument.
AFTER_NEW_CONSTANT = {"pef": (Check.LOW_GAS, Check.FIVE_POINT), "inertia_kg": ROLLER_CHECKS}


def device_of(check: Check) -> Device:
    if check in DYNO_CHECKS:
        return Device.DYNO
    return Device.FLOW_METER if check is Check.FLOW_METER else Device.ANALYZER


def dependants(check: Check) -> Tests:
    """The zero check locks nothing, because every test must pass one of its own."""
    if check is Check.ZERO:
        return frozenset()
    return LOADED if check is Check.WEATHER else NEEDS_DEVICE[device_of(check)]


def failed_for(check: Check, points: Iterable[Point]) -> Tests:
    """The tests that these results do not prove. The idle test has no use for NO."""
    failed = [point for point in points if not point.passed]
    if not failed:
        return frozenset()
    no_alone = all("no_ppm" in (point.quantity, point.at) for point in failed)
    return dependants(check) & LOADED if no_alone else dependants(check)
