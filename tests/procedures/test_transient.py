import csv
import re

import pytest
from msgspec.structs import replace

from procedures.judge import start
from procedures.messages import BadInput
from procedures.programme import DEFAULT, parse_programme
from procedures.transient import dilution_ratio
from procedures.vehicle import Category, Drive, Gearbox
from station.files.programmes import load_programme
from tests.procedures.traces import (
    AIR,
    BIKE_ROLLERS,
    ROLLERS,
    SPEEDS,
    changed,
    clocked,
    driving,
    edited,
    judged,
    outcome,
    setup_for,
    values,
)

CYCLE = driving()
IDLING = driving([0] * 40)
KM = sum(SPEEDS) / 3600
LITRES_PER_KM = 10 * 195 / KM
BIKE = {"category": Category.MOTORCYCLE, "reference_mass_kg": 180}


def transient(samples, **facts):
    return judged("transient", clocked("trace", samples), **facts)


def test_constant_gas_gives_plain_arithmetic():
    # CO2 of 10 % would have a dilution factor of 1.5, and dry air has a kH of 0.7394.
    result = transient(driving(co2_pct=10, no_ppm=250, no2_ppm=50, humidity_pct=0))
    (mode,) = result.modes
    assert values(mode) == {
        "co_g_km": round(0.003 * 1.25 * LITRES_PER_KM, 2),
        "hc_g_km": round(60e-6 * 3.84 * LITRES_PER_KM, 2),
        "nox_g_km": round(300e-6 * 2.05 * LITRES_PER_KM / (1 + 0.0329 * 10.71), 2),
        "co2_g_km": round(0.1 * 1.964 * LITRES_PER_KM, 2),
    }
    assert [measure.limit for measure in mode.results.values()] == [8, 1.6, 1.3, None]
    assert (outcome(result), mode.name, mode.window) == ("pass within_limits", "trace", (1, 195))
    assert mode.details == {"distance_km": 1.015, "out_of_band_s": 0}


@pytest.mark.parametrize(("g_km", "verdict"), [(8.005, "pass"), (8.006, "fail")])
def test_a_rounded_value_equal_to_its_limit_passes(g_km, verdict):
    co_pct = 100 * g_km / 1.25 / LITRES_PER_KM
    assert transient(driving(co_pct=co_pct, no_ppm=0)).verdict == verdict


def test_only_seconds_1_to_195_count():
    dirty = driving([0] * 40, hc_ppm=9000)
    assert judged("transient", dirty + CYCLE + dirty) == transient(CYCLE)
    assert judged("transient", dirty + clocked("trace", CYCLE + dirty)) == transient(CYCLE)
    assert outcome(transient(CYCLE[:-1])) == "invalid incomplete"


@pytest.mark.parametrize(
    ("seconds", "speed", "reason"),
    [
        *[((70, 71, 72), 34.0, "over_limit"), ((70, 71, 72), 34.01, "off_trace")],
        *[((70, 71, 72), 30.0, "over_limit"), ((70, 71, 72), 29.99, "off_trace")],
        ((70, 71, 73, 74), 40.0, "over_limit"),
    ],
)
def test_three_samples_running_out_of_band_are_invalid(seconds, speed, reason):
    assert transient(changed(CYCLE, *seconds, speed_kmh=speed)).reason == reason


@pytest.mark.parametrize(("speed", "out_s"), [(13.25, 0), (13.26, 1), (1.75, 0), (1.74, 1)])
def test_the_band_spans_the_cycle_within_a_second(speed, out_s):
    # At 12, 13 and 14 s the cycle is at 3.75, 7.5 and 11.25 km/h.
    assert transient(changed(CYCLE, 13, speed_kmh=speed)).modes[0].details["out_of_band_s"] == out_s


@pytest.mark.parametrize(("km", "reason"), [(1.213, "over_limit"), (1.2131, "distance")])
def test_the_distance_is_within_200_m(km, reason):
    surges = range(1, 61, 3)
    extra_kmh = (km - KM) * 3600 / len(surges)
    speeds = [speed + extra_kmh * (n in surges) for n, speed in enumerate(SPEEDS, 1)]
    assert transient(driving(speeds)).reason == reason


@pytest.mark.parametrize(
    ("second", "sound", "unsound", "reason"),
    [
        (1, {"diluted_flow_std_lps": 95}, {"diluted_flow_std_lps": 94.9}, "diluted_flow"),
        (150, {"diluted_o2_pct": 20.4}, {"diluted_o2_pct": 20.41}, "exhaust_flow"),
        (1, {"ambient_o2_pct": 21.3}, {"ambient_o2_pct": 21.31}, "ambient_o2"),
        (1, {"ambient_o2_pct": 20.3}, {"ambient_o2_pct": 20.29}, "ambient_o2"),
        (70, {"co2_pct": 5.7}, {"co2_pct": 5.69}, "dilution"),
        (195, {}, {"low_flow": True}, "low_flow"),
    ],
)
def test_what_voids_the_test(second, sound, unsound, reason):
    assert transient(changed(CYCLE, second, **sound)).reason == "over_limit"
    assert outcome(transient(changed(CYCLE, second, **unsound))) == f"invalid {reason}"


def test_a_stall_voids_the_test_and_little_exhaust_at_idle_does_not():
    assert transient(changed(CYCLE, 40, 41, rpm=299)).reason == "stall"
    assert transient(changed(CYCLE, 40, 41, diluted_o2_pct=20.7)).reason == "over_limit"


@pytest.mark.parametrize(
    ("second", "waived"),
    [(22, False), (23, True), (38, True), (39, False), (106, True), (107, False), (174, False)],
)
def test_the_floor_is_waived_in_a_deceleration_and_for_10_s_after(second, waived):
    assert (transient(changed(CYCLE, second, **AIR)).reason != "dilution") == waived


@pytest.mark.parametrize(
    ("diluted", "raw", "k"),
    [(18.8, 0.8, 0.1), (20.5, 20.3, 0), (20.545, 20.29, 0.5), (21, 1, 0), (10, 15, 1), (22, 22, 0)],
)
def test_k_is_held_within_0_to_1_and_is_0_in_a_fuel_cut(diluted, raw, k):
    assert dilution_ratio(20.8, diluted, raw, 0.5) == pytest.approx(k)


def test_a_fuel_cut_adds_no_mass():
    cut = changed(CYCLE, *range(86, 97), **AIR | {"hc_ppm": 5000, "o2_pct": 20.79})
    assert values(transient(cut).modes[0])["hc_g_km"] == round(60e-6 * 3.84 * 10 * 184 / KM, 2)


def test_each_channel_is_aligned_by_its_own_delay():
    true = IDLING + changed(CYCLE, 195, hc_ppm=9000, no_ppm=4000, diluted_o2_pct=10) + IDLING
    delays_s = {"hc_ppm": 5, "no_ppm": 7, "diluted_o2_pct": 2}
    late = [
        replace(sample, **{field: getattr(true[n - s], field) for field, s in delays_s.items()})
        for n, sample in enumerate(true)
    ]
    assert judged("transient", late[:242], delays_s=delays_s) == judged("transient", true)
    assert judged("transient", late[:241], delays_s=delays_s).reason == "incomplete"
    blocked = changed(late, 242, low_flow=True)
    assert judged("transient", blocked, delays_s=delays_s).reason == "low_flow"


def test_part_of_a_second_is_interpolated():
    late = IDLING + driving(hc_ppm=0) + driving([0] * 9, hc_ppm=8000)
    result = judged("transient", late, delays_s={"hc_ppm": 1.25})
    assert values(result.modes[0])["hc_g_km"] == round((8000 + 2000) * 3.84e-5 / KM, 2)


@pytest.mark.parametrize(
    ("facts", "axles", "power_kw"),
    [
        ({"reference_mass_kg": 1250}, 1, 1.7),
        ({"reference_mass_kg": 1251}, 1, 1.8),
        ({"reference_mass_kg": 2611}, 1, 2.7),
        ({"reference_mass_kg": 1700, "category": Category.OTHER}, 1, 2.0),
        ({"reference_mass_kg": 1701, "category": Category.OTHER}, 1, 2.1 * 1.3),
        ({"reference_mass_kg": 1701, "drive": Drive.PERMANENT_ALL}, 2, 2.1 * 1.3),
    ],
)
def test_a_cars_load(facts, axles, power_kw):
    setup = setup_for("transient", replace(ROLLERS, axles=axles), **facts)
    load = start(load_programme(DEFAULT), setup).guidance.load
    assert load.drag_n_per_kmh2 * 50**2 * 50 / 3600 == pytest.approx(power_kw)
    assert load.inertia_kg == facts["reference_mass_kg"]


@pytest.mark.parametrize(
    ("mass_kg", "inertia_kg", "power_kw"), [(185, 170, 0.99), (186, 190, 1.02)]
)
def test_a_motorcycles_load(mass_kg, inertia_kg, power_kw):
    setup = setup_for("transient", BIKE_ROLLERS, **BIKE | {"reference_mass_kg": mass_kg})
    load = start(load_programme("motorcycle"), setup).guidance.load
    assert (load.inertia_kg, load.drag_n_per_kmh2 * 50**3 / 3600) == (
        inertia_kg,
        pytest.approx(power_kw),
    )


@pytest.mark.parametrize(
    ("rollers", "mass_kg", "cause"),
    [
        (ROLLERS, 180, "car dynamometer"),
        (replace(BIKE_ROLLERS, inertia_kg=149), 180, "base inertia"),
        (BIKE_ROLLERS, 476, "475"),
    ],
)
def test_a_motorcycle_is_refused(rollers, mass_kg, cause):
    setup = setup_for("transient", rollers, **BIKE | {"reference_mass_kg": mass_kg})
    with pytest.raises(BadInput, match=cause):
        start(load_programme("motorcycle"), setup)


@pytest.mark.parametrize(
    ("readings", "expected"),
    [
        ({"diluted_flow_std_lps": 15}, "unjudged no_limits"),
        ({"ambient_c": 40, "humidity_pct": 84.9}, "unjudged no_limits"),
        ({"ambient_c": -9}, "unjudged no_limits"),
        ({"ambient_c": 40.1}, "invalid weather"),
        ({"ambient_c": -9.1}, "invalid weather"),
        ({"humidity_pct": 85}, "invalid weather"),
    ],
)
def test_a_motorcycle_is_unjudged_and_needs_fair_weather(readings, expected):
    assert outcome(transient(driving(**readings), programme="motorcycle", **BIKE)) == expected


def test_a_motorcycles_weather_is_a_two_minute_mean():
    gust = changed(CYCLE, 1, 2, 150, humidity_pct=99)
    assert transient(gust, programme="motorcycle", **BIKE).verdict == "unjudged"


@pytest.mark.parametrize(("share", "reason"), [(1.2, "over_limit"), (1.201, "work_error")])
def test_work_is_recorded_and_a_programme_may_limit_its_error(share, reason):
    programme = edited(("# work_error_max_pct = 50", "work_error_max_pct = 20"))
    forces_n = [1.5 * 3600 / 50 * (speed / 50) ** 2 for speed in SPEEDS]  # no inertia to simulate
    samples = [replace(s, force_n=n * share) for s, n in zip(CYCLE, forces_n, strict=True)]
    result = transient(samples, programme=programme, rollers=ROLLERS, reference_mass_kg=900)
    demanded_kj = sum(1.5 * (speed / 50) ** 3 for speed in SPEEDS)
    assert (result.reason, result.not_checked) == (reason, ())
    assert result.modes[0].details["work_demanded_kj"] == round(demanded_kj, 1)
    assert result.modes[0].details["work_delivered_kj"] == round(demanded_kj * share, 1)


def test_simulated_inertia_demands_the_kinetic_energy_of_each_hill():
    def demanded_kj(inertia_kg):
        rollers = replace(ROLLERS, inertia_kg=inertia_kg)
        programme = edited(("up_to_kg = 1700, power_kw = 2.0", "up_to_kg = 1700, power_kw = 0"))
        return (
            transient(CYCLE, programme=programme, rollers=rollers)
            .modes[0]
            .details["work_demanded_kj"]
        )

    kinetic_kj = sum(1000 / 2 * (top_kmh / 3.6) ** 2 for top_kmh in (15, 32, 50)) / 1000
    assert (demanded_kj(1480), demanded_kj(480)) == (0, pytest.approx(kinetic_kj, rel=0.02))


def test_the_driver_is_given_the_course_and_its_gears():
    test = start(load_programme(DEFAULT), setup_for("transient", ROLLERS))
    assert [point.speed_kmh for point in test.course] == pytest.approx([0, *SPEEDS])
    gears = {t_s: test.course[t_s].gear for t_s in (5, 20, 26, 53, 60, 130, 150, 180, 186)}
    assert gears == {5: 0, 20: 1, 26: 0, 53: 1, 60: 2, 130: 2, 150: 3, 180: 2, 186: 0}
    told = {}
    for sample in IDLING + CYCLE:
        told[test.guidance.clock_s] = str(test.guidance.prompt)
        test.feed(sample)
    assert list(told) == list(range(-40, 195))
    assert "gear 3" in told[131] and "declutch" in told[24] and "pull away" in told[9]


def test_the_driver_of_an_automatic_gets_no_gear_cues():
    test = start(load_programme(DEFAULT), setup_for("transient", gearbox=Gearbox.AUTOMATIC))
    for sample in IDLING + CYCLE[:131]:
        test.feed(sample)
    assert str(test.guidance.prompt) == "Follow the line."


def test_a_new_cycle_needs_no_code(real_records):
    with (real_records / "im240-trace.csv").open() as file:
        points = [[int(r["t_s"]), float(r["speed_mph"]) * 1.609344] for r in csv.DictReader(file)]
    text = load_programme(DEFAULT).text.replace("nox_g_km = 1.3", "nox_g_km = 0.5")
    text = re.sub(r"(?s)distance_km = 1.013.*?\[185, 0\],\n\]", f"points = {points}", text)
    text = re.sub(r"(?m)^cruise_.*$", "", text)
    test = start(parse_programme(text), setup_for("transient", ROLLERS))
    while test.result is None:
        test.feed(driving([test.guidance.speed_kmh.nominal])[0])
    (mode,) = test.result.modes
    km = mode.details["distance_km"]
    assert (mode.window, km) == ((1, 240), pytest.approx(1.96 * 1.609344, abs=0.01))
    assert values(mode)["nox_g_km"] == round(500e-6 * 2.05 * 10 * 240 / km, 2)
    assert outcome(test.result) == "fail over_limit"
