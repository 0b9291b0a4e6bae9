"""What the machinery needs of a dynamometer."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Protocol

from hw.instrument import Instrument
from hw.pins import Pins


@dataclass(frozen=True, slots=True)
class RawRollers:
    """Before any calibration."""

    at_s: float
    speed_kmh: float
    brake_n: float


class Brake(Enum):
    RELEASED = auto()
    FORCE = auto()
    POWER = auto()  # a force that is to follow the speed so as to keep its power
    TEST = auto()  # on rollers that seem to stand: draw force out of any that turn


class Lift(Enum):
    STAY = auto()
    UP = auto()
    DOWN = auto()


@dataclass(slots=True)
class Orders:
    """The default is the safe state."""

    brake: Brake = Brake.RELEASED
    brake_n: float = 0.0  # as the load cell is to read it, raw
    motor: bool = False
    lift: Lift = Lift.STAY


class Dyno(Instrument, Protocol):
    stale_s: float  # how long it may go without a reading
    brake_test_s: float  # how long its brake needs to reach full current
    wants_power: bool  # the watchdog relay is to feed the brake and the motor
    disobeys: bool  # its readings show that the brake does not do as told

    def open(self, pins: Pins) -> None:
        """Raises `InstrumentError`."""

    def read(self, now_s: float) -> RawRollers | None:
        """The newest reading, if there has been one since the last call."""

    def drive(self, now_s: float, orders: Orders) -> None:
        """Called at every tick."""

    def close(self) -> None: ...

    async def release_from_cold(self) -> None:
        """Without `open`: release the brake and stop the motor, or raise `InstrumentError`."""
