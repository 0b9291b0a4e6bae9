import math

import msgspec
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from station.lab.methods import METHODS
from tests.procedures.lab.cases import GONE, edited
from tests.station.lab.files import CASES, leaves, write

MISTAKES = [
    ("bag", {"ambient.pressure_kpa": GONE}, "ambient.pressure_kpa: this key is missing"),
    ("bag", {"ambient.presure_kpa": 100}, "ambient.presure_kpa: unknown key"),
    ("bag", {"ambient.temperature_k": 23}, "ambient.temperature_k"),
    ("bag", {"ambient.humidity_pct": math.nan}, "ambient.humidity_pct"),
    ("bag", {"ambient.saturation_kpa": 20}, "humidity_pct comes to"),
    ("bag", {"bags.0.distance_km": 0}, "distance_km"),
    ("bag", {"bags.0.volume_m3": GONE}, "volume_m3 or pump is missing"),
    ("bag", {"bags.0.diluted.co2_pct": 16}, "undiluted exhaust"),
    ("bag-diesel", {"bags.1.pump.depression_kpa": 100.2}, "bag 2: pressure_kpa"),
    ("bag-diesel", {"deterioration.pm": GONE}, "deterioration.pm is missing"),
    ("coastdown", {"speeds.0.out_s.3": GONE}, "out_s"),
    ("coastdown", {"speeds.2.back_s.4": GONE}, "out_s has 5 runs, but back_s has 4"),
    ("coastdown", {"speeds.1.speed_kmh": 40}, "twice"),
    ("evap", {"enclosure.volume_m3": 1.42}, "enclosure.volume_m3"),
    ("durability", {"tests.co_g_km.8": GONE}, "tests.co_g_km has 8 values"),
    ("durability", {"tests.distance_km.2": 5}, "order"),
    ("esc", {"modes.12": GONE}, "13 modes, not 12"),
    ("esc", {"particulate.modes.12": GONE}, "particulate.modes: the cycle has 13 modes"),
    ("esc", {"particulate.sample_kg": 15.15}, "modes add up to 1.514"),
    ("esc", {"gases": GONE}, "mode 1: hc_ppm or hc_g_h is missing"),
    ("esc", {"modes.3.air_kg_h": -545}, "air_kg_h"),
    ("esc", {"modes.3.air_kg_h": 18}, "mode 4: fuel_kg_h"),
    ("esc", {"modes.3.exhaust_kg_h": 56.3}, "mode 4: exhaust_kg_h"),
    ("esc", {"modes.3.co_g_h": 20}, "co_ppm and co_g_h are alternatives"),
    ("esc", {"particulate.modes.3.air_co2_pct": 0.657}, "air_co2_pct"),
    ("esc-full", {"control_points.0.speed_rpm": 1300}, "control point 1: speed_rpm 1300"),
    ("esc", {"modes.4.power_kw": 71}, "mode 5 has more power_kw than mode 6"),
    ("esc", {"modes.0.power_kw": 28}, "mode 1 has more power_kw than mode 7"),
    ("marine", {"modes.3.power_kw": 210}, "mode 4 has more power_kw than mode 3"),
    ("marine", {"modes.0.exhaust_m3_h": 1900, "modes.0.exhaust_kg_h": 2484}, "alternatives"),
    ("marine", {"wet_from_carbon": True, "analysers.dry": ["co"]}, "both in analysers.dry"),
    ("etc", {"limits.ch4_g_kwh": 1}, "limits.ch4_g_kwh does not apply"),
    ("etc-natural-gas", {"limits.hc_g_kwh": 1}, "limits.hc_g_kwh does not apply"),
    ("etc-natural-gas", {"fuel": "lpg"}, "diluted.cutter does not apply"),
    ("etc", {"work_kwh": 62_720}, "work_kwh: expected a number <="),
    ("bag", {"bags.0.volume_m3": 51_961}, "volume_m3: expected a number <="),
    ("esc", {"modes.3.power_kw": 82_900}, "mode 4: fuel_kg_h (18.09) cannot give power_kw"),
    ("marine", {"deterioration.useful_life_h": 10}, "far past useful_life_h"),
    ("elr", {"speed_b.2": GONE}, "speed_b"),
    ("elr", {"speed_b.2.peak_per_m": GONE}, "speed_b step 3: peak_per_m or trace is missing"),
    ("etc", {"work_kwh": 0}, "work_kwh"),
    ("etc", {"work_kwh": GONE}, "work_kwh or cycle.feedback is missing"),
    ("etc", {"particulate.secondary_air_kg": 2.159}, "secondary_air_kg"),
    ("etc", {"cycle.schedule.t_s": [2]}, "second 1 is missing"),
    ("etc", {"cycle.full_load.speed_rpm": [600, 700, 800]}, "must cover"),
    ("etc-natural-gas", {"diluted.cutter.ethane_efficiency": 0.04}, "ethane_efficiency"),
    ("etc-natural-gas", {"fuel_gases.0.volume_pct.N2": 4}, "adds up to 90"),
    ("etc-natural-gas", {"fuel_gases.0.volume_pct.Xe": 0}, "'Xe'"),
    ("conformity", {"pollutants.0.results": [4, 4]}, "results"),
    ("conformity", {"pollutants.0.results": [4] * 33}, "ends at 32 engines"),
    ("conformity", {"pollutants.0.log_deviation": GONE}, "log_deviation is missing"),
    ("conformity", {"pollutants.0.name": "\x1b[2J"}, "name"),
    ("marine", {"cycle": "D2"}, "5 modes, not 4"),
    ("marine", {"particulate.filter_mg": 1}, "filter_mg once"),
    ("duct", {"pitot.dynamic_pa": [120]}, "1 values for 6 points"),
    ("duct", {"gas.co2_pct": 95}, "co2_pct"),
    ("duct", {"gas.o2_pct": 21}, "gas.o2_pct"),
    ("correlate", {"pollutants.0.vehicles.short": [7] * 12}, "two different values"),
]


@pytest.mark.parametrize(("case", "changes", "cause"), MISTAKES, ids=[row[2] for row in MISTAKES])
def test_a_mistake_is_named(cli, tmp_path, case, changes, cause):
    path = write(tmp_path, edited(case, changes))
    assert cause in cli("lab", case.split("-")[0], path).refusal


SIGNED = ("static_pa", "meter_pa", "meter_c", "temperature_c", "slope_pct")


@pytest.mark.parametrize("case", CASES)
def test_no_number_of_any_example_may_be_nan_huge_or_negative(case):
    kind, data = METHODS[case.split("-")[0]].input_type, edited(case)
    tables = [data] + [item for _, item in leaves(data) if isinstance(item, dict | list)]
    for table in tables:
        for key, good in list(table.items() if isinstance(table, dict) else enumerate(table)):
            if type(good) in (int, float):
                for bad in (math.nan, math.inf, 1e30, -1e6 if key in SIGNED else -2):
                    table[key] = bad
                    with pytest.raises(msgspec.ValidationError):
                        msgspec.convert(data, kind)
                table[key] = good


def perturbations(case):
    """Up to three changes, each to some other place in the example."""
    places = dict(leaves(edited(case)))
    others = st.sampled_from([value for value in places.values() if type(value) in (int, float)])
    edges = st.sampled_from([0, 1e-6, 1, 100, 1e7, -1, GONE, "m", True, [], {}])
    values = st.one_of(edges, others, st.floats())
    changes = st.dictionaries(st.sampled_from(list(places)), values, min_size=1, max_size=3)
    # From the last place to the first, so that no change removes the place of another.
    return changes.map(lambda found: {p: found[p] for p in reversed(places) if p in found})


def check_perturbed(cli, folder, case, changes):
    found = cli("lab", case.split("-")[0], write(folder, edited(case, changes)), "--json")
    if found.status:
        assert "cannot be computed" not in found.refusal  # the last resort, which names no input
    else:
        figures = found.json["results"] | found.json["values"]
        assert all(math.isfinite(figure["value"]) for figure in figures.values())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", CASES)
def test_a_perturbed_example_gives_finite_results_or_one_line(cli, tmp_path, case):
    @settings(max_examples=25, suppress_health_check=list(HealthCheck))
    @given(perturbations(case))
    def check(changes):
        check_perturbed(cli, tmp_path, case, changes)

    check()
