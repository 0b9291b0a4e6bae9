"""The touchscreen's own names for things. Those that reports share are in `procedures.labels`."""

from procedures.messages import Message

FAULTS = {
    "probe-out": Message("Probe falls out"),
    "stall": Message("Engine stalls"),
    "off-speed": Message("Driver off speed"),
    "low-flow": Message("Sample line blocked"),
    "estop": Message("Emergency stop pressed"),
    "analyzer-silent": Message("Analyzer goes silent"),
    "dyno-silent": Message("Dynamometer goes silent"),
    "line-noise": Message("Noise on a cable"),
}
