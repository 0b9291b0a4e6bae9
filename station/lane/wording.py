"""The sequence's prompts, and the hardware's and the clock's codes, in words."""

from hw.instrument import Health, LinkState
from hw.machinery import Trip, Waiting
from procedures.machine import Setup
from procedures.messages import Message
from procedures.results import ProcedureName
from procedures.vehicle import Category
from station.api.state import Phase
from station.lane.clock import NEVER_SET, WENT_BACKWARDS

INSTRUMENTS = {
    "analyzer": Message("Gas analyzer"),
    "dyno": Message("Dynamometer"),
    "flow_meter": Message("Flow meter"),
    "obd": Message("OBD adapter"),
}
WAITING = {
    Waiting.START_BUTTON: Message("Stand clear, and press the start button."),
    Waiting.ROLLERS_STOPPED: Message("Let the rollers come to a stop."),
    Waiting.SPEED_PROOF: Message(
        "The speed sensor was lost. Once it is mended, turn the rollers faster than 5 km/h."
    ),
    Waiting.DYNO: Message("Waiting for the dynamometer to answer."),
    Waiting.NO_VEHICLE: Message("Clear the rollers: the beam is broken."),
    Waiting.GUARD_CLOSED: Message("Close the guards."),
}
TRIPS = {
    Trip.ESTOP: Message("Emergency stop. Make the lane safe, then release the red button."),
    Trip.OVERSPEED: Message("The rollers turned too fast. Let them slow down."),
    Trip.OVERLOAD: Message("The brake was overloaded. Check the load cell and the brake's supply."),
    Trip.SPEED_SENSOR: Message(
        "The speed sensor was lost, so the rollers may still be turning. Check it and its cable."
    ),
    Trip.CONTROL_STALLED: Message("The brake's control fell behind. If it recurs, call service."),
    Trip.DYNO_SILENT: Message("The dynamometer stopped answering. Check its power and its cable."),
}
DOUBTS = {
    NEVER_SET: Message("The clock has not been set. A supervisor should set it."),
    WENT_BACKWARDS: Message("The clock has gone backwards. A supervisor should set it."),
}
AGED_CELLS = {
    "o2": Message("The analyzer's O2 cell is worn out. Have it replaced."),
    "no": Message("The analyzer's NO cell is worn out. Have it replaced."),
}
_BUTTON = {
    Phase.LOWER_LIFT: Message("Stand clear, and press the start button to lower the lift."),
    Phase.RAISE_LIFT: Message(
        "Remove the probe and the restraints, then press the start button to raise the lift."
    ),
}
_MOVING = {
    Phase.LOWER_LIFT: Message("The lift is going down. Stand clear."),
    Phase.RAISE_LIFT: Message("The lift is going up. Stand clear."),
}


def machinery_prompt(phase: Phase, waiting: Waiting | None) -> Message | None:
    """For the phases in which the lane waits on the machinery."""
    if phase is Phase.COAST:
        return WAITING[waiting or Waiting.ROLLERS_STOPPED]
    if phase not in _BUTTON:
        return None
    if waiting is Waiting.START_BUTTON:
        return _BUTTON[phase]
    return WAITING[waiting] if waiting else _MOVING[phase]


def probe_prompt(setup: Setup) -> Message:
    depth_mm = 250 if setup.vehicle.category is Category.MOTORCYCLE else 400
    if setup.procedure is ProcedureName.TRANSIENT:
        return Message(
            "Start the engine. Put the probe %(depth)s mm into the tailpipe, and fit the cone.",
            {"depth": depth_mm},
        )
    return Message(
        "Start the engine, and put the probe %(depth)s mm into the tailpipe.", {"depth": depth_mm}
    )


def link_problem(role: str, health: Health) -> Message | None:
    values: dict[str, str | int | float | Message] = {"instrument": INSTRUMENTS[role]}
    if health.state is LinkState.UNPLUGGED:
        return Message("%(instrument)s: unplugged. Plug its USB adapter in again.", values)
    if health.state is LinkState.SILENT:
        return Message("%(instrument)s: no answer. Check its power and its cable.", values)
    return None
