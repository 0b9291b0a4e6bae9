import math

import pytest

from procedures.lab.duct.traverse import ring_positions
from tests.procedures.lab.cases import GONE, agrees, evaluate, numbers, outcome

FLOW_ONLY = dict.fromkeys(("samples", "limits", "pitot.dynamic_after_pa"), GONE)


def test_velocity_and_flow_agree_with_bernoulli():
    density = 29.2344 * 100_200 / (8314 * 423.15)
    velocity = 0.84 * math.sqrt(2 * 120 / density)
    expected = {
        "molar_mass_kg_kmol": 0.93 * (0.08 * 32 + 0.11 * 44 + 0.81 * 28) + 0.07 * 18,
        "density_kg_m3": density,
        "velocity_m_s": velocity,
        "standard_dry_flow_m3_h": 1800 * velocity * 0.93 * 100_200 / 101_300 * 273 / 423,
    }
    agrees(evaluate("duct"), expected, rel=0.001)
    agrees(evaluate("duct"), {"velocity_m_s": 14.25, "standard_dry_flow_m3_h": 15230}, rel=0.001)


def test_velocities_are_averaged_and_not_pressures():
    found = evaluate("duct", {"pitot.dynamic_pa": [30, 30, 30, 270, 270, 270]})
    agrees(found, {"velocity_m_s": 14.25}, rel=0.001)


@pytest.mark.parametrize(
    ("rings", "printed"),
    [
        (1, [0.146, 0.854]),
        (3, [0.044, 0.146, 0.296, 0.704, 0.854, 0.956]),
        (5, [0.026, 0.082, 0.146, 0.226, 0.342, 0.658, 0.774, 0.854, 0.918, 0.974]),
    ],
)
def test_ring_positions_are_those_of_table_2(rings, printed):
    assert ring_positions(rings) == pytest.approx(printed, abs=0.0006)


def test_points_keep_25_mm_from_the_wall():
    section = {"shape": "round", "diameter_m": 0.4, "rings": 3}
    expected = {"points.1.from_wall_m": 0.025, "points.6.from_wall_m": 0.375, "area_m2": 0.125664}
    agrees(evaluate("duct", {"section": section}), expected, rel=1e-5)


def test_a_small_duct_has_one_point_and_flow_alone_has_no_verdict():
    changes = {
        "section": {"shape": "round", "diameter_m": 0.2, "rings": 0},
        "pitot.dynamic_pa": [9],
    }
    found = evaluate("duct", changes | FLOW_ONLY)
    agrees(found, {"points.1.from_wall_m": 0.1})
    assert outcome(found) == ("unjudged", "no_limit")


DRAWN = {"water_g": 3.0, "volume_l": 50, "meter_c": 20, "meter_pa": -2500}
METERED_MOL = 98_000 * 0.05 / (8.314 * 293)
WET_BULB = {"dry_bulb_c": 52, "wet_bulb_c": 40, "saturation_pa": 7377, "bulb_pa": -1500}


@pytest.mark.parametrize(
    ("moisture", "share"),
    [
        ({"method": "gravimetric"} | DRAWN, (1 / 6) / (1 / 6 + METERED_MOL)),
        (
            {"method": "condensation", "saturation_pa": 2339} | DRAWN,
            (1 / 6 + METERED_MOL * 2339 / 98_000) / (1 / 6 + METERED_MOL),
        ),
        (
            {"method": "wet_bulb", "psychrometer_per_c": 0.0007} | WET_BULB,
            (7377 - 0.0007 * 12 * 99_000) / 100_200,
        ),
    ],
)
def test_moisture_by_each_method(moisture, share):
    agrees(evaluate("duct", {"moisture": moisture}), {"water_pct": 100 * share}, rel=0.005)


def test_sampling_at_the_isokinetic_rate_draws_what_flows_through_the_nozzle():
    rate = numbers(evaluate("duct"))["points.1.isokinetic_l_min"]
    found = evaluate("duct", {"samples.0.flow_l_min": rate})
    litres = 15230 / 0.5 * math.pi * 0.003**2 * 0.5 * 1000
    agrees(found, {"samples.1.standard_dry_l": litres, "samples.1.isokinetic_pct": 100}, rel=0.002)


def syringes(*extras):
    """Each holds one standard litre, with 100 mg/m3 more than the one before."""
    one = {"meter": "syringe", "meter_c": 0, "volume_l": 101_300 / 100_000, "saturation_pa": 500}
    drawn = [one | {"mass_g": 1e-4 * n} | extra for n, extra in enumerate(extras, 1)]
    return {"samples": drawn, "nozzle": GONE}


def test_the_concentration_is_converted_but_the_emission_rate_is_not():
    expected = {
        "excess_air": 21 / 13,
        "concentration_mg_m3": 150 * 21 / 13 / 1.8,
        "emission_kg_h": 150e-6 * 15230,
    }
    found = evaluate("duct", syringes({}, {}))
    agrees(found, expected, rel=0.001)
    assert outcome(found) == ("fail", "over_limit")


def test_weighted_means():
    by_time = syringes({"duration_min": 30}, {"duration_min": 10}) | {"mean": "by_time"}
    agrees(evaluate("duct", by_time), {"measured_mg_m3": 125})
    by_velocity = syringes({"point": 1}, {"point": 2}) | {"mean": "by_velocity"}
    agrees(evaluate("duct", by_velocity | {"pitot.dynamic_pa.0": 30}), {"measured_mg_m3": 500 / 3})


def test_excess_air_with_co():
    agrees(evaluate("duct", {"gas.co_pct": 2}), {"excess_air": 21 / (21 - 79 * 7 / 79)})


def test_a_dry_gas_meter_and_a_flask():
    flask = {
        "meter": "flask",
        "mass_g": 0,
        "volume_l": 2.05,
        "absorbent_l": 0.05,
        "duration_min": 1,
    }
    flask |= {"before_c": 20, "before_pa": 3339, "before_saturation_pa": 2339}
    flask |= {"meter_c": 25, "after_pa": 100_169, "after_saturation_pa": 3169}
    expected = {
        "samples.1.standard_dry_l": 2 * 273 / 101_300 * (97_000 / 298 - 1000 / 293),
        "samples.2.standard_dry_l": 505 * 273 / 303 * 95_500 / 101_300,
    }
    agrees(evaluate("duct", {"samples.0": flask}), expected)
