from random import Random

import pytest

from procedures.checks.drift import next_crossing
from procedures.checks.points import Bound, Point


def daily(*errors, bound=Bound.WITHIN, every_days=1):
    """The last is today's. The tolerance is 25."""
    return [
        (
            (index + 1 - len(errors)) * every_days,
            Point(quantity="no_ppm", reading=300 + error, target=300, allowed=25, bound=bound),
        )
        for index, error in enumerate(errors)
    ]


@pytest.mark.parametrize(
    ("history", "crossing"),
    [
        (daily(9, 11, 13, 15), (5, 1)),
        (daily(-9, -11, -13, -15), (5, -1)),
        (daily(9.1, 10.1, 11.1), (13.9, 1)),
        (daily(0, 10, 22, every_days=30), None),  # three that are not in line prove little
        (daily(0, 7, 15, 22, every_days=30), (11.76, 1)),  # from 22.1 today, at 0.2467 a day
        (daily(8.9, 9.9, 10.9), None),  # 14.1 days
        (daily(20, 20, 20, 20), None),
        (daily(10, 20), None),
        (daily(5, 10, 15, 20, every_days=0.01), None),
        (daily(-9, -11, -13, -15, bound=Bound.UNDER), None),
        (daily(*[20] * 30, *range(6, 16)), (10, 1)),  # old results do not count
    ],
)
def test_a_trend_is_followed_to_the_tolerance(history, crossing):
    assert next_crossing(history) == (crossing and pytest.approx(crossing, abs=0.01))


def test_scatter_seldom_warns_and_a_drift_within_it_mostly_does():
    chance = Random(1)

    def warnings(per_day):
        runs = (daily(*(per_day * d + chance.gauss(0, 2) for d in range(10))) for _ in range(300))
        return sum(next_crossing(history) is not None for history in runs)

    assert warnings(0) <= 3
    assert warnings(1.5) >= 270
