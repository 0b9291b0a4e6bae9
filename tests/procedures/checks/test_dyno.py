from math import sqrt

import pytest
from hypothesis import given
from hypothesis import strategies as st

from procedures.checks import dyno
from procedures.checks.points import Point
from procedures.checks.rules import Run
from station.files.programmes import load_programme

RULES = load_programme("gb18285-2018-a").checks
REAL_INERTIA_KG = 911
REAL_UNLOADED = [
    (54, 46, 15.955, 1.77),
    (48, 32, 36.085, 1.25),
    (40, 24, 38.875, 0.93),
    (33, 17, 40.695, 0.70),
    (19, 13, 15.850, 0.43),
]


@pytest.mark.parametrize(
    ("from_kmh", "to_kmh", "power_kw", "time_pct", "calculated_s", "measured_s"),
    [(50, 30, 10, 7, 5.623, 5.665), (35, 15, 8, 7, 4.393, 4.400), (50, 30, 18, 4, 3.124, 3.130)],
)
def test_a_real_lanes_coast_downs(from_kmh, to_kmh, power_kw, time_pct, calculated_s, measured_s):
    run = Run(from_kmh=from_kmh, to_kmh=to_kmh, power_kw=power_kw, time_pct=time_pct)
    assert run in RULES.coast_down.runs + RULES.load_accuracy.runs
    point = dyno.coast_down_point(run, REAL_INERTIA_KG, measured_s)
    assert (point.target, point.passed) == (calculated_s, True)


@pytest.mark.parametrize(("from_kmh", "to_kmh", "time_s", "loss_kw"), REAL_UNLOADED)
def test_a_real_lanes_parasitic_losses(from_kmh, to_kmh, time_s, loss_kw):
    found_kw = dyno.parasitic_kw(REAL_INERTIA_KG, from_kmh, to_kmh, time_s)
    assert found_kw == pytest.approx(loss_kw, abs=0.01)


def test_the_curve_fits_a_real_lanes_losses():
    losses_kw = {(high + low) / 2: kw for high, low, _, kw in REAL_UNLOADED}
    curve = dyno.fit_loss(losses_kw)
    for kmh, kw in losses_kw.items():
        assert dyno.loss_kw(curve, kmh) == pytest.approx(kw, abs=0.01)
    assert all(point.passed for point in dyno.parasitic_points(RULES.parasitic, losses_kw, curve))


# 7 % of 5.623 s is 0.39361 s.
@pytest.mark.parametrize(
    ("measured_s", "passed"), [(6.016, True), (6.017, False), (5.230, True), (5.229, False)]
)
def test_the_edges_of_a_coast_down(measured_s, passed):
    run = RULES.coast_down.runs[0]
    assert dyno.coast_down_point(run, REAL_INERTIA_KG, measured_s).passed is passed


@given(st.floats(1, 20), st.floats(0.01, 0.1), st.floats(0, 1e6))
def test_a_coast_at_constant_power_is_timed_to_half_a_percent(power_kw, step_s, start_s):
    coast, t_s = [], 0.0
    while (squared := (60 / 3.6) ** 2 - 2000 * power_kw * t_s / 900) > (25 / 3.6) ** 2:
        coast.append((start_s + t_s, 3.6 * sqrt(squared)))
        t_s += step_s
    # 900 kg lose 55.556 kJ between 50 and 30 km/h.
    assert dyno.elapsed_s(coast, 50, 30) == pytest.approx(55.556 / power_kw, rel=0.005)


@given(st.lists(st.floats(0, 130), max_size=40))
def test_a_broken_speed_signal_gives_a_verdict_and_no_crash(speeds_kmh):
    coast = [(index / 20, kmh) for index, kmh in enumerate([*speeds_kmh, 0.0])]
    losses_kw = dyno.band_losses_kw(RULES.parasitic, 911, coast)
    points = dyno.parasitic_points(RULES.parasitic, losses_kw, dyno.fit_loss(losses_kw))
    assert not all(point.passed for point in points)


@given(st.floats(10, 300), st.floats(0, 2), st.floats(0, 0.05))
def test_the_fit_recovers_any_curve(a, b, c):
    losses_kw = {v: (a + b * v + c * v * v) * v / 3600 for v in range(12, 80, 8)}
    assert dyno.fit_loss(losses_kw) == pytest.approx((a, b, c), abs=1e-6)


def test_a_loss_that_follows_no_curve_fails():
    losses_kw = {v: 100 * v / 3600 + (0.3 if v == 36 else 0) for v in range(12, 80, 8)}
    points = dyno.parasitic_points(RULES.parasitic, losses_kw, dyno.fit_loss(losses_kw))
    assert "36 km/h" in [point.at for point in points if not point.passed]


def weighed(scale, zero_n=30.0, back_n=30.0):
    pairs = [(n, zero_n + scale * n) for n in RULES.force.points_n]
    return dyno.force_points(RULES.force, zero_n, pairs, back_n)


@pytest.mark.parametrize(
    ("points", "passed"),
    [
        (weighed(1.02), True),
        (weighed(0.98), True),
        (weighed(1.0203), False),
        (weighed(1, zero_n=101.0, back_n=101.0), False),
        (weighed(1, back_n=40.0), True),
        (weighed(1, back_n=40.1), False),
    ],
)
def test_the_edges_of_the_force_check(points, passed):
    assert all(point.passed for point in points) is passed


def test_the_gain_undoes_the_scale_and_ignores_the_tare():
    assert dyno.fit_gain(weighed(1.016)) == pytest.approx(1 / 1.016)


def test_a_dead_sensor_gives_no_gain():
    assert dyno.fit_gain([Point(quantity="force_n", reading=0, target=500, allowed=10)]) == 1
