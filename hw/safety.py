"""When the machinery must stop, and when the rollers may be believed to stand.

It knows no procedure and drives nothing: `hw.machinery` asks it at every tick, and obeys.
"""

import math
from enum import StrEnum

from hw.instrument import InstrumentError
from hw.load import STOPPED_KMH
from hw.readings import RollerReading

# Shorter than the watchdog relay's 0.5 s, so that the relay never drops unnoticed.
STALLED_S = 0.3
OVERLOAD_S = 0.1
REST_S = 3.0
# A reading older than this says nothing about whether the rollers stand now.
FRESH_S = 0.3
# 15 m/s2: more than the full brake and a vehicle's locked wheels can do together.
MAX_SLOWING_KMH_PER_S = 54.0
# The last pulses of a hard stop are far apart, so the reading ends with a small step.
LAST_STEP_KMH = 4.0
PROOF_KMH = 5.0
MOTOR_MUST_TURN_S = 3.0


class Trip(StrEnum):
    ESTOP = "estop"
    OVERSPEED = "overspeed"
    OVERLOAD = "overload"
    SPEED_SENSOR = "speed_sensor"
    CONTROL_STALLED = "control_stalled"
    DYNO_SILENT = "dyno_silent"  # speed or force is stale, or the brake does not obey


class Tripped(InstrumentError):
    def __init__(self, trip: Trip) -> None:
        super().__init__(f"the machinery has tripped ({trip}): clear the cause and acknowledge")
        self.trip = trip


class Safety:
    def __init__(self, trip_speed_kmh: float, trip_force_n: float, stale_s: float) -> None:
        self.trip: Trip | None = None  # the first cause, until it is acknowledged
        self.speed_trusted = True  # lost with the pulses, regained when they are seen again
        self._trip_speed_kmh = trip_speed_kmh
        self._trip_force_n = trip_force_n
        self._stale_s = stale_s
        self._estop = False
        self._read_s = self._checked_s = -math.inf
        self._speed_kmh = self._slowest_possible_kmh = 0.0
        self._turned_s = self._force_fine_s = self._motor_off_s = 0.0

    def latch(self, trip: Trip) -> None:
        self.trip = self.trip or trip
        if trip is Trip.SPEED_SENSOR:
            self.speed_trusted = False

    def acknowledge(self) -> bool:
        """Whether the trip is gone. It stays while its cause does."""
        if not self._estop and self._speed_kmh <= self._trip_speed_kmh:
            self.trip = None
        return self.trip is None

    def observe(self, reading: RollerReading, *, powered: bool) -> None:
        at_s, speed_kmh = reading.at_s, reading.speed_kmh
        gap_s, self._read_s, self._speed_kmh = at_s - self._read_s, at_s, speed_kmh
        turning = speed_kmh >= STOPPED_KMH
        if turning or gap_s > FRESH_S:
            self._turned_s = at_s
        if speed_kmh > self._trip_speed_kmh:
            self.latch(Trip.OVERSPEED)

        # Dead weights on a standing, unpowered brake are no overload.
        if abs(reading.brake_n) <= self._trip_force_n or not (turning or powered):
            self._force_fine_s = at_s
        elif at_s - self._force_fine_s >= OVERLOAD_S:
            self.latch(Trip.OVERLOAD)

        slowest_kmh = self._slowest_possible_kmh - MAX_SLOWING_KMH_PER_S * gap_s
        if speed_kmh < slowest_kmh - LAST_STEP_KMH:
            self.latch(Trip.SPEED_SENSOR)
            slowest_kmh = 0.0
        elif speed_kmh > PROOF_KMH:
            self.speed_trusted = True
        self._slowest_possible_kmh = max(speed_kmh, slowest_kmh)

    def check(self, now_s: float, *, estop: bool, active: bool, motor: bool) -> None:
        """`active`: since the last check the brake, the motor or the lift has been driven."""
        self._estop = estop
        if estop:
            self.latch(Trip.ESTOP)
        if active and now_s - self._checked_s > STALLED_S:
            self.latch(Trip.CONTROL_STALLED)
        self._checked_s = now_s

        # A dynamometer that is switched off at rest is no danger: the idle test can still run.
        if now_s - self._read_s > self._stale_s:
            if active or self._speed_kmh >= STOPPED_KMH:
                self.latch(Trip.DYNO_SILENT)
            self._speed_kmh = 0.0

        if not motor:
            self._motor_off_s = now_s
        elif now_s - max(self._motor_off_s, self._turned_s) > MOTOR_MUST_TURN_S:
            self.latch(Trip.SPEED_SENSOR)

    def is_fresh(self, now_s: float) -> bool:
        return now_s - self._read_s <= FRESH_S

    def at_rest(self, now_s: float) -> bool:
        """A trusted sensor has read under 0.5 km/h, without a break, for the last 3 s."""
        stood_s = self._read_s - self._turned_s
        return self.speed_trusted and self.is_fresh(now_s) and stood_s >= REST_S
