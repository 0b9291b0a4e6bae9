"""A driving cycle, second by second: its speed, its tolerance band and its gears."""

from functools import lru_cache
from itertools import pairwise

from procedures.machine import CoursePoint
from procedures.rules import Cycle


@lru_cache(maxsize=8)
def course_of(cycle: Cycle, speed_band_kmh: float, time_band_s: int) -> tuple[CoursePoint, ...]:
    """From second 0. The band lies around the cycle's range within the time band."""
    speeds = [
        v0 + (v1 - v0) * (t_s - t0) / (t1 - t0)
        for (t0, v0), (t1, v1) in pairwise(cycle.points)
        for t_s in range(t0, t1)
    ] + [cycle.points[-1][1]]
    shifts = dict(cycle.gears)
    course, gear = [], 0
    for t_s, speed_kmh in enumerate(speeds):
        near = speeds[max(t_s - time_band_s, 0) : t_s + time_band_s + 1]
        # A cycle that names no gears leaves them to the driver: any will do while it moves.
        gear = shifts.get(t_s, gear) if shifts else int(max(speeds[t_s : t_s + 2]) > 0)
        low_kmh, high_kmh = min(near) - speed_band_kmh, max(near) + speed_band_kmh
        course.append(CoursePoint(t_s, speed_kmh, low_kmh, high_kmh, gear))
    return tuple(course)


def fuel_cut_seconds(course: tuple[CoursePoint, ...], early_s: int, after_s: int) -> set[int]:
    """The seconds of each deceleration, which a driver may begin early, and those after it."""
    return {
        second
        for before, point in pairwise(course)
        if point.speed_kmh < before.speed_kmh
        for second in range(point.t_s - early_s, point.t_s + after_s + 1)
    }
