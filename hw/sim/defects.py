"""What goes wrong with equipment over time, unseen until a check finds it."""

from dataclasses import replace
from enum import StrEnum

from hw.sim.bench import RESPONSE_S
from hw.sim.lane import SimLane
from hw.sim.wander import share_per_tick


class Defect(StrEnum):
    LEAK = "leak"
    DRIFTED_CO = "drifted-co"
    DRIFTED_NO = "drifted-no"
    SLOW_NO_CELL = "slow-no-cell"
    DIRTY_LINE = "dirty-line"
    DAMP_HYGROMETER = "damp-hygrometer"
    DRAGGING_BEARING = "dragging-bearing"
    MIS_SCALED_LOAD_CELL = "mis-scaled-load-cell"
    WORN_ROLLERS = "worn-rollers"
    BLOCKED_FLOW_METER = "blocked-flow-meter"


def set_defect(lane: SimLane, defect: Defect, present: bool = True) -> None:
    """Give the lane a defect, or repair it."""
    bench, rollers = lane.bench, lane.rollers
    match defect:
        case Defect.LEAK:
            bench.leak = 0.12 if present else 0.0
        case Defect.DRIFTED_CO:
            bench.cells["co_pct"].gain = 0.86 if present else 1.0
        case Defect.DRIFTED_NO:
            bench.cells["no_ppm"].gain = 1.2 if present else 1.0
        case Defect.SLOW_NO_CELL:
            bench.cells["no_ppm"].share = share_per_tick(7.0 if present else RESPONSE_S.no_ppm)
        case Defect.DIRTY_LINE:
            bench.soot_ppm = 35.0 if present else 0.0
        case Defect.DAMP_HYGROMETER:
            humidity_pct = lane.weather.humidity_pct + (12 if present else 0)
            bench.weather = replace(lane.weather, humidity_pct=humidity_pct)
        case Defect.DRAGGING_BEARING:
            rollers.drag_n = 0.24 * rollers.plant.inertia_kg if present else 0.0
        case Defect.MIS_SCALED_LOAD_CELL:
            rollers.load_cell_scale = 1.15 if present else 1.0
        case Defect.WORN_ROLLERS:
            rollers.speed_sensor_scale = 1.015 if present else 1.0
        case Defect.BLOCKED_FLOW_METER if lane.flow_meter:
            lane.flow_meter.open_share = 0.7 if present else 1.0
