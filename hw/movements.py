"""The lift's and the motor's sequences, with their interlocks.

Each is a generator that the machinery steps once a tick, right after the safety checks, so that
nothing is ever decided on older facts. Closing one, as a trip does, stops what it has started.
"""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from enum import StrEnum

from hw.dynos.dyno import Dyno, Lift
from hw.instrument import InstrumentError
from hw.load import STOPPED_KMH, SpeedHold
from hw.safety import PROOF_KMH, Safety, Trip
from hw.settings import DynoSettings

# One reading of a pressed button may be interference.
PRESS_S = 0.04
HORN_S = 1.0
COIL_FADES_S = 2.0
SPIN_UP_LIMIT_S = 120.0
STEADY_KMH, STEADY_S = 0.15, 4.0
# The least force that tells of turning rollers: a share of the trip force, clear of the noise.
TELLING_SHARE, TELLING_MIN_N = 0.01, 20.0
# A rising lift jolts the frame, and may nudge the rollers.
TELLING_WHILE_RISING = 4


class Waiting(StrEnum):
    START_BUTTON = "start_button"
    ROLLERS_STOPPED = "rollers_stopped"
    SPEED_PROOF = "speed_proof"  # after a loss of pulses: the rollers must be seen to turn again
    DYNO = "dyno"  # its readings are missing
    NO_VEHICLE = "no_vehicle"
    GUARD_CLOSED = "guard_closed"


Steps = Generator[Waiting | None, None, None]


@dataclass(slots=True)
class Facts:
    """The lane at this tick."""

    now_s: float = 0.0
    speed_kmh: float = 0.0
    brake_n: float = 0.0
    loaded_s: float = -math.inf  # when the brake was last driven
    start_pressed: bool = False
    guard_closed: bool = False
    vehicle_present: bool = False


class Movements:
    def __init__(self, settings: DynoSettings, dyno: Dyno, safety: Safety, facts: Facts) -> None:
        self.lift_up: bool | None = None  # None: not known
        self.lift = Lift.STAY
        self.motor = False
        self.horn = False
        self.raising = False  # no load may be asked for
        self.test_n: float | None = None
        self.hold_n: float | None = None
        self._settings = settings
        self._dyno = dyno
        self._safety = safety
        self._facts = facts
        self._telling_n = max(TELLING_MIN_N, TELLING_SHARE * settings.trip_force_n)
        self._may_spin = False

    def watch(self) -> None:
        """A press covers further spin-ups only while the rollers turn and nothing has changed."""
        if self._may_spin:
            running = self.horn or self.motor or self._facts.speed_kmh > PROOF_KMH
            self._may_spin = running and not self._safety.trip and not self._motor_obstacle()

    def stop(self) -> None:
        self.lift = Lift.STAY
        self.motor = self.horn = self.raising = False
        self.test_n = self.hold_n = None

    def come_to_rest(self) -> Steps:
        while obstacle := self._rest_obstacle():
            yield obstacle

    def lower_lift(self) -> Steps:
        if self.lift_up is not False:
            yield from self._press(self._dyno_obstacle)
            yield from self._lower()

    def raise_lift(self) -> Steps:
        self.raising = True
        while not self.lift_up:
            yield from self._press(self._lift_obstacle)
            self.horn = True
            unloaded_n = self._facts.brake_n
            if (yield from self._test_brake(unloaded_n)):
                yield from self._rise(unloaded_n)
            self.horn, self.test_n = False, None

    def spin_up(self, speed_kmh: float) -> Steps:
        """The motor stops if a guard opens or the beam breaks, and then needs another press."""
        while True:
            yield from self._start_motor()
            give_up_s = self._facts.now_s + SPIN_UP_LIMIT_S
            while self._may_spin:
                if self._facts.speed_kmh >= speed_kmh:
                    return
                if self._facts.now_s > give_up_s:
                    raise InstrumentError(f"the motor does not reach {speed_kmh:g} km/h")
                yield None
            self.motor = False

    def hold_speed(self, speed_kmh: float, on_steady: Callable[[], None]) -> Steps:
        """Until closed, the brake holds the speed against the motor."""
        facts, settings = self._facts, self._settings
        yield from self._start_motor()
        hold = SpeedHold(speed_kmh, settings.inertia_kg, settings.trip_force_n)
        before_s = unsteady_s = steady_s = facts.now_s
        while self._may_spin:
            self.hold_n = hold.force_n(facts.speed_kmh, facts.now_s - before_s)
            before_s = facts.now_s
            if abs(facts.speed_kmh - speed_kmh) > STEADY_KMH:
                unsteady_s = facts.now_s
            elif facts.now_s - unsteady_s >= STEADY_S:
                steady_s = facts.now_s
                on_steady()
            if facts.now_s - steady_s > SPIN_UP_LIMIT_S:
                raise InstrumentError(f"the rollers do not settle at {speed_kmh:g} km/h")
            yield None
        raise InstrumentError("the motor was stopped: a guard opened, or the beam was broken")

    def _start_motor(self) -> Steps:
        if self.lift_up is not False:
            raise InstrumentError("the motor runs only with the lift down")
        while not self._may_spin:
            yield from self._press(self._motor_obstacle)
            self.horn = self._may_spin = True
            yield from self._during(HORN_S)
            self.horn = False
        self.motor = True

    def _test_brake(self, unloaded_n: float) -> Generator[None, None, bool]:
        """Whether the load cell agrees that the rollers stand.

        A sensor that died at rest reads zero for ever, and nothing about its reading is
        implausible. But an eddy-current brake makes force on turning rollers, and only on those.
        """
        facts = self._facts
        self.test_n = unloaded_n + 2 * TELLING_WHILE_RISING * self._telling_n
        unpowered_s = calm_s = facts.now_s
        while facts.now_s - unpowered_s < self._dyno.brake_test_s:
            yield None
            if self._rest_obstacle():
                return False
            if not self._dyno.wants_power:
                unpowered_s = facts.now_s
            if abs(facts.brake_n - unloaded_n) < self._telling_n:
                calm_s = facts.now_s
            elif facts.now_s - calm_s >= 0.05:
                self._safety.latch(Trip.SPEED_SENSOR)
                return False
        return calm_s == facts.now_s

    def _rise(self, unloaded_n: float) -> Steps:
        """The brake test goes on. If the rollers start to turn, the lift goes back down."""
        facts = self._facts
        self.lift, self.lift_up = Lift.UP, None
        for _ in self._during(self._settings.lift_travel_s):
            yield None
            pulling = abs(facts.brake_n - unloaded_n) > TELLING_WHILE_RISING * self._telling_n
            if pulling or facts.speed_kmh >= STOPPED_KMH or self._dyno_obstacle():
                self.test_n = None
                yield from self._lower()
                return
        self.lift, self.lift_up = Lift.STAY, True

    def _lower(self) -> Steps:
        """The motor relies on this, and there is no position switch.

        A board confirms no lift command, but it does confirm a load. So it is given one of zero,
        and the stroke is timed only once it has shown that it hears.
        """
        self.lift, self.lift_up, self.horn = Lift.DOWN, None, True
        yield None  # with the brake released, so that no earlier confirmation counts
        self.hold_n = 0.0
        from_s = self._facts.now_s
        while self._facts.now_s - from_s < self._settings.lift_travel_s:
            yield None
            if self._dyno_obstacle() or not self._dyno.wants_power:
                from_s = self._facts.now_s
        self.lift, self.lift_up, self.horn, self.hold_n = Lift.STAY, False, False, None

    def _press(self, obstacle: Callable[[], Waiting | None]) -> Steps:
        """A new press with nothing in the way. A button that is held or wedged starts nothing."""
        facts = self._facts
        released_s = math.inf
        pressed_s = None
        while True:
            waiting = obstacle()
            if waiting:
                released_s, pressed_s = math.inf, None
            elif not facts.start_pressed:
                released_s, pressed_s = facts.now_s, None
            elif pressed_s is not None and facts.now_s - pressed_s >= PRESS_S:
                return
            elif pressed_s is None and released_s < facts.now_s:
                pressed_s = facts.now_s
            yield waiting or Waiting.START_BUTTON

    def _during(self, length_s: float) -> Iterator[None]:
        end_s = self._facts.now_s + length_s
        while self._facts.now_s < end_s:
            yield

    def _dyno_obstacle(self) -> Waiting | None:
        return None if self._safety.is_fresh(self._facts.now_s) else Waiting.DYNO

    def _rest_obstacle(self) -> Waiting | None:
        if self._safety.at_rest(self._facts.now_s):
            return None
        trusted = self._safety.speed_trusted
        return self._dyno_obstacle() or (
            Waiting.ROLLERS_STOPPED if trusted else Waiting.SPEED_PROOF
        )

    def _lift_obstacle(self) -> Waiting | None:
        still_loaded = self._facts.now_s - self._facts.loaded_s < COIL_FADES_S
        return self._rest_obstacle() or (Waiting.ROLLERS_STOPPED if still_loaded else None)

    def _motor_obstacle(self) -> Waiting | None:
        if self._facts.vehicle_present:
            return Waiting.NO_VEHICLE
        if not self._facts.guard_closed:
            return Waiting.GUARD_CLOSED
        return self._dyno_obstacle()
