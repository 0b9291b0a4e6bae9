"""A person at the wheel: looks ahead, feels the load, reacts late and never holds quite still."""

from bisect import bisect_right
from collections.abc import Sequence
from random import Random
from typing import NamedTuple

from hw.sim.cars import Car
from hw.sim.rollers import KMH_PER_MS
from hw.sim.wander import TICK_S, Wander, share_per_tick

CLOSES_GAP_IN_S = 1.3
LOOKS_AHEAD_S = 0.3
GENTLE_MS2 = 1.0  # towards a steady speed
HARD_MS2 = 2.0  # to stay on a trace
FOOT = share_per_tick(0.2)
FEEL = share_per_tick(0.8)
DECLUTCH_KMH = 10.0
SHIFT_UP_TIMES_IDLE = 4.4
STEADY_GEAR = 2
CARELESS_KMH, CARELESS_RPM = 6.0, 1000.0


class Cue(NamedTuple):
    """A point of a trace. Gear 0 leaves the choice to the driver."""

    t_s: float
    speed_kmh: float
    gear: int = 0


class Driver:
    def __init__(self, car: Car, chance: Random) -> None:
        self.force_n = 0.0  # wanted at the tyres; negative is the brake pedal
        self.gear = 0
        self.revs_rpm = 0.0  # wanted in neutral
        self.careless = False  # stays well off whatever is asked
        self._car = car
        self._speed_error = Wander(chance, 0.28, 7.0)
        self._revs_error = Wander(chance, 30, 5.0)
        self._steady_kmh = 0.0
        self._steady_rpm: float | None = None
        self._course: Sequence[Cue] = ()
        self._course_t_s = 0.0
        self._felt_load_n = 0.0
        self._was_kmh = 0.0

    def hold_speed(self, speed_kmh: float) -> None:
        self._steady_kmh, self._steady_rpm, self._course = speed_kmh, None, ()

    def hold_revs(self, rpm: float) -> None:
        """In neutral. At 0 the foot is off the pedal."""
        self._steady_kmh, self._steady_rpm, self._course = 0.0, rpm, ()

    def follow(self, course: Sequence[Cue], t_s: float) -> None:
        """Drive a trace, which is now at `t_s`."""
        self._steady_rpm, self._course, self._course_t_s = None, course, t_s

    def rest(self) -> None:
        """Brake to a stop, and let the engine idle."""
        self.hold_speed(0.0)

    def tick(self, speed_kmh: float, pushed_n: float) -> None:
        """`pushed_n` is what the tyres really gave over the last tick."""
        mass_kg = self._car.mass_kg
        gained_ms2 = (speed_kmh - self._was_kmh) / KMH_PER_MS / TICK_S
        self._was_kmh = speed_kmh
        load_n = pushed_n - mass_kg * gained_ms2 if speed_kmh else 0.0
        self._felt_load_n += (load_n - self._felt_load_n) * FEEL

        aim_kmh, slope_ms2, cue, most_ms2 = self._aim()
        if self._steady_rpm is not None:
            self.revs_rpm = self._steady_rpm + self._revs_error.tick()
            if self.careless:
                self.revs_rpm = max(self.revs_rpm, self._car.idle_rpm) + CARELESS_RPM
        else:
            self.revs_rpm = 0.0
            aim_kmh += CARELESS_KMH if self.careless else 0
        moving = aim_kmh > 0 or slope_ms2 > 0
        if moving:
            aim_kmh += self._speed_error.tick() * min(1.0, aim_kmh / DECLUTCH_KMH)
            wanted_ms2 = slope_ms2 + (aim_kmh - speed_kmh) / KMH_PER_MS / CLOSES_GAP_IN_S
            wanted_n = mass_kg * max(-most_ms2, min(most_ms2, wanted_ms2)) + self._felt_load_n
        else:
            wanted_n = -mass_kg * GENTLE_MS2
        self.force_n += (wanted_n - self.force_n) * FOOT
        if moving and not speed_kmh:
            self.force_n = max(self.force_n, 0.0)  # a foot leaves the brake at once
        self.gear = self._choose_gear(speed_kmh, cue) if moving else 0

    def _aim(self) -> tuple[float, float, int, float]:
        """The speed, its slope, the gear cue and the hardest that the driver will try."""
        if not self._course:
            return self._steady_kmh, 0.0, STEADY_GEAR, GENTLE_MS2
        self._course_t_s += TICK_S
        aim_kmh, _, gear = _on_course(self._course, self._course_t_s)
        _, slope_ms2, _ = _on_course(self._course, self._course_t_s + LOOKS_AHEAD_S)
        return aim_kmh, slope_ms2, gear, HARD_MS2

    def _choose_gear(self, speed_kmh: float, cue: int) -> int:
        if speed_kmh < DECLUTCH_KMH:
            return 1 if self.force_n > 0 else 0
        ratios = self._car.rpm_per_kmh
        gear = min(max(cue, 1), len(ratios))
        most_rpm = self._car.idle_rpm * SHIFT_UP_TIMES_IDLE * (1.25 if cue else 0.8)
        while gear < len(ratios) and ratios[gear - 1] * speed_kmh > most_rpm:
            gear += 1
        return gear


def _on_course(course: Sequence[Cue], t_s: float) -> tuple[float, float, int]:
    """Speed in km/h, slope in m/s2 and gear, straight between the points."""
    after = bisect_right(course, t_s, key=lambda cue: cue.t_s)
    if after in (0, len(course)):
        end = course[max(0, after - 1)]
        return end.speed_kmh, 0.0, end.gear
    start, end = course[after - 1], course[after]
    slope = (end.speed_kmh - start.speed_kmh) / (end.t_s - start.t_s)
    return start.speed_kmh + slope * (t_s - start.t_s), slope / KMH_PER_MS, start.gear
