"""What holds for any test, however it is driven, and for any file, however it is damaged."""

import contextlib
import io
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from procedures.hints import hints
from procedures.judge import exported, judge, start
from procedures.machine import Setup
from procedures.messages import BadInput
from procedures.programme import DEFAULT, parse_programme
from procedures.samples import Sample
from procedures.vehicle import Vehicle
from station.files.numbers import decimal_marks, split_number, to_float
from station.files.programmes import load_programme
from station.files.traces import read_trace, write_trace
from tests.procedures.traces import AIR, ROLLERS, driving, setup_for, timed

PROGRAMME = load_programme(DEFAULT)
PROCEDURES = st.sampled_from(["asm", "transient", "idle"])
MISHAPS = [
    *[{"speed_kmh": 70.0, "rpm": 3300}, {"force_n": 9.0}, {"rpm": 0}, {"rpm": 2500}, AIR],
    *[{"low_flow": True}, {"oil_c": 50}, {"ambient_o2_pct": 19}, {"diluted_flow_std_lps": 50}],
    *[{"hc_ppm": 120}, {"hc_ppm": 900}, {"event": "estop"}, {"held": True}],
]
STORIES = st.lists(
    st.tuples(st.integers(0, 250), st.sampled_from([1, 2, 3, 30, 999]), st.sampled_from(MISHAPS)),
    max_size=3,
)
LONGEST_S = 1200


def drive(setup, story, seed):
    """A driver who follows the guidance, with these mishaps."""
    test, samples, noise = start(PROGRAMME, setup), [], random.Random(seed)
    while test.result is None:
        told, t_s = test.guidance, len(samples)
        assert t_s < LONGEST_S and str(told.prompt)
        sample = replace(
            driving([0])[0],
            t_s=t_s,
            speed_kmh=told.speed_kmh.nominal + noise.random() / 2 if told.speed_kmh else 0.0,
            force_n=told.load.force_n + noise.random() if told.load else None,
            rpm=told.rpm.nominal if told.rpm else 2000,
            oil_c=90,
            hc_ppm=60 * noise.random(),
        )
        for first_s, length_s, readings in story:
            if first_s <= t_s < first_s + length_s:
                sample = replace(sample, **readings)
        samples.append(Sample(t_s=t_s, event=sample.event) if sample.event else sample)
        test.feed(samples[-1])
    return samples, test.result


def as_csv(rows):
    text = io.StringIO()
    write_trace(rows, text)
    return text.getvalue()


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("traces") / "trace.csv"


@settings(max_examples=120)
@given(PROCEDURES, STORIES, st.sampled_from([0, 1, 5.3]), st.integers(0, 9))
def test_a_live_test_its_record_and_its_export_agree(path, procedure, story, delay_s, seed):
    setup = setup_for(procedure, ROLLERS, {"hc_ppm": delay_s, "diluted_o2_pct": delay_s / 2})
    samples, live = drive(setup, story, seed)
    assert judge(PROGRAMME, setup, samples) == live
    assert judge(PROGRAMME, setup, [*samples, Sample(t_s=0, event="stopped")]) == live
    assert live.verdict == "fail" or not hints(PROGRAMME, setup, samples, live)
    path.write_text(as_csv(exported(PROGRAMME, setup, samples)))
    stranger = Setup(procedure=setup.procedure, vehicle=Vehicle())
    assert judge(PROGRAMME, stranger, read_trace(path, PROGRAMME, stranger)) == live


def damaged(data, cuts):
    for place, length, junk in cuts:
        at = int(place * len(data))
        data = data[:at] + junk + data[at + length :]
    return data


JUNK = st.sampled_from([*b', ; " \n - . 0 9 e9 nan [ ] { = # true'.split(b" "), b""])
CUTS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 9), JUNK | st.binary(max_size=3)), max_size=4
)


@given(PROCEDURES, CUTS)
def test_a_damaged_trace_gives_a_result_or_one_line(path, procedure, cuts):
    setup = setup_for(procedure, ROLLERS)
    samples = timed(drive(setup, [], 0)[0])
    path.write_bytes(damaged(as_csv(exported(PROGRAMME, setup, samples)).encode(), cuts))
    try:
        assert judge(PROGRAMME, setup, read_trace(path, PROGRAMME, setup)).procedure == procedure
    except BadInput as error:
        assert str(error).isprintable()


@given(PROCEDURES, CUTS)
def test_a_damaged_programme_is_refused_or_runs_to_an_end(procedure, cuts):
    text = damaged(PROGRAMME.text.encode(), cuts).decode(errors="replace")
    setup = setup_for(procedure, ROLLERS)
    with contextlib.suppress(BadInput):
        assert judge(parse_programme(text), setup, drive(setup, [], 0)[0]).procedure == procedure


@given(st.integers(-(10**9), 10**9), st.sampled_from([",.", ".,", " ,", "'.", " ."]))
def test_a_number_is_read_in_any_locale(hundredths, marks):
    text = f"{hundredths / 100:,.2f}".translate(str.maketrans(",.", marks))
    sign, digits, exponent, rest = split_number(text)
    assert (to_float(sign, digits, exponent, decimal_marks([text])), rest) == (hundredths / 100, "")
