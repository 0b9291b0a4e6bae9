import math
from datetime import date, time

import pytest
from flask import Flask
from hypothesis import given
from hypothesis import strategies as st

from procedures.messages import Message
from procedures.vehicle import Fuel
from web_ui import forms
from web_ui.security import local_path

APP = Flask(__name__)
PARSERS = (forms.number, forms.whole, forms.day, forms.time_of_day)


def read(parser, typed, *more):
    with APP.test_request_context(method="POST", data={"field": typed}):
        return parser("field", Message("Seats"), *more)


@pytest.mark.parametrize(
    ("parser", "typed", "value"),
    [
        (forms.number, " 1250 ", 1250),
        (forms.number, "１２５０．５", 1250.5),
        (forms.number, "1。6", 1.6),
        (forms.number, "1,6", 1.6),
        (forms.number, ".5", 0.5),
        (forms.number, "-3.", -3),
        (forms.whole, "86 400", 86_400),
        (forms.whole, "５", 5),
        (forms.day, "2018-06-30", date(2018, 6, 30)),
        (forms.day, "20180630", date(2018, 6, 30)),
        (forms.day, "2018/6/3", date(2018, 6, 3)),
        (forms.day, "２０１８年６月３日", date(2018, 6, 3)),
        (forms.time_of_day, "8:05", time(8, 5)),
        (forms.time_of_day, "２３：５９", time(23, 59)),
        (forms.time_of_day, "0830", time(8, 30)),
    ],
)
def test_values_are_read_as_people_type_them(parser, typed, value):
    assert read(parser, typed) == value


@pytest.mark.parametrize(
    ("parser", "typed"),
    [
        *[(forms.number, t) for t in ("nan", "inf", "1e999", "1,250", "1_0", "9" * 400, "12kg")],
        *[(forms.whole, t) for t in ("4.5", "9" * 5000, "-")],
        *[(forms.day, t) for t in ("2018-02-30", "30/06/2018", "0001-01-01", "2018-6", "2018111")],
        *[(forms.time_of_day, t) for t in ("24:00", "8", "08:60")],
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else None,
)
def test_a_bad_value_is_refused_by_name(parser, typed):
    with pytest.raises(forms.BadField, match=r"^Seats: enter a ") as refusal:
        read(parser, typed)
    assert refusal.value.field == "field"


@pytest.mark.parametrize("parser", PARSERS)
def test_an_empty_field_is_unknown(parser):
    assert read(parser, "  ") is None


def test_a_choice_is_one_of_its_enum():
    assert read(forms.choice, "lpg", Fuel) is Fuel.LPG
    with pytest.raises(forms.BadField, match="coal"):
        read(forms.choice, "coal", Fuel)


@given(st.text() | st.text("0123456789０１-.,:/年月 e", max_size=12))
def test_any_text_is_a_value_or_a_refusal(typed):
    for parser in PARSERS:
        try:
            value = read(parser, typed)
        except forms.BadField:
            continue
        assert not isinstance(value, float) or math.isfinite(value)


@given(st.dates(date(1900, 1, 1), date(2100, 1, 1)), st.decimals(-10_000, 10_000, places=2))
def test_what_the_form_shows_reads_back(day, number):
    assert read(forms.day, day.isoformat()) == day
    assert read(forms.number, str(number)) == float(number)


@pytest.mark.parametrize(
    "target",
    ["//a.invalid", "http://a.invalid/", "/\\a.invalid", "/\t/a.invalid", "menu", "", None],
)
def test_a_link_cannot_send_the_operator_to_another_site(target):
    assert local_path(target) == "/"


def test_a_path_of_ours_is_followed():
    assert local_path("/history?text=A1") == "/history?text=A1"
