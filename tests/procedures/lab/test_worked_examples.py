"""The figures that the standards print. They round as they go, hence the half per cent."""

import pytest

from procedures.lab.engines import bessel
from tests.procedures.lab.cases import GONE, agrees, evaluate, numbers, outcome

PRINTED = {
    "bag": {
        "humidity_g_kg": 10.5092,
        "nox_factor": 0.9934,
        "bags.1.dilution_factor": 8.091,
        "bags.1.hc_ppmc": 89.371,
        "hc_g": 2.88,
        "co_g": 30.5,
        "nox_g": 7.41,
    },
    "esc": {
        "modes.4.fuel_factor": 1.9058,
        "modes.4.wet_factor": 0.9239,
        "modes.4.co_wet_ppm": 38.1,
        "modes.4.nox_wet_ppm": 457,
        "modes.4.nox_factor": 0.9625,
        "modes.4.nox_g_h": 393.27,
        "modes.4.co_g_h": 20.735,
        "modes.4.hc_g_h": 5.100,
        "co_g_h": 30.91,
        "power_kw": 60.006,
        "co_g_kwh": 30.91 / 60.006,  # misprinted as 0.0515
        "control_points.1.nox_g_kwh": 5.878,
        "control_points.1.nox_tu_g_kwh": 5.377,
        "control_points.1.nox_rs_g_kwh": 5.732,
        "control_points.1.torque_rs_nm": 484.3,
        "control_points.1.nox_interpolated_g_kwh": 5.708,
        "control_1_excess_pct": 2.98,
        "particulate.4.equivalent_kg_h": 3601.2,
        "particulate.4.effective_weight": 0.152 * 3604.6 / (1.515 * 3600.7),
        "equivalent_kg_h": 3604.6,
        "dilution_air_share": 0.923,
        "pm_uncorrected_g_kwh": 0.099,
        "pm_g_h": 5.726,
        "pm_g_kwh": 0.095,
    },
    "elr": {
        "filter_response_s": 0.987421,
        "filter_passes.1.cutoff_hz": 0.318152,
        "filter_passes.1.e_constant": 7.07948e-5,
        "filter_passes.1.k_constant": 0.970783,
        "filter_passes.1.t10_s": 0.200945,
        "filter_passes.1.t90_s": 1.276147,
        "filter_passes.1.deviation": 0.088899,
        "filter_passes.2.cutoff_hz": 0.346435,
        "filter_passes.2.e_constant": 8.38459e-5,
        "filter_passes.2.k_constant": 0.968197,
        "steps.A1.absorption_per_m": 0.427252,
        "steps.A1.peak_per_m": 0.542389,
        "speeds.A.smoke_per_m": 0.5482,
        "speeds.B.smoke_per_m": 0.5462,
        "speeds.C.smoke_per_m": 0.5099,
        "speeds.A.deviation_per_m": 0.0091,
        "speeds.B.deviation_per_m": 0.0116,
        "speeds.C.deviation_per_m": 0.0162,
        "smoke_per_m": 0.5467,
    },
    "etc": {
        "reference.1.speed_rpm": 1288,
        "reference.1.torque_nm": 574,
        "diluted_kg": 4237.2,
        "nox_factor": 1.039,
        "stoichiometric_factor": 13.6,
        "dilution_factor": 18.69,
        "nox_g": 372.391,
        "co_g": 155.129,
        "hc_g": 12.462,
        "nox_g_kwh": 5.94,
        "co_g_kwh": 2.47,
        "hc_g_kwh": 0.199,
        "pm_uncorrected_g": 10.42,
        "pm_uncorrected_g_kwh": 0.166,
        "pm_g": 9.32,
        "pm_g_kwh": 0.149,
    },
    "etc-natural-gas": {
        "nox_factor": 1.074,
        "nmhc_diluted_ppmc": 8.4,
        "dilution_factor": 13.04,
        "nmhc_ppmc": 7.2,
        "ch4_ppm": 16.4,
        "nox_g_kwh": 1.93,
        "co_g_kwh": 2.83,
        # The example departs from the coefficients of BB.4.3.1, which are the ones to follow.
        "nmhc_g_kwh": 0.244 * 0.000516 / 0.000502,
        "ch4_g_kwh": 0.614 * 0.000552 / 0.000554,
        "lambda_shift.G25.shift": 1.16,
        "lambda_shift.GR.shift": 0.911,
        "lambda_shift.USA.shift": 0.96,
    },
}


@pytest.mark.parametrize("case", PRINTED)
def test_the_example_gives_the_printed_results(case):
    agrees(evaluate(case), PRINTED[case], rel=0.005)


def test_esc_particulate_by_flow_measurement():
    metered = {"exhaust_kg_h": 334.02, "total_kg_h": 6.0, "dilution_air_kg_h": 5.4435}
    mode = {"system": "flow", "sample_kg": 0.152, "dilution_factor": 10.1, **metered}
    printed = {"particulate.4.dilution_ratio": 10.78, "particulate.4.equivalent_kg_h": 3600.7}
    agrees(evaluate("esc", {"particulate.modes.3": mode}), printed, rel=0.005)


def test_nmhc_by_chromatograph():
    agrees(evaluate("etc-natural-gas", {"diluted.cutter": GONE}), {"nmhc_diluted_ppmc": 9.0})


def test_the_other_second_pass_of_the_smoke_filter_is_valid_too():
    cutoff_hz = 0.318152 * (1 + (1.075202 - 0.987421) / 1.075202)
    found = evaluate("elr", {"opacimeter.cutoff_hz": cutoff_hz})
    printed = {"e_constant": 8.272777e-5, "k_constant": 0.968410, "response_s": 0.994039}
    agrees(found, {f"filter_passes.1.{key}": value for key, value in printed.items()}, rel=1e-4)
    assert outcome(found) == ("pass", "within_limits")


def test_the_filters_step_response_is_that_of_table_g5():
    response = list(bessel.smooth([1.0] * 196, 8.272777e-5, 0.968410))
    printed = {0: 0.000083, 5: 0.004828, 30: 0.113286, 177: 0.900145, 195: 0.934067}
    assert {index: response[index] for index in printed} == pytest.approx(printed, abs=2e-5)


def test_the_smoke_peak_is_right_to_the_last_printed_digit():
    assert numbers(evaluate("elr"))["steps.A1.peak_per_m"] == pytest.approx(0.542389, abs=1e-6)
