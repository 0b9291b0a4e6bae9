"""From the load that a vehicle must feel to the force that the brake must supply."""

import math
from dataclasses import astuple, dataclass

KMH_PER_M_S = 3.6
RAMP_KMH = 5.0
# Constant power would ask for endless force at rest.
MIN_POWER_KMH = 5.0
# Under this the rollers stand, and have no loss.
STOPPED_KMH = 0.5
# How quickly the simulated inertia follows a change in acceleration.
INERTIA_RESPONSE_S = 0.08


@dataclass(frozen=True, kw_only=True, slots=True)
class Demand:
    """A total force, the dynamometer's own loss included. Its parts add up."""

    force_n: float = 0.0
    ramp_from_kmh: float = 0.0  # `force_n` comes in over the next 5 km/h
    drag_n_per_kmh2: float = 0.0
    inertia_kg: float | None = None  # the whole mass to simulate, the rollers' own included
    power_kw: float = 0.0

    def __post_init__(self) -> None:
        if not all(0 <= (value or 0) < math.inf for value in astuple(self)):
            raise ValueError(f"a load must be finite and not negative: {self}")

    def steady_n(self, speed_kmh: float) -> float:
        force_n = self.force_n
        if self.ramp_from_kmh:
            force_n *= min(1.0, max(0.0, (speed_kmh - self.ramp_from_kmh) / RAMP_KMH))
        if self.power_kw:
            force_n += 1000 * self.power_kw * KMH_PER_M_S / max(speed_kmh, MIN_POWER_KMH)
        return force_n + self.drag_n_per_kmh2 * speed_kmh * speed_kmh


@dataclass(frozen=True, kw_only=True, slots=True)
class Calibration:
    """What the equipment checks found. Nothing else may change a reading."""

    force_gain: float = 1.0
    force_offset_n: float = 0.0  # the raw reading with no load
    speed_gain: float = 1.0
    parasitic_n: tuple[float, float, float] = (0.0, 0.0, 0.0)  # a + b v + c v^2, v in km/h

    def __post_init__(self) -> None:
        # The trips work on calibrated readings, so no calibration may blind them.
        if not (0.5 <= self.force_gain <= 2 and 0.5 <= self.speed_gain <= 2):
            raise ValueError(f"a gain must lie between 0.5 and 2: {self}")
        if not all(map(math.isfinite, (self.force_offset_n, *self.parasitic_n))):
            raise ValueError(f"a calibration must be finite: {self}")

    def brake_n(self, raw_n: float) -> float:
        return (raw_n - self.force_offset_n) * self.force_gain

    def raw_n(self, brake_n: float) -> float:
        return brake_n / self.force_gain + self.force_offset_n

    def loss_n(self, speed_kmh: float) -> float:
        if speed_kmh < STOPPED_KMH:
            return 0.0
        a, b, c = self.parasitic_n
        return a + (b + c * speed_kmh) * speed_kmh


class Inertia:
    """The force that makes the rollers feel like another mass."""

    def __init__(self, own_kg: float) -> None:
        self._own_kg = own_kg
        self._at_s = -math.inf
        self._lagging_m_s = 0.0
        self._acceleration_m_s2 = 0.0

    def force_n(self, mass_kg: float, at_s: float, speed_kmh: float) -> float:
        speed_m_s = speed_kmh / KMH_PER_M_S
        step_s, self._at_s = at_s - self._at_s, at_s
        if step_s > 1.0:
            self._lagging_m_s, self._acceleration_m_s2 = speed_m_s, 0.0
        elif step_s > 0:
            # The force acts back on the acceleration, the more so the heavier the vehicle. A
            # filter that grows with the mass keeps that loop equally damped for all of them.
            filter_s = INERTIA_RESPONSE_S * max(1.0, mass_kg / self._own_kg)
            self._acceleration_m_s2 = (speed_m_s - self._lagging_m_s) / (filter_s + step_s)
            self._lagging_m_s += self._acceleration_m_s2 * step_s
        return (mass_kg - self._own_kg) * self._acceleration_m_s2


class SpeedHold:
    """The brake force that holds a speed against the motor, which can only be on or off.

    A PI loop, slow enough for a board that needs seconds to settle a force.
    """

    PROPORTIONAL_PER_S = 0.9
    INTEGRAL_PER_S2 = 0.2

    def __init__(self, target_kmh: float, own_kg: float, max_n: float) -> None:
        self._target_kmh = target_kmh
        self._own_kg = own_kg
        self._max_n = max_n
        self._integral_n = 0.0

    def force_n(self, speed_kmh: float, step_s: float) -> float:
        momentum = self._own_kg * (speed_kmh - self._target_kmh) / KMH_PER_M_S
        integral_n = self._integral_n + self.INTEGRAL_PER_S2 * momentum * step_s
        self._integral_n = min(self._max_n, max(0.0, integral_n))
        return self._integral_n + self.PROPORTIONAL_PER_S * momentum
