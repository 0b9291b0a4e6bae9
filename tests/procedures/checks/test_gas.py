from math import exp, log

import pytest
from hypothesis import given
from hypothesis import strategies as st

from procedures.checks import gas
from procedures.checks.dependence import failed_for
from procedures.checks.names import Check
from procedures.checks.points import compared
from procedures.checks.rules import Blend
from station.files.programmes import load_programme

RULES = load_programme("gb18285-2018-a").checks
REAL_BOTTLE = Blend(propane_ppm=52, co_pct=0.550, co2_pct=12.88, no_ppm=300)
REAL_READING = {"hc_ppm": 23, "co_pct": 0.530, "co2_pct": 12.94, "no_ppm": 320}


def low_gas(**changes):
    return gas.gas_points(RULES.gas_tolerances, REAL_BOTTLE, 0.497, REAL_READING | changes, "low")


def test_a_real_lanes_low_gas_check_passes_with_co_on_its_edge():
    assert 0.550 - 0.530 > 0.02, "binary arithmetic would fail it"
    assert [(point.target, point.passed) for point in low_gas()] == [
        (25.844, True),
        (0.55, True),
        (12.88, True),
        (300, True),
    ]
    assert gas.off_blend(REAL_BOTTLE, RULES.gases.low, RULES.gases.blend_pct) is None


@pytest.mark.parametrize(
    ("quantity", "target", "allowed"),
    [
        ("hc_ppm", 100, 4),
        ("hc_ppm", 2000, 60),
        ("hc_ppm", 2001, 100.05),
        ("hc_ppm", 5000, 250),
        ("hc_ppm", 5001, 500.1),
        ("co_pct", 0, 0.02),
        ("co_pct", 10, 0.3),
        ("co_pct", 10.01, 0.5005),
        ("co2_pct", 6, 0.3),
        ("co2_pct", 16, 0.48),
        ("co2_pct", 16.1, 0.805),
        ("no_ppm", 300, 25),
        ("no_ppm", 4000, 160),
        ("no_ppm", 4001, 320.08),
        ("o2_pct", 1, 0.1),
        ("o2_pct", 20.8, 1.04),
    ],
)
def test_each_tolerance_at_its_edges(quantity, target, allowed):
    rows = getattr(RULES.gas_tolerances, quantity)
    for sign in (1, -1):
        edge = round(target + sign * allowed, 6)
        assert compared(quantity, edge, target, *rows).passed
        assert not compared(quantity, edge + sign * 0.001, target, *rows).passed


def test_no_alone_spares_the_idle_test():
    assert failed_for(Check.LOW_GAS, low_gas()) == set()
    assert failed_for(Check.LOW_GAS, low_gas(no_ppm=326)) == {"asm", "transient"}
    assert failed_for(Check.LOW_GAS, low_gas(no_ppm=326, hc_ppm=21)) == {"asm", "transient", "idle"}


def step(time_constant_s, before=0.0, after=2000.0, delay_s=5.0):
    times_s = [tick / 5 for tick in range(300)]
    return [
        (t_s, after + (before - after) * exp(-max(t_s - delay_s, 0) / time_constant_s))
        for t_s in times_s
    ]


@given(st.floats(0.5, 7), st.floats(3.5, 10), st.booleans())
def test_t90_of_a_first_order_cell_whatever_its_delay(time_constant_s, delay_s, falling):
    before, after = (20.9, 0.0) if falling else (0.0, 2000.0)
    found_s = gas.rise_time_s(step(time_constant_s, before, after, delay_s), after)
    assert found_s == pytest.approx(time_constant_s * log(10), abs=0.25)


@pytest.mark.parametrize("after", [0.0, 900.0, -2000.0])
def test_a_channel_that_does_not_get_half_way_has_not_responded(after):
    assert gas.rise_time_s(step(0.5, after=after), 2000) == pytest.approx(59.8)


@given(st.lists(st.integers(-5000, 5000), min_size=2, max_size=80))
def test_any_trace_gives_a_time_within_it(values):
    trace = [(index / 5, float(value)) for index, value in enumerate(values)]
    assert 0 <= gas.rise_time_s(trace, 2000) <= trace[-1][0] + 1e-9


@pytest.mark.parametrize(("no_t90_s", "passed"), [(6.4, True), (6.5, False)])
def test_the_response_must_be_under_its_limit(no_t90_s, passed):
    high = RULES.gases.high
    traces = {
        name: step(1, 20.9 if name == "o2_pct" else 0, target)
        for name, target in gas.targets(high, 0.5).items()
    }
    traces["no_ppm"] = [
        (t / 5, 2000 * min(max(t / 5 - 5, 0) * 0.9 / no_t90_s, 1)) for t in range(300)
    ]
    points = gas.response_points(RULES.response, high, 0.5, traces)
    assert failed_for(Check.RESPONSE, points) == (set() if passed else {"asm", "transient"})
