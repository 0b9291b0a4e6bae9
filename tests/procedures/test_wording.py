from pathlib import Path

import pytest

from procedures import explain, labels
from procedures.findings import Lamp, VisualDefect
from procedures.hints import hints
from procedures.programme import DEFAULT
from procedures.results import Abort, ProcedureName, Reason, Unchecked, Verdict
from procedures.vehicle import Category, Drive, Fuel, Gearbox, Vehicle
from station.files.programmes import load_programme
from tests.procedures.traces import (
    clocked,
    driving,
    judged,
    revving,
    setup_for,
    steady,
    timed,
)

PASSES = {Reason.FAST_PASS, Reason.WITHIN_LIMITS, Reason.NO_FAULT_FOUND}


def test_every_reason_has_its_own_words_and_all_but_a_pass_have_advice():
    codes = [*Reason, *Abort]
    words = {str(explain.why(code.value)) for code in codes}
    assert len(words) == len(codes) and not any("with the code" in each for each in words)
    assert {code for code in codes if explain.advice(code.value) is None} == PASSES
    assert "'door_open'" in str(explain.why("door_open"))


def test_every_enum_and_fact_has_a_label():
    for enum in (
        Verdict,
        ProcedureName,
        Unchecked,
        Fuel,
        Category,
        Drive,
        Gearbox,
        Lamp,
        VisualDefect,
    ):
        assert len({str(labels.label(member)) for member in enum}) == len(enum)
    assert tuple(labels.FACTS) == Vehicle.__struct_fields__


@pytest.mark.parametrize(
    ("key", "value", "text"),
    [
        ("co_pct", 0.5, "0.50"),
        ("co_pct", 0.125, "0.125"),
        ("lambda", (1, 1.1), "1.00-1.10"),
        ("hc_ppm", None, "-"),
    ],
)
def test_a_figure_is_shown_at_its_resolution(key, value, text):
    assert labels.shown(key, value) == text


@pytest.mark.parametrize(
    ("procedure", "samples", "words"),
    [
        ("asm", steady(25, hc_ppm=9, co_pct=0, no_ppm=0), "11-20: the fast check"),
        ("asm", steady(25, hc_ppm=900), "11-20: the first steady window far over"),
        ("asm", steady(95), "81-90: the last steady window."),
        ("asm", steady(95, hc_ppm=99), "81-90: the last steady window, over a limit"),
        ("idle", revving(45, 2500), "16-45: the mean after settling"),
        ("transient", clocked("trace", driving()), "1-195: the whole cycle"),
    ],
)
def test_a_mode_says_which_window_decided_it(procedure, samples, words):
    assert words in str(explain.deciding_window(judged(procedure, samples).modes[0]))


def causes(procedure, samples):
    result = judged(procedure, samples)
    found = hints(load_programme(DEFAULT), setup_for(procedure), timed(samples), result)
    return [hint.cause for hint in found]


@pytest.mark.parametrize(
    ("gases", "likeliest"),
    [
        ((250, 4.0, 12.3, 0.2, 300), "rich"),
        ((120, 0.1, 13.6, 2.2, 2000), "lean"),
        ((1500, 0.4, 11.5, 4.5, 300), "misfire"),
        ((160, 0.7, 14.3, 0.7, 1400), "catalyst"),
        ((20, 0.05, 15.0, 0.2, 1800), "egr"),
        ((90, 0.5, 10.0, 6.8, 300), "exhaust_leak"),
    ],
)
def test_a_textbook_exhaust_gets_its_hint(gases, likeliest):
    readings = dict(zip(("hc_ppm", "co_pct", "co2_pct", "o2_pct", "no_ppm"), gases, strict=True))
    assert causes("asm", steady(95, **readings) + steady(95, "2540", **readings))[0] == likeliest


def test_hints_for_the_other_procedures():
    assert causes("idle", revving(45, 2500, o2_pct=2) + revving(45, 800))[0] == "exhaust_leak"
    assert causes("transient", clocked("trace", driving(co_pct=4, co2_pct=12))) == ["rich"]


def test_there_are_no_hints_for_a_pass_or_without_oxygen():
    assert causes("asm", steady(95)) == causes("asm", steady(25, hc_ppm=900, o2_pct=None)) == []


def test_every_reason_is_documented():
    page = (Path(__file__).parents[2] / "docs" / "procedures.md").read_text()
    assert [code for code in (*Reason, *Abort, *Unchecked) if f"`{code}`" not in page] == []
