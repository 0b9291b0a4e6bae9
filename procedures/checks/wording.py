"""What people call the checks and their parts, and what to do when one fails."""

from procedures.checks.names import Check, Device, Grade, Part
from procedures.checks.points import Bound, Point, exact
from procedures.messages import Message

CHECKS = {
    Check.WARM_UP: Message("Analyzer warm-up"),
    Check.LEAK: Message("Leak check"),
    Check.ZERO: Message("Zero, air and hang-up"),
    Check.SPAN: Message("Span"),
    Check.RESPONSE: Message("Response time"),
    Check.LOW_GAS: Message("Low-gas check"),
    Check.FIVE_POINT: Message("Five-point gas check"),
    Check.WEATHER: Message("Weather sensors"),
    Check.FLOW_METER: Message("Flow meter check"),
    Check.FORCE: Message("Force, by weights"),
    Check.SPEED: Message("Speed, by tachometer"),
    Check.PARASITIC: Message("Parasitic loss"),
    Check.COAST_DOWN: Message("Loaded coast-down"),
    Check.LOAD_ACCURACY: Message("Load accuracy"),
}

REMEDIES = {
    Check.WARM_UP: Message("Switch the analyzer off and on. If it stays cold, call service."),
    Check.LEAK: Message("Tighten or replace the probe, the hose and the filter bowls."),
    Check.ZERO: Message("Air the lane, change the filters and clean the probe."),
    Check.SPAN: Message(
        "Look at the bottle's pressure. If it is good, have the analyzer repaired."
    ),
    Check.RESPONSE: Message("Change the filters, and the NO or O2 cell if that is the slow one."),
    Check.LOW_GAS: Message("Span the analyzer."),
    Check.FIVE_POINT: Message("Span the analyzer. If that does not help, have it repaired."),
    Check.WEATHER: Message("Put the reference beside the sensors. If they differ, call service."),
    Check.FLOW_METER: Message("Clear the flow meter's hose and inlet, and look at its O2 cell."),
    Check.FORCE: Message("Have the load cell and its amplifier adjusted or replaced."),
    Check.SPEED: Message("Have the speed sensor and the rollers' diameter looked at."),
    Check.PARASITIC: Message("Have the bearings, the belt and the lift looked at for drag."),
    Check.COAST_DOWN: Message("Measure the parasitic loss anew, and check the force with weights."),
    Check.LOAD_ACCURACY: Message("Check the force with weights. If it is right, call service."),
}

DEVICES = {
    Device.ANALYZER: Message("Gas analyzer"),
    Device.DYNO: Message("Dynamometer"),
    Device.FLOW_METER: Message("Flow meter"),
}

GRADES = {
    Grade.ZERO: Message("Zero gas"),
    Grade.LOW: Message("Low gas"),
    Grade.MID_LOW: Message("Mid-low gas"),
    Grade.MID_HIGH: Message("Mid-high gas"),
    Grade.HIGH: Message("High gas"),
}

PARTS = {
    Part.SAMPLE_LINE: Message("Probe, hose or filters"),
    Part.GAS_BENCH: Message("Gas bench or cells"),
    Part.WEATHER_SENSORS: CHECKS[Check.WEATHER],
    Part.FLOW_METER: DEVICES[Device.FLOW_METER],
    Part.ROLLERS: Message("Rollers, bearings or brake"),
    Part.LOAD_CELL: Message("Load cell"),
    Part.SPEED_SENSOR: Message("Speed sensor"),
}

# Each quantity's name and unit.
QUANTITIES: dict[str, tuple[Message, str]] = {
    "propane_ppm": (Message("Propane"), "ppm"),
    "hc_ppm": (Message("HC"), "ppm"),
    "co_pct": (Message("CO"), "%"),
    "co2_pct": (Message("CO2"), "%"),
    "no_ppm": (Message("NO"), "ppm"),
    "o2_pct": (Message("O2"), "%"),
    "t90_s": (Message("T90"), "s"),
    "time_s": (Message("Time taken"), "s"),
    "loss_kw": (Message("Power lost"), "kW"),
    "force_n": (Message("Force at the rollers"), "N"),
    "speed_kmh": (Message("Roller speed"), "km/h"),
    "flow_std_lps": (Message("Free flow"), "L/s"),
    "ambient_c": (Message("Air temperature"), "°C"),
    "humidity_pct": (Message("Air humidity"), "%"),
    "pressure_kpa": (Message("Air pressure"), "kPa"),
    "tightness": (Message("Tightness"), ""),
    "zeroing": (Message("Zero setting"), ""),
    "spanning": (Message("Span setting"), ""),
    "meter_status": (Message("The meter's own status"), ""),
}

_PLACES = {
    "ambient": Message("in ambient air"),
    "tare": Message("tare"),
    "hang_up": Message("through the probe"),
    **{grade.value: name for grade, name in GRADES.items()},
    **{quantity: name for quantity, (name, _) in QUANTITIES.items()},
}


def point_name(point: Point) -> Message:
    quantity = QUANTITIES[point.quantity][0]
    if not point.at:
        return quantity
    place = _PLACES.get(point.at, point.at)
    return Message("%(quantity)s (%(place)s)", {"quantity": quantity, "place": place})


def figures(point: Point) -> tuple[Message | str, str, str]:
    """A point's reading, its reference, and what is allowed, each with its unit."""
    unit = QUANTITIES[point.quantity][1]
    if not unit:
        return Message("good") if point.passed else Message("faulty"), "", ""
    reading, target = (f"{value + 0.0:g} {unit}" for value in (point.reading, point.target))
    if point.bound is Bound.WITHIN:
        return reading, target, f"±{point.allowed:.4g} {unit}"
    sign = "<" if point.bound is Bound.UNDER else "≤"
    top = exact(point.target) + exact(point.allowed)
    return reading, target if point.target else "", f"{sign} {float(top):g} {unit}"
