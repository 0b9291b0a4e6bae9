"""The touchscreen's own names for things. Those that reports share are in `procedures.labels`."""

from procedures.messages import Message
from procedures.vehicle import Drive
from station.records.inspection import PlateColour

FAULTS = {
    "probe-out": Message("Probe falls out"),
    "stall": Message("Engine stalls"),
    "off-speed": Message("Driver off speed"),
    "low-flow": Message("Sample line blocked"),
    "estop": Message("Emergency stop pressed"),
    "analyzer-silent": Message("Analyzer goes silent"),
    "dyno-silent": Message("Dynamometer goes silent"),
    "flow-meter-silent": Message("Flow meter goes silent"),
    "line-noise": Message("Noise on a cable"),
}
# Each simulated car's name, and what its test will show.
CARS = {
    "clean": (Message("Clean car"), Message("Passes at once")),
    "marginal": (Message("Marginal car"), Message("Passes, but only just")),
    "worn-catalyst": (Message("Worn catalyst"), Message("Fails both modes")),
    "gross": (Message("Gross polluter"), Message("Fails at once")),
    "lamp-on": (Message("Fault lamp on"), Message("Fails the OBD check")),
    "not-ready": (Message("Codes just cleared"), Message("OBD is not ready")),
    "all-wheel-drive": (Message("All-wheel drive"), Message("Takes the idle test")),
    "motorcycle": (Message("Motorcycle"), Message("Is measured, but has no limits")),
}
# Short, since they stand side by side under "Driven wheels".
DRIVES = {
    Drive.FRONT: Message("Front"),
    Drive.REAR: Message("Rear"),
    Drive.PERMANENT_ALL: Message("All, permanently"),
}
PLATE_COLOURS = {
    PlateColour.BLUE: Message("Blue"),
    PlateColour.YELLOW: Message("Yellow"),
    PlateColour.GREEN: Message("Green"),
    PlateColour.WHITE: Message("White"),
    PlateColour.BLACK: Message("Black"),
}
# The panel has no Chinese input method, so the usual reasons are offered ready-made.
CHANGE_REASONS = (
    Message("Traction control cannot be turned off"),
    Message("Not safe on the rollers"),
    Message("The maker states a lambda range"),
    Message("Ordered by the authority"),
)
