from datetime import date

import pytest

from procedures.judge import start
from procedures.limits import MissingFact
from procedures.programme import DEFAULT
from procedures.vehicle import Category
from station.files.programmes import load_programme
from tests.procedures.traces import (
    AIR,
    ROLLERS,
    changed,
    clocked,
    judged,
    outcome,
    revving,
    setup_for,
    values,
)

HIGH, LOW = revving(45, 2500), revving(45, 800)


def idle(samples, **facts):
    return judged("idle", samples, **facts)


def bike(samples, built=date(2015, 1, 1), strokes=4):
    facts = {"category": Category.MOTORCYCLE, "reference_mass_kg": None}
    return judged("idle", samples, "motorcycle", built=built, strokes=strokes, **facts)


def o2_for(ratio):
    """With 15 % of CO2 and no CO or HC."""
    return {"hc_ppm": 0, "co_pct": 0, "o2_pct": (ratio - 1) * 1.422725 * 15}


def test_each_mode_is_a_plain_mean_of_seconds_16_to_45():
    high = (
        revving(15, 2500, hc_ppm=900) + revving(15, 2500, hc_ppm=10) + revving(15, 2500, hc_ppm=30)
    )
    result = idle(high + revving(45, 800, hc_ppm=70, co_pct=0.5, co2_pct=7))
    assert (outcome(result), result.not_checked) == ("pass within_limits", ())
    assert [(mode.name, mode.window, values(mode)) for mode in result.modes] == [
        ("high_idle", (16, 45), {"hc_ppm": 20, "co_pct": 0.1, "lambda": 1.0}),
        ("idle", (16, 45), {"hc_ppm": 70, "co_pct": 0.5}),
    ]
    assert idle((HIGH + LOW)[:-1]).reason == "incomplete"


@pytest.mark.parametrize(
    ("high", "low", "verdicts"),
    [
        ({"hc_ppm": 50.5, "co_pct": 0.305}, {"hc_ppm": 80.5, "co_pct": 0.605}, "pass pass pass"),
        ({"hc_ppm": 50.6}, {}, "fail pass fail"),
        ({"co_pct": 0.306}, {}, "fail pass fail"),
        ({}, {"hc_ppm": 80.6}, "pass fail fail"),
        ({}, {"co_pct": 0.606}, "pass fail fail"),
    ],
)
def test_both_modes_run_and_both_must_pass(high, low, verdicts):
    result = idle(revving(45, 2500, **high) + revving(45, 800, **low))
    assert " ".join(each.verdict for each in (*result.modes, result)) == verdicts


@pytest.mark.parametrize(("ratio", "verdict"), [(1.054, "pass"), (1.056, "fail")])
def test_lambda_is_judged_at_high_idle(ratio, verdict):
    result = idle(revving(45, 2500, **o2_for(ratio)) + revving(45, 800, **o2_for(1.3)))
    assert (result.verdict, result.modes[0].results["lambda"].limit) == (verdict, (0.95, 1.05))


@pytest.mark.parametrize(("low", "verdict"), [(1.1, "pass"), (1.11, "fail")])
def test_the_makers_lambda_range_replaces_the_programmes(low, verdict):
    assert idle(revving(45, 2500, **o2_for(1.1)) + LOW, lambda_range=(low, 1.2)).verdict == verdict


def test_lambda_is_the_mean_of_each_seconds():
    lean = revving(15, 2500, hc_ppm=0, co_pct=0, co2_pct=7, o2_pct=1.422725 * 7)  # lambda 2
    assert values(idle(revving(30, 2500, **o2_for(1)) + lean + LOW).modes[0])["lambda"] == 1.5


@pytest.mark.parametrize(
    ("gross_kg", "rpm", "verdict"),
    [
        *[
            (None, 2700, "pass"),
            (None, 2701, "invalid"),
            (3500, 2300, "pass"),
            (3500, 2299, "invalid"),
        ],
        *[
            (3501, 2000, "pass"),
            (3501, 2001, "invalid"),
            (3501, 1600, "pass"),
            (3501, 1599, "invalid"),
        ],
    ],
)
def test_the_band_of_high_idle(gross_kg, rpm, verdict):
    assert idle(revving(45, rpm) + LOW, gross_mass_kg=gross_kg).verdict == verdict


@pytest.mark.parametrize(("rpm", "verdict"), [(1499, "pass"), (1500, "invalid")])
def test_idle_is_under_1500_rpm(rpm, verdict):
    assert idle(HIGH + revving(45, rpm)).verdict == verdict


@pytest.mark.parametrize("second", [16, 45])
def test_leaving_the_band_while_measuring_restarts_the_mode(second):
    spoilt = changed(HIGH, second, rpm=2701)
    assert idle(spoilt[:second] + HIGH + LOW).modes[0].details == {"restarts": 1}
    assert idle(spoilt[:second] + HIGH[1:] + LOW).verdict == "invalid"
    assert idle(clocked("high_idle", spoilt) + clocked("idle", LOW)).reason == "missed_restart"


def test_a_stall_is_named_though_the_recorded_clock_ran_on_through_it():
    stalled = changed(HIGH, 20, 21, rpm=0)
    assert idle(clocked("high_idle", stalled) + clocked("idle", LOW)).reason == "stall"


def test_leaving_the_band_while_settling_does_not():
    assert idle(changed(HIGH + LOW, 2, 15, 47, 60, rpm=3000)).verdict == "pass"


def test_revving_up_through_the_band_with_the_probe_out_does_no_harm():
    lead_in = revving(1, 2400, **AIR) + revving(30, 3900, **AIR)
    assert idle(lead_in + HIGH + LOW).verdict == "pass"


@pytest.mark.parametrize("second", [5, 16, 50, 90])
def test_co_plus_co2_must_be_6_percent(second):
    assert idle(changed(HIGH + LOW, second, co2_pct=5.9)).verdict == "pass"
    assert idle(changed(HIGH + LOW, second, co2_pct=5.89)).reason == "dilution"


def test_the_line_may_hold_air_until_high_idle_has_settled():
    assert idle(changed(HIGH + LOW, *range(1, 16), **AIR)).verdict == "pass"
    assert idle(changed(HIGH + LOW, *range(1, 17), **AIR)).reason == "dilution"


def test_what_voids_the_test():
    assert idle(changed(HIGH + LOW, 70, 71, rpm=299)).reason == "stall"
    assert idle(changed(HIGH + LOW, 70, 71, rpm=300)).verdict == "pass"
    assert idle(changed(HIGH + LOW, 70, low_flow=True)).reason == "low_flow"
    assert idle(changed(HIGH + LOW, 70, rpm=None)).reason == "missing_reading"
    assert idle(revving(300, 800)).reason == "no_start"
    assert idle(revving(299, 800) + HIGH + LOW).verdict == "pass"
    assert idle(revving(1, 2500) + revving(299, 800)).reason == "timeout"


@pytest.mark.parametrize(
    ("oil_c", "reason", "not_checked"),
    [(80, "within_limits", ()), (79.9, "cold_engine", ()), (None, "within_limits", ("oil",))],
)
def test_the_engine_must_be_at_80_c(oil_c, reason, not_checked):
    result = idle(changed(HIGH + LOW, 1, oil_c=oil_c))
    assert (result.reason, result.not_checked) == (reason, not_checked)


def test_a_lane_first_holds_a_warm_engine_at_70_percent_of_rated_speed_for_30_s():
    lane = {"rollers": ROLLERS, "rated_rpm": 6000}
    guidance = start(load_programme(DEFAULT), setup_for("idle", **lane)).guidance
    assert (guidance.rpm.nominal, guidance.length_s, guidance.load) == (4200, 30, None)
    assert idle(revving(30, 4200) + HIGH + LOW, **lane).verdict == "pass"
    assert idle(revving(29, 4200) + HIGH + LOW, **lane).modes == ()
    assert idle(revving(300, 4200, oil_c=70), **lane).reason == "cold_engine"


def test_natural_gas_hc_is_not_judged():
    gases = {"hc_ppm": 300, "co2_pct": 11.5}
    assert (
        idle(revving(45, 2500, **gases) + revving(45, 800, **gases), fuel="cng").verdict == "pass"
    )


@pytest.mark.parametrize(
    ("strokes", "co2_pct", "co_pct"), [(4, 13, 2.0), (4, 8, 3.0), (2, 8, 2.0), (2, 6, 2.5)]
)
def test_a_motorcycles_co_is_scaled(strokes, co2_pct, co_pct):
    result = bike(HIGH + revving(45, 1400, co_pct=2, co2_pct=co2_pct), strokes=strokes)
    assert (result.verdict, values(result.modes[1])["co_pct"]) == ("pass", co_pct)


def test_a_motorcycles_strokes_are_asked_for_only_where_they_matter():
    assert bike(HIGH + LOW, strokes=None).verdict == "pass"
    with pytest.raises(MissingFact) as missing:
        bike(HIGH + revving(45, 800, co2_pct=12), strokes=None)
    assert missing.value.facts == ("strokes",)


def test_an_older_motorcycle_is_judged_at_idle_alone():
    result = bike(revving(45, 2500, hc_ppm=5000, o2_pct=None) + LOW, built=date(2005, 1, 1))
    assert [each.verdict for each in (*result.modes, result)] == ["unjudged", "pass", "pass"]
