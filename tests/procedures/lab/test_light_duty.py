import numpy as np
import pytest

from procedures.lab.light_duty.table_load import TABLE
from tests.procedures.lab.cases import GONE, agrees, broken, evaluate, numbers, outcome, refusal


def test_a_diesel_with_a_pump_two_bags_and_particulate():
    urban_m3 = 117 * 2.6961 * 98.1 / 311
    extra_m3 = 60 * 2.6961 * 98.1 / 313
    co_urban = 32 - 0.6 * (1 - (0.55 + 43.5e-4) / 13.4)
    co_extra = 9 - 0.6 * (1 - (1.25 + 16e-4) / 13.4)
    co_g = 1.25e-3 * (urban_m3 * co_urban + extra_m3 * co_extra)
    pm_g = (urban_m3 + extra_m3 + 0.45) * 1.51e-3 / 0.45
    found = evaluate("bag-diesel")
    agrees(found, {"co_g_km": 1.1 * co_g / 11.01, "pm_g_km": 1.2 * pm_g / 11.01}, rel=1e-4)
    figures = numbers(found)
    assert figures["hc_nox_g_km"] == pytest.approx(figures["hc_g_km"] + figures["nox_g_km"])
    assert outcome(found) == ("pass", "within_limits")
    returned = evaluate("bag-diesel", {"particulate.returned": True})
    agrees(returned, {"pm_g": (urban_m3 + extra_m3) * 1.51e-3 / 0.45}, rel=1e-4)


@pytest.mark.parametrize(("second_mg", "counted_mg"), [(0.04, 1.9), (0.1, 1.9), (0.11, 2.01)])
def test_the_second_filter_counts_above_five_per_cent(second_mg, counted_mg):
    filters = {"particulate.first_filter_mg": 1.9, "particulate.second_filter_mg": second_mg}
    agrees(evaluate("bag-diesel", filters), {"filter_mg": counted_mg})


@pytest.mark.parametrize(
    ("fuel", "top", "g_l"), [("lpg", 11.9, 0.649), ("natural_gas", 9.5, 0.714)]
)
def test_gas_fuels_have_their_own_constants(fuel, top, g_l):
    hc_g = (92 - 3 * (1 - 1.6562 / top)) * 51961 * g_l * 1e-6
    agrees(evaluate("bag", {"vehicle.fuel": fuel}), {"hc_g": hc_g})


def test_saturation_pressure_follows_the_temperature_if_not_given():
    found = evaluate("bag", {"ambient.saturation_kpa": GONE})
    agrees(found, {"humidity_g_kg": 10.5092}, rel=0.005)


@pytest.mark.parametrize(
    ("stage", "category", "mass_kg", "limit"),
    [
        ("III", "car", 2000, 2.30),
        ("III", "other", 1305, 2.30),
        ("III", "other", 1306, 4.17),
        ("IV", "other", 1760, 1.81),
        ("IV", "other", 1761, 2.27),
    ],
)
def test_the_limit_follows_stage_and_class(stage, category, mass_kg, limit):
    vehicle = {"stage": stage, "fuel": "petrol", "category": category, "reference_mass_kg": mass_kg}
    assert evaluate("bag", {"vehicle": vehicle}).results["co_g_km"].limit == limit


def test_a_result_on_its_limit_passes():
    co_g_km = 470 * 51961 * 1.25e-6 / 10
    changes = {"bags.0.distance_km": 10, "limits.co_g_km": round(co_g_km, 9)}
    assert evaluate("bag", changes).results["co_g_km"].verdict == "pass"


@pytest.mark.parametrize("missing", ["particulate", "bags.0"])
def test_part_of_a_test_cannot_pass(missing):
    found = evaluate("bag-diesel", {missing: GONE, "limits.pm_g_km": 1})
    assert outcome(found) == ("unjudged", "incomplete")


def test_a_dirty_background_cannot_hide_nox_in_the_sum():
    found = evaluate("bag-diesel", {f"bags.{n}.dilution_air.hc_ppmc": 500 for n in (0, 1)})
    assert numbers(found)["hc_nox_g_km"] == numbers(found)["nox_g_km"]
    assert any("counts as zero" in note for note in found.notes)


def test_coasting_gives_newtons_law_corrected_to_reference_air():
    thin = 100 / 99 * 299.2 / 293.2
    forces = {
        speed: 1300 * (10 / 3.6) / time_s * (share * 1.048 + (1 - share) * thin)
        for speed, time_s, share in [(40, 17.2, 0.75), (80, 9.725, 0.45), (120, 5.63, 0.3)]
    }
    b, a = np.polyfit([speed**2 for speed in forces], list(forces.values()), 1)
    expected = {f"force_at_{speed}_kmh_n": force for speed, force in forces.items()}
    expected |= {
        "a_n": a,
        "b_n_per_kmh2": b,
        "speeds_kmh.80.dyno_time_s": 1250 * (10 / 3.6) / forces[80],
        "precision_at_40_kmh_pct": 1.6 * np.std([17.15, 17.3, 17.05, 17.3], ddof=1) / 0.172,
    }
    agrees(evaluate("coastdown"), expected)


def test_the_rolling_share_from_table_cc2():
    changes = {"speeds.1.rolling_share": GONE, "speeds.1.share_a_per_kg": 0.0002}
    agrees(evaluate("coastdown", changes), {"speeds_kmh.80.rolling_share": 0.26 + 0.23})


@pytest.mark.parametrize(
    ("mass_kg", "car", "all_wheel", "inertia_kg", "force_n"),
    [
        (480, True, False, 455, 171),
        (481, True, False, 510, 185),
        (1700, False, False, 1700, 351),
        (1701, False, False, 1700, 351 * 1.3),
        (1300, True, True, 1250, 302 * 1.3),
        (3000, True, False, 2270, 441),
    ],
)
def test_the_table_load(mass_kg, car, all_wheel, inertia_kg, force_n):
    vehicle = {
        "reference_mass_kg": mass_kg,
        "passenger_car": car,
        "permanent_all_wheel_drive": all_wheel,
    }
    expected = {"inertia_class_kg": inertia_kg, "table_force_n": force_n}
    agrees(evaluate("coastdown", {"vehicle": vehicle}), expected)


def test_the_tables_columns_agree_with_each_other():
    for row in TABLE:
        assert row.force_n == pytest.approx(row.power_kw * 3600 / 80, abs=0.51)
        assert row.force_n == pytest.approx(row.a_n + row.b_n_per_kmh2 * 80**2, abs=1)


def test_evaporative_mass_agrees_with_the_gas_law():
    def grams(ppmc, kpa, kelvin, hydrogen):
        return ppmc * 1e-6 * kpa * 1000 * 43.58 / (8.314 * kelvin) * (12 + hydrogen)

    soak = grams(24, 100.8, 301, 2.2) - grams(6, 100.8, 298, 2.2)
    diurnal = grams(41, 100.6, 293, 2.33) - grams(5, 100.9, 293, 2.33) + 0.06 - 0.01
    expected = {"hot_soak_g": soak, "diurnal_g": diurnal, "hc_g": soak + diurnal}
    agrees(evaluate("evap"), expected, rel=0.003)
    agrees(evaluate("evap"), {"propane_g": 17.6 * 45e-4 * 153 * 101 / 308})
    assert outcome(evaluate("evap", {"diurnal.final.hc_ppmc": 70})) == ("fail", "over_limit")


KM = list(range(0, 80_001, 10_000))


def test_deterioration_leaves_out_the_first_test_and_is_at_least_one():
    changes = {
        "tests.distance_km": [12, *KM[1:]],
        "tests.co_g_km": [0.1] + [1 + km / 100_000 for km in KM[1:]],
    }
    expected = {"lines.co.at_6400_km_g_km": 1.064, "co_factor": 1.692, "nox_factor": 1}
    agrees(evaluate("durability", changes), expected)


def test_a_line_may_fall_through_the_limit():
    changes = {"tests.distance_km": KM, "tests.co_g_km": [2.6 - km / 100_000 for km in KM]}
    assert outcome(evaluate("durability", changes)) == ("pass", "within_limits")


def test_a_diesels_hc_and_nox_age_as_their_sum():
    changes = {
        "vehicle.fuel": "diesel",
        "tests.distance_km": KM,
        "tests.co_g_km": [0.3] * 9,
        "tests.nox_g_km": [0.3] * 9,
        "tests.hc_g_km": [0.1 + km / 1e6 for km in KM],
    }
    assert "tests.pm_g_km is missing" in refusal("durability", changes)
    found = evaluate("durability", changes | {"tests.pm_g_km": [0.03] * 9})
    agrees(found, {"hc_nox_factor": round(0.48 / 0.4064, 3), "pm_factor": 1})


@pytest.mark.parametrize(("kelvin", "doubted"), [(296.2, False), (298.2, True)])
def test_a_saturation_pressure_of_another_temperature_is_pointed_out(kelvin, doubted):
    notes = evaluate("bag", {"ambient.temperature_k": kelvin}).notes
    assert any("saturation_kpa: at this temperature it is 3.1" in n for n in notes) == doubted


def test_only_a_diesel_has_a_longest_soak():
    assert broken(evaluate("bag", {"conditions.soak_h": 48})) == []
