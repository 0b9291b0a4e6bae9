"""The ETC and the ELR."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from procedures.lab.engines import bessel
from procedures.lab.engines.etc_cycle import Run, work_kwh
from tests.procedures.lab.cases import GONE, agrees, broken, evaluate, numbers, outcome, refusal

SECONDS = np.arange(1, 1801)
SPEED_PCT = np.round(50 + 45 * np.sin(SECONDS / 23), 1)
TORQUE_PCT = np.round(50 + 45 * np.sin(SECONDS / 7), 1)
RPM, NM = 600 + 16 * SPEED_PCT, 10 * TORQUE_PCT
ZIGZAG = (-1) ** SECONDS
# The diesel example (G.3.1), without its roundings.
DILUTED_KG = 1.293 * 0.1776 * 23073 * (98.0 - 2.3) * 273 / (101.3 * 322.5)
AIR_SHARE = 1 - (0.723 + 47.9e-4) * (1 + 1.8 / 2 + 3.76 * (1 + 1.8 / 4)) / 100
NOX_G_PER_PPM_KG = 0.001587 / (1 - 0.0182 * (12.8 - 10.71))


def driven(rpm=RPM, nm=NM, **regression):
    """An invented schedule for an engine of 1000 Nm throughout, with this feedback."""
    limits = {"torque_error_pct": 10, "torque_intercept_nm": 20, "torque_intercept_pct": 1}
    limits |= {"power_error_pct": 10, "power_intercept_kw": 1, "power_intercept_pct": 2}
    return {
        "work_kwh": GONE,
        "cycle.schedule": {"speed_pct": SPEED_PCT.tolist(), "torque_pct": TORQUE_PCT.tolist()},
        "cycle.full_load.torque_nm": [1000] * 3,
        "cycle.feedback": {"speed_rpm": rpm.tolist(), "torque_nm": nm.tolist()},
        "cycle.regression": limits | regression,
    }


def test_work_and_regression_of_a_run():
    nm = 0.95 * NM + 5 + 8 * ZIGZAG
    kw = RPM * nm / 9549.2966
    work = (kw.sum() - (kw[0] + kw[-1]) / 2) / 3600
    slope, intercept = np.polyfit(NM, nm, 1)
    expected = {
        "work_kwh": work,
        "nox_g_kwh": (53.7 - 0.4 * AIR_SHARE) * NOX_G_PER_PPM_KG * DILUTED_KG / work,
        "torque_slope": slope,
        "torque_intercept_nm": intercept,
        "torque_r2": np.corrcoef(NM, nm)[0, 1] ** 2,
        "torque_error_nm": math.sqrt(np.sum((nm - slope * NM - intercept) ** 2) / 1798),
    }
    found = evaluate("etc", driven(nm=nm))
    agrees(found, expected, rel=1e-5)
    assert broken(found) == []


def test_only_the_positive_part_of_a_second_counts():
    run = Run(np.array([0.0, 1, 2]), np.full(3, 9549.2966), np.array([30.0, -10, -10]))
    assert work_kwh(run) == pytest.approx(30 * 0.75 / 2 / 3600)


def test_a_shift_takes_out_the_lag():
    late = {"rpm": np.roll(RPM, 4), "nm": np.roll(NM, 4)}
    assert "torque_r2" in broken(evaluate("etc", driven(**late)))
    agrees(evaluate("etc", driven(**late, shift_s=4)), {"torque_r2": 1, "speed_points": 1796})


def test_feedback_at_five_hertz():
    times = np.arange(5, 9001) / 5
    changes = driven(np.interp(times, SECONDS, RPM), np.interp(times, SECONDS, NM))
    assert "give t_s" in refusal("etc", changes)
    found = evaluate("etc", changes | {"cycle.feedback.t_s": times.tolist()})
    assert abs(numbers(found)["work_error_pct"]) < 0.05


@pytest.mark.parametrize(
    ("delete", "points"), [(False, [1800, 1799, 1799]), (True, [1799, 1797, 1796])]
)
def test_motoring_and_the_points_of_table_bb2_are_left_out(delete, points):
    changes = driven(delete_points=delete) | {
        "cycle.schedule.torque_pct.0": "m",
        "cycle.schedule.torque_pct.1": 100,
        "cycle.schedule.torque_pct.2": 0,
        "cycle.schedule.torque_pct.3": 0,
        "cycle.schedule.speed_pct.3": 0,
    }
    found = numbers(evaluate("etc", changes))
    assert [found[f"{name}_points"] for name in ("speed", "torque", "power")] == points
    assert found["reference.1.torque_nm"] == -400


def test_gas_engines_may_use_the_bracketed_figures():
    rough = {"nm": NM + 130 * ZIGZAG, "torque_error_pct": 20}
    assert "torque_r2" in broken(evaluate("etc", driven(**rough)))
    assert broken(evaluate("etc", driven(**rough, bracketed=True))) == []


def test_the_reference_speed_and_a_measured_motoring_curve():
    changes = {
        "cycle.reference_rpm": GONE,
        "cycle.low_rpm": 1250,
        "cycle.high_rpm": 2250,
        "cycle.schedule.torque_pct": ["m"],
        "cycle.full_load.motoring_nm": [-50, -80, -120],
    }
    agrees(evaluate("etc", changes), {"reference_speed_rpm": 2200, "reference.1.torque_nm": -80})


VENTURI = {
    "system": "venturi",
    "coefficient": 0.3,
    "duration_s": 1800,
    "inlet_kpa": 98,
    "inlet_k": 324,
}


def test_a_venturi():
    agrees(evaluate("etc", {"cvs": VENTURI}), {"diluted_kg": 1.293 * 1800 * 0.3 * 98 / 18})


def test_flow_compensation_sums_each_interval():
    intervals = {"diluted_kg": [1000, 3000], "nox_ppm": [100, 20]}
    changes = {"cvs": {"system": "compensated", "intervals": intervals}, "diluted.nox_ppm": GONE}
    grams = (100_000 + 60_000 - 4000 * 0.4 * AIR_SHARE) * NOX_G_PER_PPM_KG
    agrees(evaluate("etc", changes), {"nox_g": grams})


@pytest.mark.parametrize(("returned", "kg"), [(False, 201.25), (True, 200)])
def test_a_large_sample_is_added_to_the_diluted_mass(returned, kg):
    changes = {"cvs": {"system": "total", "diluted_kg": 200}, "particulate.returned": returned}
    agrees(evaluate("etc", changes), {"diluted_kg": kg})


def test_an_lpg_engine_with_a_dry_co_reading():
    air = 1 - (0.723 + 47.9e-4) / 11.6
    found = evaluate("etc", {"fuel": "lpg", "composition": GONE})
    expected = {
        "hc_g": 0.000502 * (9 - 3.02 * air) * DILUTED_KG,
        "nox_factor": 1 / (1 - 0.0329 * 2.09),
    }
    agrees(found, expected, rel=1e-5)
    dry = evaluate("etc", {"diluted.dry": ["co"], "dilution_air.humidity_g_kg": 0})
    agrees(dry, {"co_ppm": 38.9 * (1 - 1.8 * 0.723 / 200) - (1 - 1 / 18.69)}, rel=1e-5)


def test_a_gas_engine_passes_once_methane_has_a_limit():
    assert outcome(evaluate("etc-natural-gas")) == ("unjudged", "incomplete")
    assert outcome(evaluate("etc-natural-gas", {"limits.ch4_g_kwh": 1})) == (
        "pass",
        "within_limits",
    )


@settings(max_examples=15)
@given(st.floats(20, 500), st.floats(0, 0.2), st.floats(0, 0.05))
def test_the_filter_converges_for_any_opacimeter(rate_hz, physical_s, electrical_s):
    wanted_s = math.sqrt(1 - physical_s**2 - electrical_s**2)
    final = bessel.design(rate_hz, wanted_s)[-1]
    step = np.array(list(bessel.smooth([1] * int(2 * rate_hz), final.e_constant, final.k_constant)))
    t10, t90 = np.interp([0.1, 0.9], step, np.arange(step.size) / rate_hz)
    assert t90 - t10 == pytest.approx(wanted_s, rel=0.0101)


def test_each_step_is_cut_from_one_trace():
    opacity = [10] * 900 + [0] * 900 + [20] * 900
    trace = {"opacity_pct": opacity}
    changes = {
        "speed_a.0": {"trace": trace, "to_s": 10},
        "speed_a.1": {"trace": trace, "from_s": 10},
    }
    overshoot = 1 + math.exp(-math.pi * math.sqrt(3))  # of a second-order Bessel filter
    expected = {
        "steps.A1.peak_per_m": -math.log(0.9) / 0.43 * overshoot,
        "steps.A2.peak_per_m": -math.log(0.8) / 0.43 * overshoot,
    }
    agrees(evaluate("elr", changes), expected, rel=1e-4)


def test_a_clean_engines_spread_is_held_to_a_tenth_of_the_limit():
    peaks = {f"speed_c.{at}.peak_per_m": peak for at, peak in enumerate([0.02, 0.08, 0.14])}
    assert outcome(evaluate("elr", peaks)) == ("pass", "within_limits")
    assert outcome(evaluate("elr", {"stage": "IV"})) == ("fail", "over_limit")


def test_one_peak_cannot_stand_for_several_steps():
    trace = {"opacity_pct": [10] * 900 + [0] * 900 + [10] * 900}
    apart = {"speed_c.0": {"trace": trace, "to_s": 10}, "speed_c.1": {"trace": trace, "from_s": 10}}
    apart["speed_c.2.peak_per_m"] = 0.25
    assert outcome(evaluate("elr", apart)) == ("pass", "within_limits")
    found = evaluate("elr", apart | {"speed_c.1.from_s": 0})
    assert outcome(found) == ("unjudged", "incomplete")
    assert "Steps C1 and C2 overlap" in found.notes[-1]


@pytest.mark.parametrize(("limit", "verdict"), [(0.7, "pass"), (0.69, "fail"), (None, "unjudged")])
def test_the_fourth_speed_has_its_own_limit_and_no_weight(limit, verdict):
    steps = [{"peak_per_m": peak} for peak in (0.6, 0.65, 0.85)]
    found = evaluate("elr", {"speed_d": steps, "limit_d_per_m": limit})
    agrees(found, {"smoke_d_per_m": 0.7, "smoke_per_m": 0.5467}, rel=1e-4)
    assert found.verdict == verdict
    assert "smoke_d_per_m" in evaluate("elr").not_checked
