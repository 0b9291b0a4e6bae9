"""The ESC and the ship cycles."""

import pytest

from tests.procedures.lab.cases import GONE, agrees, edited, evaluate, numbers, outcome, refusal

ESC_WEIGHTS = [0.15, 0.08, 0.1, 0.1, 0.05, 0.05, 0.05, 0.09, 0.1, 0.08, 0.05, 0.05, 0.05]
E3_WEIGHTS = [0.2, 0.5, 0.15, 0.15]


def nox_g_h(mode):
    humidity = mode["humidity_g_kg"]
    ratio = mode["fuel_kg_h"] * (1000 + humidity) / 1000 / mode["air_kg_h"]
    total = mode["air_kg_h"] + mode["fuel_kg_h"]
    wet = 1 - 1.969 * mode["air_kg_h"] / total * ratio - humidity / (621.89 + humidity)
    weather = (0.309 * ratio - 0.0266) * (humidity - 10.71)
    weather += (0.00954 - 0.209 * ratio) * (mode["intake_k"] - 298)
    return 0.001587 * mode["nox_ppm"] * wet / (1 + weather) * total


@pytest.mark.parametrize(
    ("case", "weights", "key"),
    [("esc-full", ESC_WEIGHTS, "nox_g_kwh"), ("marine", E3_WEIGHTS, "nox_measured_g_kwh")],
)
def test_a_whole_cycle(case, weights, key):
    pairs = list(zip(edited(case)["modes"], weights, strict=True))
    expected = sum(nox_g_h(m) * w for m, w in pairs) / sum(m["power_kw"] * w for m, w in pairs)
    agrees(evaluate(case), {key: expected})
    assert outcome(evaluate(case)) == ("pass", "within_limits")


def test_stage_iv_fails_the_same_engine():
    assert outcome(evaluate("esc-full", {"stage": "IV"})) == ("fail", "over_limit")


@pytest.mark.parametrize("missing", ["particulate", "control_points.2", "limits"])
def test_part_of_an_esc_cannot_pass(missing):
    assert outcome(evaluate("esc-full", {missing: GONE})) == ("unjudged", "incomplete")


def test_control_points_find_their_own_four_modes():
    def plane(point):
        return 3 + point["speed_rpm"] / 2000 + point["torque_nm"] / 1000

    data, changes = edited("esc-full"), {}
    for key, scales in (("modes", [1] * 13), ("control_points", [1, 1.05, 1.11])):
        for at, (point, scale) in enumerate(zip(data[key], scales, strict=True)):
            changes[f"{key}.{at}.nox_ppm"] = GONE
            changes[f"{key}.{at}.nox_g_h"] = scale * plane(point) * point["power_kw"]
    found = evaluate("esc-full", changes)
    excesses = [found.results[f"control_{n}_excess_pct"] for n in (1, 2, 3)]
    assert [e.value for e in excesses] == pytest.approx([0, 5, 11], abs=1e-6)
    assert [e.verdict for e in excesses] == ["pass", "pass", "fail"]


@pytest.mark.parametrize(("declared", "used"), [(1430, 1430), (1450, 1400)])
def test_declared_speeds_stand_within_three_per_cent(declared, used):
    found = evaluate("esc-full", {"engine.declared_rpm": [declared, 1700, 2000]})
    agrees(found, {"speed_a_rpm": used})


def test_humidity_from_its_readings():
    readings = {"humidity_pct": 50, "saturation_kpa": 3.0, "pressure_kpa": 100}
    changes = {f"modes.3.{key}": v for key, v in (readings | {"humidity_g_kg": GONE}).items()}
    agrees(evaluate("esc", changes), {"modes.4.humidity_g_kg": 6.22 * 50 * 3 / 98.5})


def test_the_atmospheric_factor_of_a_turbocharged_engine_needs_its_exponents():
    turbo = {"atmosphere.engine": "turbocharged"}
    assert "atmosphere.pressure_exponent is missing" in refusal("esc-full", turbo)
    given = {"atmosphere.pressure_exponent": 0.5, "atmosphere.temperature_exponent": 2}
    expected = (99 / 98.5) ** 0.5 * (297 / 298) ** 2
    agrees(evaluate("esc-full", turbo | given), {"atmospheric_factor": expected})
    agrees(evaluate("esc-full"), {"atmospheric_factor": 99 / 98.5 * (297 / 298) ** 0.7})


@pytest.mark.parametrize("co2_is_dry", [False, True])
def test_gases_from_a_full_flow_tunnel(co2_is_dry):
    changes = {
        "tunnel": {"humidity_g_kg": 8, "co_ppm": 2, "hc_ppm": 1, "nox_ppm": 0},
        "analysers.dry": ["co", "co2"] if co2_is_dry else ["co"],
        "modes.3.diluted_kg_h": 3600,
        "modes.3.co2_pct": 1.0,
    }
    water = 1.608 * 8 / (1000 + 1.608 * 8)
    wet = (1 - water) / 1.00925 if co2_is_dry else 1 - 0.00925 - water
    air = 1 - ((wet if co2_is_dry else 1) + (18.9 + 41.2 * wet) * 1e-4) / 13.4
    expected = {
        "modes.4.co_g_h": 0.000966 * (41.2 * wet - 2 * (1 - water) * air) * 3600,
        "modes.4.hc_g_h": 0.000479 * (18.9 - 3 * air) * 3600,
    }
    agrees(evaluate("esc", changes), expected)


@pytest.mark.parametrize(
    ("mode", "kg_h"),
    [
        ({"system": "full_flow", "diluted_kg_h": 9000}, 9000),
        (
            {
                "system": "isokinetic",
                "exhaust_kg_h": 500,
                "dilution_air_kg_h": 45,
                "area_ratio": 0.01,
            },
            500 * (45 + 5) / 5,
        ),
        (
            {"system": "tracer", "exhaust_kg_h": 500}
            | {"tracer_raw": 8.04, "tracer_diluted": 1.04, "tracer_air": 0.04},
            4000,
        ),
        (
            {
                "system": "carbon_balance",
                "fuel_kg_h": 20,
                "diluted_co2_pct": 1.04,
                "air_co2_pct": 0.04,
            },
            206.6 * 20,
        ),
    ],
)
def test_each_dilution_system(mode, kg_h):
    found = evaluate("marine", {"particulate.modes.0": mode | {"sample_kg": 1, "filter_mg": 1}})
    agrees(found, {"particulate.1.equivalent_kg_h": kg_h})


def test_multiple_filters_with_humidity_and_background():
    changes = {f"particulate.modes.{at}.diluted_co2_pct": 1.34 for at in range(4)}
    changes["particulate.background"] = {"filter_mg": 0.2, "air_kg": 2}
    modes = zip([1.1, 0.92, 0.98, 1.25], [2484, 1962, 1392, 823], [12, 12, 11.8, 11.8], strict=True)
    flows = [(mg / 0.4 - 0.09) * kg * 8 / 1000 / (1 + 0.0133 * (h - 10.71)) for mg, kg, h in modes]
    expected = sum(flow * w for flow, w in zip(flows, E3_WEIGHTS, strict=True)) / 275
    agrees(evaluate("marine", changes), {"pm_measured_g_kwh": expected})


def single_filter(samples_kg):
    modes = [{"system": "full_flow", "diluted_kg_h": 9000, "sample_kg": kg} for kg in samples_kg]
    return {"particulate": {"filter_mg": 3, "modes": modes}}


def test_a_single_filter_takes_the_weighted_humidity():
    expected = 3 * 9 / (1 + 0.0133 * (11.94 - 10.71)) / 275
    agrees(evaluate("marine", single_filter(E3_WEIGHTS)), {"pm_measured_g_kwh": expected})


@pytest.mark.parametrize(
    ("cycle", "weights"),
    [
        ("E2", E3_WEIGHTS),
        ("E3", E3_WEIGHTS),
        ("E5", [0.08, 0.13, 0.17, 0.32, 0.30]),
        ("D2", [0.05, 0.25, 0.30, 0.30, 0.10]),
        ("C1", [0.15, 0.15, 0.15, 0.10, 0.10, 0.10, 0.10, 0.15]),
    ],
)
def test_each_ship_cycle(cycle, weights):
    modes = [
        {"power_kw": 10, "co_g_h": 2**n, "hc_g_h": 1, "nox_g_h": 5} for n in range(len(weights))
    ]
    bare = dict.fromkeys(("particulate", "deterioration", "limits"), GONE)
    found = evaluate("marine", {"cycle": cycle, "modes": modes} | bare)
    agrees(found, {"co_g_kwh": sum(w * 2**n for n, w in enumerate(weights)) / 10})
    assert outcome(found) == ("unjudged", "no_limit")


def test_natural_gas_has_heavier_hydrocarbons():
    agrees(evaluate("marine", {"fuel": "natural_gas"}), {"modes.1.hc_g_h": 0.000516 * 95 * 2484})


AGEING = {
    "hours": [0, 1000, 2000],
    "co_g_kwh": [1.0, 0.9, 0.8],
    "hc_g_kwh": [0.4, 0.39, 0.38],
    "nox_g_kwh": [6.0, 6.03, 6.06],
    "pm_g_kwh": [0.1, 0.1, 0.1],
}


def test_without_aftertreatment_the_sum_of_hc_and_nox_is_corrected():
    found = numbers(evaluate("marine", {"deterioration.tests": AGEING}))
    assert found["hc_nox_g_kwh"] == pytest.approx(found["hc_nox_measured_g_kwh"] + 0.2)
    assert found["co_g_kwh"] == found["co_measured_g_kwh"]


def test_with_aftertreatment_hc_and_nox_have_a_factor_each():
    changes = {"deterioration.tests": AGEING, "deterioration.aftertreatment": True}
    found = numbers(evaluate("marine", changes))
    expected = found["hc_measured_g_kwh"] + 1.05 * found["nox_measured_g_kwh"]
    assert found["hc_nox_g_kwh"] == pytest.approx(expected)


def test_assigned_deterioration_must_cover_each_limit_and_can_fail_an_engine():
    given = {"aftertreatment": False, "assigned": {"co": 0, "hc_nox": 1}}
    assert "pm is missing" in refusal("marine", {"deterioration": given})
    found = evaluate("marine", {"deterioration": given, "deterioration.assigned.pm": 0})
    assert outcome(found) == ("fail", "over_limit")


@pytest.mark.parametrize(("fuel", "hc"), [("diesel", 0.000619), ("natural_gas", 0.000667)])
def test_a_wet_volume_gives_the_coefficients_that_the_rules_list_for_it(fuel, hc):
    changes = {"fuel": fuel, "analysers.dry": [], "modes.0.exhaust_m3_h": 1900}
    changes |= {"modes.0.humidity_g_kg": 10.71, "modes.0.intake_k": 298}
    grams = {"nox": 0.002053 * 640, "co": 0.00125 * 210, "hc": hc * 95, "co2": 19.64 * 7.5}
    expected = {f"modes.1.{gas}_g_h": 1900 * g for gas, g in grams.items()}
    agrees(evaluate("marine", changes), expected, rel=0.001)


def test_a_ships_tunnel_by_volume_mixes_the_two_humidities():
    changes = {f"modes.{at}.diluted_m3_h": 10_000 for at in range(4)}
    changes |= {"tunnel": {"humidity_g_kg": 2, "co_ppm": 0, "hc_ppm": 0, "nox_ppm": 0}}
    exhaust = (7.5 + (210 + 95) * 1e-4) / 13.4
    humidity = 2 * (1 - exhaust) + 12 * exhaust
    wet = 1000 / (1000 + 1.608 * humidity) / (1 + 1.85 * 7.5 / 200)
    found = evaluate("marine", changes)
    agrees(found, {"modes.1.wet_factor": wet})
    agrees(found, {"modes.1.co_g_h": 0.00125 * 210 * wet * 10_000}, rel=0.001)


def test_dry_to_wet_from_co_and_co2():
    wet = 1 / (1 + 0.00925 * 7.521) - 19.296 / 1019.296
    agrees(evaluate("marine", {"wet_from_carbon": True}), {"modes.1.co_wet_ppm": 210 * wet})


def test_c1_may_have_more_power_at_its_intermediate_speed():
    flows = {"co_g_h": 1, "hc_g_h": 1, "nox_g_h": 1}
    modes = [{"power_kw": kw} | flows for kw in (100, 75, 50, 10, 80, 60, 40, 0)]
    changes = {"cycle": "C1", "modes": modes, "particulate": GONE}
    agrees(evaluate("marine", changes), {"power_kw": 0.15 * 225 + 0.1 * 190})
    assert "mode 6 has more" in refusal("marine", changes | {"modes.5.power_kw": 90})


def test_full_flow_particulate_cites_its_own_clause():
    for changes, clause in ((single_filter(E3_WEIGHTS), "7.4.3"), ({}, "7.4.2")):
        assert evaluate("marine", changes).tables["particulate"]["equivalent_kg_h"].clause == clause
