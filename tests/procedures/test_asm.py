from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from procedures.judge import start
from procedures.programme import DEFAULT
from station.files.programmes import load_programme
from tests.procedures.traces import (
    AIR,
    CLEAN,
    changed,
    clocked,
    edited,
    judged,
    outcome,
    setup_for,
    steady,
    values,
)

LEAD_IN = steady(5)
OFF = {"speed_kmh": 28.0}


def asm(samples, **facts):
    return judged("asm", samples, **facts)


def asm_2005(samples):
    """Limits of 160/0.9/1200 in 5025 and 150/1.0/1100 in 2540."""
    return judged("asm", samples, "gb18285-2005", built=date(2005, 1, 1))


def ramp(seconds, **readings):
    """Swings through the band too fast for any window to be valid."""
    return [steady(1, speed_kmh=24.0 + n % 3, **readings)[0] for n in range(seconds)]


@pytest.mark.parametrize(
    ("seconds", "expected"), [(25, "pass fast_pass"), (24, "invalid incomplete")]
)
def test_the_sixth_sample_in_band_is_second_1(seconds, expected):
    assert outcome(asm(steady(seconds, **CLEAN))) == expected


def test_the_five_seconds_in_band_must_be_running():
    lead_in = steady(5) + steady(1, **OFF)
    assert outcome(asm(lead_in + steady(24, **CLEAN))) == "invalid incomplete"
    assert outcome(asm(lead_in + steady(25, **CLEAN))) == "pass fast_pass"


@pytest.mark.parametrize(
    ("reading", "edge", "beyond"),
    [
        *[("speed_kmh", 27.0, 27.01), ("speed_kmh", 23.0, 22.99)],
        *[("force_n", 1512.0, 1512.1), ("force_n", 1368.0, 1367.9)],
    ],
)
def test_the_edge_of_a_band_is_inside(reading, edge, beyond):
    assert asm(steady(25, **CLEAN, **{reading: edge})).verdict == "pass"
    assert asm(steady(25, **CLEAN, **{reading: beyond})).modes == ()


@pytest.mark.parametrize(
    ("gas", "half", "more"),
    [("hc_ppm", 45.49, 45.5), ("co_pct", 0.254, 0.255), ("no_ppm", 350.4, 350.6)],
)
def test_fast_pass_needs_every_rounded_mean_at_half_its_limit(gas, half, more):
    result = asm(steady(95, **CLEAN | {gas: half}))
    assert (outcome(result), result.modes[0].window) == ("pass fast_pass", (11, 20))
    result = asm(steady(95, **CLEAN | {gas: more}))
    assert (outcome(result), result.modes[0].window) == ("pass within_limits", (81, 90))


def test_the_first_ten_seconds_are_not_measured():
    assert asm(steady(15, hc_ppm=9000) + steady(10, **CLEAN)).reason == "fast_pass"
    assert asm(steady(16, hc_ppm=9000) + steady(10, **CLEAN)).reason == "fast_fail"


def test_only_the_first_window_can_give_a_fast_pass():
    assert asm(steady(16, hc_ppm=400) + steady(79, **CLEAN)).reason == "within_limits"


def test_the_fast_check_needs_a_valid_window():
    assert asm(changed(steady(95, **CLEAN), 25, speed_kmh=26.0)).reason == "within_limits"


@pytest.mark.parametrize(
    ("gas", "edge", "more"),
    [("hc_ppm", 450.5, 450.6), ("co_pct", 2.505, 2.506), ("no_ppm", 3500, 3501)],
)
def test_fast_fail_is_above_five_times_a_limit(gas, edge, more):
    assert asm(steady(95, **{gas: edge})).modes[0].reason == "over_limit"
    result = asm(steady(95, **{gas: more}))
    assert (outcome(result), result.modes[0].window) == ("fail fast_fail", (11, 20))


def test_any_valid_window_can_give_a_fast_fail():
    result = asm(LEAD_IN + steady(50) + steady(40, hc_ppm=460))
    assert (result.reason, result.modes[0].window) == ("fast_fail", (51, 60))
    assert asm(LEAD_IN + ramp(50, hc_ppm=460) + steady(40)).verdict == "pass"


@pytest.mark.parametrize(
    ("gas", "edge", "more"),
    [("hc_ppm", 90.5, 90.6), ("co_pct", 0.505, 0.506), ("no_ppm", 700.4, 700.6)],
)
def test_a_rounded_mean_equal_to_its_limit_passes(gas, edge, more):
    assert asm(steady(95, **{gas: edge})).verdict == "pass"
    assert asm(steady(95, **{gas: more})).modes[0].verdict == "fail"


@pytest.mark.parametrize(
    ("first", "last", "window"),
    [
        (24.1, 25.09, (81, 90)),
        (24.1, 25.1, (80, 89)),
        (24.4, 23.4, (80, 89)),
        (24.4, 23.41, (81, 90)),
    ],
)
def test_a_window_drifts_less_than_1_kmh_from_its_first_speed(first, last, window):
    assert asm(steady(94, speed_kmh=first) + steady(1, speed_kmh=last)).modes[0].window == window


def test_the_last_valid_window_decides():
    result = asm(LEAD_IN + steady(40, hc_ppm=200) + steady(10, hc_ppm=70) + ramp(40, hc_ppm=200))
    assert (result.verdict, result.modes[0].window) == ("pass", (41, 50))
    assert values(result.modes[0]) == {"hc_ppm": 70, "co_pct": 0.3, "no_ppm": 500}


def test_a_mode_with_no_valid_window_is_invalid():
    assert outcome(asm(LEAD_IN + ramp(90))) == "invalid no_valid_window"


@pytest.mark.parametrize(
    ("seconds", "readings", "expected", "window"),
    [
        (95, {"hc_ppm": 80}, "pass within_limits", (81, 90)),
        (95, {"hc_ppm": 81}, "fail over_limit", (81, 90)),
        (25, CLEAN, "pass fast_pass", (11, 20)),
        (25, {"hc_ppm": 401}, "fail fast_fail", (11, 20)),
        (94, {}, "invalid incomplete", None),
    ],
)
def test_2540_decides_after_5025_has_failed(seconds, readings, expected, window):
    result = asm(steady(95, hc_ppm=100) + steady(seconds, "2540", **readings))
    assert outcome(result) == expected
    assert [(mode.name, mode.window) for mode in result.modes] == [
        ("5025", (81, 90)),
        ("2540", window),
    ]


@pytest.mark.parametrize(
    ("speed_out", "force_out", "restarts"),
    [
        ((30,), (), 0),
        ((30, 31), (), 1),
        ((30,), (31,), 1),
        ((10, 20, 30, 40), (), 0),
        ((10, 20, 30), (40, 44), 1),
        ((10, 12, 14, 15, 30, 32, 34, 36), (), 1),  # the restart clears the count
    ],
)
def test_the_clock_restarts_after_2_s_running_or_5_s_in_all(speed_out, force_out, restarts):
    samples = changed(changed(steady(150), *speed_out, **OFF), *force_out, force_n=1000)
    assert asm(samples).modes[0].details["restarts"] == restarts


def test_a_restart_repeats_the_start_rule_and_forgets_its_windows():
    before = steady(35) + steady(2, **OFF)
    assert outcome(asm(before + steady(24, **CLEAN))) == "invalid incomplete"
    assert outcome(asm(before + steady(25, **CLEAN))) == "pass fast_pass"
    assert outcome(asm(before + LEAD_IN + ramp(90))) == "invalid no_valid_window"


@pytest.mark.parametrize(
    ("lost_s", "expected"), [(55, "pass within_limits"), (56, "invalid timeout")]
)
def test_a_mode_must_end_within_145_s_of_its_first_start(lost_s, expected):
    assert outcome(asm(steady(6) + steady(lost_s - 6, **OFF) + steady(95))) == expected


@pytest.mark.parametrize(
    ("late_s", "expected"), [(114, "pass fast_pass"), (115, "invalid no_start")]
)
def test_a_mode_must_start_within_120_s(late_s, expected):
    late = steady(late_s, **OFF)
    assert outcome(asm(late + steady(25, **CLEAN))) == expected
    assert outcome(asm(steady(95, hc_ppm=100) + late + steady(25, "2540", **CLEAN))) == expected


@pytest.mark.parametrize(("co2_pct", "reason"), [(5.9, "within_limits"), (5.89, "dilution")])
def test_co_plus_co2_must_be_6_percent(co2_pct, reason):
    assert asm(changed(steady(95), 6, co_pct=0.1, co2_pct=co2_pct)).reason == reason


def test_the_lead_in_may_hold_air_and_a_stopped_engine():
    assert asm(steady(5, **AIR, rpm=0) + steady(90)).verdict == "pass"


@pytest.mark.parametrize(
    ("seconds", "rpm", "reason"),
    [((6, 7), 299, "stall"), ((6, 7), 300, "within_limits"), ((5, 6, 8), 0, "within_limits")],
)
def test_a_stall_is_2_s_under_300_rpm(seconds, rpm, reason):
    assert asm(changed(steady(95), *seconds, rpm=rpm)).reason == reason


def test_a_stall_between_the_modes_counts():
    assert asm(steady(95, hc_ppm=100) + steady(2, rpm=0)).reason == "stall"


def test_the_earliest_event_decides():
    samples = steady(95)
    assert asm(changed(changed(samples, 30, low_flow=True), 31, **AIR)).reason == "low_flow"
    assert asm(changed(changed(samples, 31, low_flow=True), 30, **AIR)).reason == "dilution"
    assert outcome(asm(changed(samples, 95, event="estop"))) == "aborted estop"
    assert asm(samples + steady(1, event="estop")).verdict == "pass"


def test_readings_that_cannot_be_computed_with_void_the_test():
    assert asm(changed(steady(95), 30, no_ppm=None)).reason == "missing_reading"
    assert asm(changed(steady(95), 30, pressure_kpa=0)).reason == "weather"


def test_rules_without_their_readings_are_listed():
    assert asm(steady(95)).not_checked == ()
    assert asm(steady(95, force_n=None, rpm=None)).not_checked == ("force", "stall")
    result = asm(steady(95, force_n=5), reference_mass_kg=None)
    assert (result.verdict, result.not_checked) == ("pass", ("force",))


def test_each_second_is_corrected_before_the_mean():
    # DF is 100 / (4.644 x 8.2 + 1.88 x 8) = 1.8825, and kH is 1 / (1 + 0.0329 x 10.71) = 0.7394.
    thin = steady(5, hc_ppm=40, co_pct=0.2, co2_pct=8, no_ppm=400, humidity_pct=0)
    mode = asm(steady(85) + steady(5, hc_ppm=0, co_pct=0, no_ppm=0) + thin).modes[0]
    assert values(mode) == {"hc_ppm": 38, "co_pct": 0.19, "no_ppm": 278}


def test_natural_gas_hc_is_recorded_but_not_judged():
    result = asm(steady(25, **CLEAN | {"hc_ppm": 900}), fuel="cng")
    hc = result.modes[0].results["hc_ppm"]
    assert (outcome(result), hc.value, hc.limit) == ("pass fast_pass", 900, None)
    assert asm(steady(25, hc_ppm=900), fuel="lpg").reason == "fast_fail"


def test_without_limits_both_modes_run_and_nothing_is_judged():
    programme = edited(("modes.5025 =", "modes = {} #"), ("modes.2540 =", "#"))
    result = asm(steady(95, **CLEAN) + steady(95, "2540"), programme=programme)
    assert (outcome(result), len(result.modes)) == ("unjudged no_limits", 2)


def test_the_lane_is_told_the_load_and_the_band():
    test = start(load_programme(DEFAULT), setup_for("asm"))
    told = []
    for sample in steady(95, hc_ppm=100) + steady(25, "2540", **CLEAN):
        told.append(test.guidance)
        test.feed(sample)
    assert [(each.mode, each.clock_s) for each in (told[5], told[6], told[94], told[95])] == [
        *[("5025", 0), ("5025", 1), ("5025", 89), ("2540", 0)]
    ]
    assert (told[0].load.force_n, told[95].load.force_n) == (1440, 720)
    assert (told[0].load.ramp_from_kmh, told[95].speed_kmh.low, told[95].speed_kmh.high) == (
        15,
        38,
        42,
    )
    assert test.result.verdict == "pass" and test.guidance.load is None


class TestRecordedClock:
    def test_the_lead_in_is_not_checked(self):
        mode = clocked("5025", steady(20, **CLEAN))
        assert asm(mode).reason == "fast_pass"
        assert asm(steady(200, **OFF, low_flow=True) + mode).reason == "fast_pass"

    def test_back_to_1_is_a_restart(self):
        result = asm(clocked("5025", steady(40)) + clocked("5025", steady(20, **CLEAN)))
        assert (result.reason, result.modes[0].details["restarts"]) == ("fast_pass", 1)

    @pytest.mark.parametrize("pause_s", [0, 7])
    def test_a_restart_that_was_due_is_followed(self, pause_s):
        first = clocked("5025", steady(8) + steady(2, **OFF))
        assert asm(first + steady(pause_s) + clocked("5025", steady(90))).verdict == "pass"

    @pytest.mark.parametrize("seconds", [(8, 9), (2, 4, 6, 8, 10), (89, 90)])
    def test_a_restart_that_was_due_and_is_missing_is_invalid(self, seconds):
        samples = clocked("5025", changed(steady(90), *seconds, **OFF))
        assert (
            outcome(asm(samples + clocked("2540", steady(90, "2540")))) == "invalid missed_restart"
        )

    def test_a_mode_cut_short_is_incomplete(self):
        short = clocked("5025", steady(89))
        assert asm(short + steady(10)).reason == "incomplete"
        assert asm(short + clocked("2540", steady(90, "2540"))).reason == "incomplete"

    def test_seconds_past_90_are_left_out(self):
        samples = clocked("5025", steady(95, hc_ppm=100)) + clocked("2540", steady(90, "2540"))
        assert [mode.verdict for mode in asm(samples).modes] == ["fail", "pass"]


class TestEdition2005:
    def test_the_clock_starts_on_entering_the_band_and_checks_seconds_16_to_25(self):
        result = asm_2005(steady(15, hc_ppm=9000) + steady(10, hc_ppm=80, co_pct=0.45, no_ppm=600))
        assert (outcome(result), result.modes[0].window) == ("pass fast_pass", (16, 25))

    @pytest.mark.parametrize(("speed", "verdict"), [(26.5, "pass"), (26.51, "invalid")])
    def test_the_band_is_1_5_kmh(self, speed, verdict):
        assert asm_2005(steady(25, **CLEAN, speed_kmh=speed)).verdict == verdict

    @pytest.mark.parametrize(("speed", "verdict"), [(25.49, "pass"), (25.5, "invalid")])
    def test_a_window_drifts_less_than_0_5_kmh(self, speed, verdict):
        assert asm_2005(changed(steady(25, **CLEAN), 25, speed_kmh=speed)).verdict == verdict

    def test_any_window_over_a_limit_fails_the_vehicle(self):
        result = asm_2005(steady(40, hc_ppm=160) + steady(1, hc_ppm=170) + steady(49))
        assert (outcome(result), result.modes[0].window) == ("fail over_limit", (32, 41))

    @pytest.mark.parametrize(("hc_ppm", "verdict"), [(150, "pass"), (151, "fail")])
    def test_2540_must_pass_too(self, hc_ppm, verdict):
        result = asm_2005(steady(90, hc_ppm=160) + steady(90, "2540", hc_ppm=hc_ppm))
        assert [mode.verdict for mode in result.modes] == ["pass", verdict]
        assert result.verdict == verdict


@given(
    gas=st.sampled_from(["hc_ppm", "co_pct", "no_ppm"]),
    shares=st.lists(st.floats(0, 1), min_size=2, max_size=2).map(sorted),
    co2_pct=st.floats(6, 16),
    fuel=st.sampled_from(["petrol", "lpg", "cng"]),
)
def test_more_of_a_pollutant_never_lowers_its_corrected_value(gas, shares, co2_pct, fuel):
    most = 14 if gas == "co_pct" else 5000
    results = [
        asm(steady(95, co2_pct=co2_pct, **{gas: most * share}), fuel=fuel) for share in shares
    ]
    less, more = (values(result.modes[0])[gas] for result in results)
    assert less <= more
