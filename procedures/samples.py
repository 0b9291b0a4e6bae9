"""One second of raw readings: the only thing a procedure ever sees of the lane."""

import msgspec


class Sample(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """The mean of one second's readings. `None` is not measured.

    A live lane leaves `mode` and `mode_t_s` empty and the procedure runs the clock. A trace file
    may carry the clock of the lane that recorded it.
    """

    t_s: int
    mode: str | None = None
    mode_t_s: int | None = None
    speed_kmh: float | None = None
    force_n: float | None = None  # the total, parasitic loss included
    demand_n: float | None = None  # what the force should be; only in an exported trace
    rpm: float | None = None
    oil_c: float | None = None  # oil or coolant
    hc_ppm: float | None = None  # as hexane
    co_pct: float | None = None
    co2_pct: float | None = None
    o2_pct: float | None = None
    no_ppm: float | None = None
    no2_ppm: float | None = None
    ambient_c: float | None = None
    humidity_pct: float | None = None
    pressure_kpa: float | None = None
    diluted_flow_std_lps: float | None = None
    diluted_o2_pct: float | None = None
    ambient_o2_pct: float | None = None
    low_flow: bool = False
    held: bool = False  # an instrument was silent, and its last value stands in
    event: str | None = None  # the code of what aborted the test
