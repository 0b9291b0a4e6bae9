"""The checks, and the things that they are done on and with."""

from enum import StrEnum


class Check(StrEnum):
    """In the order of running: a check comes after those whose results it needs."""

    WARM_UP = "warm-up"
    LEAK = "leak"
    ZERO = "zero"
    SPAN = "span"
    RESPONSE = "response"
    LOW_GAS = "low-gas"
    FIVE_POINT = "five-point"
    WEATHER = "weather"
    FLOW_METER = "flow-meter"
    FORCE = "force"
    SPEED = "speed"
    PARASITIC = "parasitic"
    COAST_DOWN = "coast-down"
    LOAD_ACCURACY = "load-accuracy"


class Device(StrEnum):
    """The instruments that measure, by their role in the lane."""

    ANALYZER = "analyzer"
    DYNO = "dyno"
    FLOW_METER = "flow_meter"


class Grade(StrEnum):
    """The bottles of reference gas."""

    ZERO = "zero"
    LOW = "low"
    MID_LOW = "mid_low"
    MID_HIGH = "mid_high"
    HIGH = "high"


class Part(StrEnum):
    """What a repair was done on."""

    SAMPLE_LINE = "sample_line"
    GAS_BENCH = "gas_bench"
    WEATHER_SENSORS = "weather_sensors"
    FLOW_METER = "flow_meter"
    ROLLERS = "rollers"
    LOAD_CELL = "load_cell"
    SPEED_SENSOR = "speed_sensor"
