"""Each validity rule, and a case made to break it."""

import numpy as np
import pytest

from procedures.lab.light_duty.evap import DIURNAL_C
from tests.procedures.lab.cases import broken, evaluate
from tests.procedures.lab.test_duct import DRAWN
from tests.procedures.lab.test_light_duty import KM
from tests.procedures.lab.test_modal import single_filter
from tests.procedures.lab.test_transient import NM, RPM, SECONDS, VENTURI, ZIGZAG, driven

MINUTES = np.arange(1441)


def profile(error_k, every=1):
    celsius = np.interp(MINUTES, np.arange(25) * 60, DIURNAL_C) + error_k
    columns = {"t_min": MINUTES[::every].tolist(), "temperature_c": celsius[::every].tolist()}
    return {"diurnal.profile": columns}


THIN_AIR = {"atmosphere": {"dry_pressure_kpa": 92, "intake_k": 298, "engine": "natural"}}
SHORT = {f"cycle.schedule.{key}": list(range(1, 101)) for key in ("speed_pct", "torque_pct")}
SHORT["cycle.feedback"] = {"speed_rpm": RPM[:100].tolist(), "torque_nm": NM[:100].tolist()}


def weighing(conditioned_h=80, diameter_mm=70, pairs=True, change_mg=0.0975):
    """By default, on the edge of what is allowed."""
    reference = {"diameter_mm": diameter_mm, "pairs": pairs, "change_mg": change_mg}
    return {"particulate.conditioned_h": conditioned_h, "particulate.reference": reference}


FILTERS = [
    ("filter_max_k", {"particulate.filter_max_k": 326}),
    ("conditioned_h", weighing(conditioned_h=0.9)),
    ("conditioned_h", weighing(conditioned_h=81)),
    ("reference_change_mg", weighing(change_mg=0.098)),
    ("reference_change_mg", weighing(diameter_mm=47, pairs=False, change_mg=-0.026)),
]
SPARSE = np.r_[0:1800:2, 1799]
BREAKS = {
    "bag-diesel": [
        ("temperature_k", {"ambient.temperature_k": 292.9}),
        ("temperature_k", {"ambient.temperature_k": 303.1}),
        ("humidity_g_kg", {"ambient.humidity_pct": 29}),
        ("humidity_g_kg", {"ambient.humidity_pct": 66}),
        ("diluted_co2_pct", {"bags.1.diluted.co2_pct": 3}),
        ("soak_h", {"conditions.soak_h": 5.9}),
        ("soak_h", {"conditions.soak_h": 36.1}),
        ("sample_flow_swing_pct", {"particulate.flow_swing_pct": 5.1}),
        ("conditioned_h", {"particulate.conditioned_h": 1.9}),
        ("conditioned_h", {"particulate.conditioned_h": 36.1}),
        ("analysed_after_min", {"conditions.analysed_after_min": 21}),
        ("analyser_drift_pct", {"conditions.analyser_drift_pct": 2.1}),
        ("second_filter_mg", {"particulate.second_filter_mg": 1.43}),
        ("filter_max_k", {"particulate.filter_max_k": 326}),
    ],
    "coastdown": [
        ("slope_pct", {"road.slope_pct": -1.6}),
        ("mean_wind_m_s", {"road.mean_wind_m_s": 3}),
        ("peak_wind_m_s", {"road.peak_wind_m_s": 5}),
        ("cross_wind_m_s", {"road.cross_wind_m_s": 2}),
        ("air_density_error_pct", {"road.pressure_kpa": 94}),
        ("delta_kmh", {"speeds.0.delta_kmh": 6}),
        ("precision_at_40_kmh_pct", {"speeds.0.out_s.1": 18.4}),
        ("precision_at_80_kmh_pct", {"speeds.1.out_s.1": 10.5}),
        ("precision_at_120_kmh_pct", {"speeds.2.out_s.1": 6.3}),
    ],
    "evap": [
        ("hot_soak_min", {"hot_soak.duration_min": 59.4}),
        ("hot_soak_lowest_k", {"hot_soak.initial.temperature_k": 295.9}),
        ("hot_soak_highest_k", {"hot_soak.highest_k": 304.1}),
        ("sealed_after_engine_off_min", {"hot_soak.sealed_after_engine_off_min": 2.1}),
        ("sealed_after_drive_min", {"hot_soak.sealed_after_drive_min": 7.1}),
        ("soak_before_h", {"diurnal.soak_before_h": 37}),
        ("diurnal_min", {"diurnal.duration_min": 1447}),
        ("profile_interval_min", profile(0, every=2)),
        ("profile_worst_error_k", profile(2.1 * (MINUTES == 700))),
        ("profile_mean_error_k", profile(1.1 * (-1) ** MINUTES)),
        ("enclosure_background_g", {"enclosure.background.final.hc_ppmc": 5}),
        ("propane_recovery_error_pct", {"enclosure.propane.injected_g": 4.06}),
        ("propane_retention_error_pct", {"enclosure.propane.after_cycle.hc_ppmc": 151}),
    ],
    "durability": [
        ("first_test_km", {"tests.distance_km.0": 3000}),
        ("last_test_km", {"tests.distance_km.8": 79_500}),
        ("interval_km", {"tests.distance_km.4": 41_000}),
        ("co_line_g_km", {"limits.co_g_km": 1.19}),
        ("hc_line_g_km", {"limits.hc_g_km": 0.12}),
        ("nox_line_g_km", {"limits.nox_g_km": 0.07}),
        (
            "co_last_test_g_km",
            {"tests.distance_km": KM, "tests.co_g_km": [3, 3, 2.8, 2.6, 2.4, 2.2, 2, 1.8, 2.3]},
        ),
    ],
    "esc-full": [
        ("atmospheric_factor", THIN_AIR),
        ("analyser_drift_pct", {"analyser_drift_pct": 2}),
        ("mode_speed_error_rpm", {"modes.0.speed_rpm": 651}),
        ("mode_speed_error_rpm", {"modes.12.speed_rpm": 1949}),
        ("mode_torque_error_pct", {"modes.6.torque_nm": 217}),
        *FILTERS,
        ("idle_weight_error", {"particulate.modes.0.sample_kg": 0.235}),
        ("effective_weight_error", {"particulate.modes.1.sample_kg": 0.126}),
        ("sampling_per_hundredth_s", {"particulate.modes.0.sample_s": 59}),
        (
            "dilution_ratio",
            {
                "particulate.modes.9.exhaust_kg_h": 930,
                "particulate.modes.9.dilution_air_kg_h": 44.5,
            },
        ),
    ],
    "elr": [
        ("atmospheric_factor", THIN_AIR),
        ("physical_response_s", {"opacimeter.physical_response_s": 0.21}),
        ("electrical_response_s", {"opacimeter.electrical_response_s": 0.06}),
        ("rate_hz", {"opacimeter.rate_hz": 19}),
        ("zero_drift_per_m", {"opacimeter.zero_drift_per_m": -0.041}),
        ("filter_response_error_pct", {"opacimeter.cutoff_hz": 0.34}),
        ("spread_a_per_m", {"speed_a.1.peak_per_m": 0.72}),
        ("spread_b_per_m", {"speed_b.1.peak_per_m": 0.72}),
        ("spread_c_per_m", {"speed_c.1.peak_per_m": 0.68}),
    ],
    "etc": [
        ("atmospheric_factor", THIN_AIR),
        ("analyser_drift_pct", {"analyser_drift_pct": 2}),
        ("inlet_swing_k", {"cvs.inlet_swing_k": 6.1}),
        ("inlet_swing_k", {"cvs": VENTURI | {"inlet_swing_k": 11.1}}),
        ("analysed_after_min", {"analysed_after_min": 21}),
        *FILTERS,
        ("sample_flow_swing_pct", {"particulate.flow_swing_pct": 5.1}),
        ("schedule_s", driven() | SHORT),
        (
            "feedback_interval_s",
            driven(RPM[SPARSE], NM[SPARSE]) | {"cycle.feedback.t_s": SECONDS[SPARSE].tolist()},
        ),
        ("work_error_pct", driven(nm=0.84 * NM)),
        ("work_error_pct", driven(1.026 * RPM, 1.026 * NM)),
        ("speed_error_rpm", driven(RPM + 101 * ZIGZAG)),
        ("speed_slope", driven(0.94 * RPM)),
        ("speed_r2", driven(RPM + 95 * ZIGZAG)),
        ("speed_intercept_rpm", driven(RPM - 51)),
        ("torque_error_nm", driven(nm=NM + 101 * ZIGZAG)),
        ("torque_slope", driven(nm=1.04 * NM)),
        ("torque_r2", driven(nm=NM + 120 * ZIGZAG)),
        ("torque_intercept_nm", driven(nm=NM - 21)),
        ("power_error_kw", driven(nm=NM + 30 * ZIGZAG, power_error_pct=1)),
        ("power_slope", driven(nm=0.88 * NM)),
        ("power_r2", driven(nm=NM + 130 * ZIGZAG)),
        ("power_intercept_kw", driven(nm=NM - 5 * 9549 / RPM)),
    ],
    "marine": [
        *FILTERS,
        ("effective_weight_error", single_filter([0.206, 0.494, 0.15, 0.15])),
    ],
    "duct": [
        ("rings", {"section": {"shape": "round", "diameter_m": 2.1, "rings": 3}}),
        ("points", {"section.depth_m": 5}),
        ("cell_side_m", {"section.ports": 2, "section.points_per_port": 3}),
        ("absorbed_water_mg", {"moisture": DRAWN | {"method": "gravimetric", "water_g": 0.009}}),
        ("velocity_change_pct", {"pitot.dynamic_after_pa": [76] * 6}),
        ("leak_kpa_min", {"leak_kpa_min": 0.16}),
        ("isokinetic_error_pct", {"samples.0.flow_l_min": 14.7}),
        ("time_per_point_min", {"samples.0.duration_min": 17}),
    ],
}


@pytest.mark.parametrize(
    ("case", "rule", "changes"),
    [pytest.param(case, *row, id=f"{case}-{row[0]}") for case in BREAKS for row in BREAKS[case]],
)
def test_the_rule_rejects_its_case(case, rule, changes):
    found = evaluate(case, changes)
    assert rule in broken(found)
    assert (found.verdict, found.reason) == ("invalid", broken(found)[0])


@pytest.mark.parametrize("case", BREAKS)
def test_the_sound_case_breaks_nothing_and_no_rule_lacks_a_case(case):
    sound = {"evap": profile(0.9), "etc": driven() | weighing(), "marine": weighing()}
    found = evaluate(case, sound.get(case))
    assert broken(found) == []
    assert {rule.rule for rule in found.validity} <= {rule for rule, _ in BREAKS[case]}
