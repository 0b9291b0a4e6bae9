"""What the instruments measure. `at_s` is the event loop's monotonic time."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class GasReading:
    at_s: float
    hc_ppm: float
    co_pct: float
    co2_pct: float
    o2_pct: float
    no_ppm: float
    rpm: float
    oil_c: float
    ambient_c: float
    humidity_pct: float
    pressure_kpa: float
    own_lambda: float  # the analyzer's own figure, used only to cross-check the driver
    low_flow: bool


@dataclass(frozen=True, slots=True)
class RollerReading:
    at_s: float
    speed_kmh: float  # calibrated
    brake_n: float  # the load cell, calibrated
    force_n: float  # the total: brake and parasitic loss


@dataclass(frozen=True, slots=True)
class FlowReading:
    at_s: float
    flow_std_lps: float  # at 273.15 K and 101.325 kPa
    o2_pct: float
    fault: bool  # the meter reports a pressure or temperature fault, or is still warming


@dataclass(frozen=True, slots=True)
class EngineReading:
    """From the vehicle's OBD port. `None` where the vehicle does not say."""

    at_s: float
    rpm: float | None
    coolant_c: float | None
