"""The dynamometer's mechanics: rollers, eddy-current brake, spin-up motor, sensors and relay.

The state is brought up to the clock whenever it is touched, so a command takes effect at the very
moment it is given, at no cost while nobody looks.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from math import exp, inf, sqrt
from random import Random

KMH_PER_MS = 3.6
MAX_STEP_S = 0.035
RELAY_HOLD_S = 0.5
LOAD_CELL_FILTER_S = 0.01
MOTOR_PULL_MS2 = 1.5
MOTOR_FREE_KMH = 96.0
MOTOR_SLIP_KMH = 12.0  # the motor's pull fades over this much below its free speed


@dataclass(frozen=True, kw_only=True)
class Plant:
    """A model with assumed constants, not a measured brake."""

    inertia_kg: float
    peak_n: float
    peak_kmh: float = 35.0
    coil_time_s: float = 0.25
    loss_n: tuple[float, float, float]  # a + b v + c v^2, with v in km/h
    load_cell_noise_n: float

    def full_brake_n(self, speed_kmh: float) -> float:
        """The cold brake's force at full current."""
        x = speed_kmh / self.peak_kmh
        return self.peak_n * 2 * x / (1 + x * x)


# Its loss is within 0.02 kW of a real lane's coast-downs from 16 to 50 km/h.
REFERENCE = Plant(inertia_kg=911, peak_n=4000, loss_n=(92.3, 0, 0.0137), load_cell_noise_n=3)
MOTORCYCLE = Plant(inertia_kg=150, peak_n=1200, loss_n=(14, 0.05, 0.003), load_cell_noise_n=1)


class Rollers:
    """Brake and motor get their power through the watchdog relay and the emergency stop."""

    def __init__(self, plant: Plant, now: Callable[[], float], noise: Random) -> None:
        self.plant = plant
        self.fade = 1.0  # 1.0 cold, 0.8 hot
        self.drag_n = 0.0  # of a bad bearing
        self.weights_n = 0.0  # dead weights on the load cell's arm
        self.load_cell_scale = 1.0
        self.load_cell_stuck_n: float | None = None  # 0 is a dead one
        self.speed_sensor_scale = 1.0  # 0 is a dead one
        self.estop_at_s: float | None = None  # when it was last pressed
        self.released_at_s: float | None = None  # when the coil was last told to go from on to off
        self._now = now
        self._noise = noise
        self._at_s = now()
        self._speed_ms = 0.0
        self._acceleration_ms2 = 0.0
        self._sensed_m = 0.0
        self._held = False
        self._traction_n = 0.0
        self._duty = 0.0
        self._late_duties: deque[tuple[float, float]] = deque()
        self._current = 0.0
        self._brake_n = 0.0
        self._load_cell_n = 0.0
        self._motor_on = False
        self._relay_opens_s = -inf
        self._estop = False

    # What is true.

    @property
    def speed_kmh(self) -> float:
        self._advance()
        return self._speed_ms * KMH_PER_MS

    @property
    def brake_n(self) -> float:
        self._advance()
        return self._brake_n

    @property
    def current(self) -> float:
        """The coil's, from 0 to 1."""
        self._advance()
        return self._current

    @property
    def duty(self) -> float:
        """What the coil's supply was last told, whether or not it has power."""
        return self._late_duties[-1][1] if self._late_duties else self._duty

    @property
    def relay_closed(self) -> bool:
        return self._now() < self._relay_opens_s

    @property
    def motor_running(self) -> bool:
        return self._motor_on and self.relay_closed and not self._estop

    @property
    def loss_n(self) -> tuple[float, float, float]:
        """The parasitic loss as it is today, as in `Plant.loss_n`."""
        a, b, c = self.plant.loss_n
        return a + self.drag_n, b, c

    # What the sensors say.

    def load_cell_n(self) -> float:
        if self.load_cell_stuck_n is not None:
            return self.load_cell_stuck_n
        self._advance()
        force_n = (self._load_cell_n + self.weights_n) * self.load_cell_scale
        return self._noise.gauss(force_n, self.plant.load_cell_noise_n)

    def sensed_kmh(self) -> float:
        return self.speed_kmh * self.speed_sensor_scale

    def pulses(self, pitch_m: float) -> tuple[int, float]:
        """The count of pulses `pitch_m` apart, and the time of the last (`-inf` once at rest).

        Both are of one reading of the clock: a busy machine may pause this process between two.
        """
        self._advance()
        count, beyond_m = divmod(self._sensed_m, pitch_m)
        scale = self.speed_sensor_scale
        now_ms = self._speed_ms * scale
        then_ms = sqrt(max(0.0, now_ms**2 - 2 * self._acceleration_ms2 * scale * beyond_m))
        age_s = 2 * beyond_m / (now_ms + then_ms) if now_ms + then_ms else inf
        return int(count), self._at_s - age_s

    # What acts on it.

    def set_duty(self, duty: float, late_s: float = 0.0) -> None:
        self._advance()
        if self.duty and not duty:
            self.released_at_s = self._at_s
        if late_s:
            self._late_duties.append((self._at_s + late_s, duty))
        else:
            self._duty = duty

    def set_motor(self, on: bool) -> None:
        self._advance()
        self._motor_on = on

    def set_traction(self, force_n: float) -> None:
        """The push of a vehicle's tyres; its own brakes make it negative."""
        self._advance()
        self._traction_n = force_n

    def set_estop(self, pressed: bool) -> None:
        self._advance()
        if pressed and not self._estop:
            self.estop_at_s = self._at_s
        self._estop = pressed

    def heartbeat(self) -> None:
        """An edge at the watchdog relay."""
        self._advance()
        self._relay_opens_s = self._at_s + RELAY_HOLD_S

    def hold(self, speed_kmh: float | None) -> None:
        """Turn at this speed whatever the load, as on a test bed. `None` lets go."""
        self._advance()
        self._held = speed_kmh is not None
        if speed_kmh is not None:
            self._speed_ms = speed_kmh / KMH_PER_MS

    def _advance(self) -> None:
        now_s = self._now()
        late = self._late_duties
        while self._at_s < now_s:
            while late and late[0][0] <= self._at_s:
                self._duty = late.popleft()[1]
            until_s = min(now_s, self._at_s + MAX_STEP_S, late[0][0] if late else inf)
            powered = self._at_s < self._relay_opens_s and not self._estop
            if powered and self._relay_opens_s < until_s:
                until_s = self._relay_opens_s
            if powered or self._speed_ms or self._current or self._traction_n > 0:
                self._step(until_s - self._at_s, powered)
            else:
                self._brake_n = self._load_cell_n = self._acceleration_ms2 = 0.0
            self._at_s = until_s

    def _step(self, step_s: float, powered: bool) -> None:
        plant, was_ms, was_n = self.plant, self._speed_ms, self._brake_n
        duty = self._duty if powered else 0.0
        current = duty + (self._current - duty) * exp(-step_s / plant.coil_time_s)
        self._current = current if current > 1e-6 or duty else 0.0
        speed_kmh = max(0.0, was_ms + self._acceleration_ms2 * step_s) * KMH_PER_MS
        brake_n = self._brake_n = plant.full_brake_n(speed_kmh) * current * current * self.fade

        a, b, c = plant.loss_n
        loss_n = a + self.drag_n + (b + c * speed_kmh) * speed_kmh
        pull_ms2 = (self._traction_n - loss_n - (was_n + brake_n) / 2) / plant.inertia_kg
        if powered and self._motor_on:
            pull_ms2 += MOTOR_PULL_MS2 * min(1.0, (MOTOR_FREE_KMH - speed_kmh) / MOTOR_SLIP_KMH)
        if self._held:
            pull_ms2 = 0.0
        self._speed_ms = max(0.0, was_ms + pull_ms2 * step_s)
        self._acceleration_ms2 = pull_ms2 if self._speed_ms else 0.0
        self._sensed_m += (was_ms + self._speed_ms) / 2 * step_s * self.speed_sensor_scale

        # The exact answer of a first-order filter to a force that changed evenly over the step.
        kept = exp(-step_s / LOAD_CELL_FILTER_S)
        lag_n = (brake_n - was_n) * LOAD_CELL_FILTER_S / step_s * (1 - kept)
        self._load_cell_n = brake_n - lag_n + (self._load_cell_n - was_n) * kept
