"""What can go wrong during a test."""

from enum import StrEnum

from hw.sim.bench import Probe
from hw.sim.lane import SimLane

NOISE_BURST_S = 0.5


class Fault(StrEnum):
    PROBE_OUT = "probe-out"
    STALL = "stall"
    OFF_SPEED = "off-speed"
    LOW_FLOW = "low-flow"
    ESTOP = "estop"
    ANALYZER_SILENT = "analyzer-silent"
    DYNO_SILENT = "dyno-silent"
    FLOW_METER_SILENT = "flow-meter-silent"
    LINE_NOISE = "line-noise"


SILENCED = {
    Fault.ANALYZER_SILENT: "analyzer",
    Fault.DYNO_SILENT: "dyno",
    Fault.FLOW_METER_SILENT: "flow_meter",
}


def set_fault(lane: SimLane, fault: Fault, on: bool = True) -> None:
    """Start a fault, or end it. Line noise is one burst, and ends by itself."""
    if fault in SILENCED:
        _silence(lane, SILENCED[fault], on)
    elif fault is Fault.PROBE_OUT and on:
        lane.bench.probe = Probe.IN_AIR
    elif fault is Fault.STALL and lane.vehicle:
        lane.vehicle.running = not on
    elif fault is Fault.OFF_SPEED and lane.vehicle:
        lane.vehicle.driver.careless = on
    elif fault is Fault.LOW_FLOW:
        lane.bench.blocked = on
    elif fault is Fault.ESTOP:
        lane.panel.set("estop_pressed", on)
    elif fault is Fault.LINE_NOISE and on:
        for cable in lane.cables.values():
            cable.disturb(NOISE_BURST_S)


def _silence(lane: SimLane, role: str, silent: bool) -> None:
    if role in lane.cables:
        lane.cables[role].silent = silent
    elif role == "dyno" and lane.adc:
        lane.adc.connected = not silent
