import pytest
from hypothesis import given
from hypothesis import strategies as st

from procedures.messages import BadInput
from station.registration import normalise_plate, normalise_vin, one_line, vin_warning


@pytest.mark.parametrize(
    ("typed", "plate"),
    [
        ("京a·12345", "京A12345"),
        (" 粤Ｂ　ｄ１２３４５\r\n", "粤BD12345"),
        ("沪A-1234学", "沪A1234学"),
    ],
)
def test_plates_as_people_type_them(typed, plate):
    assert normalise_plate(typed) == plate


@given(st.text(max_size=14))
def test_a_plate_is_refused_or_comes_out_plain_and_stable(text):
    try:
        plate = normalise_plate(text)
    except BadInput as refusal:
        assert "A plate has" in str(refusal)
    else:
        assert plate.isalnum()
        assert normalise_plate(plate) == plate


def test_the_check_digit():
    # Seventeen ones weigh 89 in all, and 89 mod 11 is 1.
    assert vin_warning("1" * 17) is None
    # With a 6 in the last place, of weight 2, they weigh 99, which leaves 0; with a 5, 97 leaves 9.
    assert vin_warning("11111111011111116") is None
    assert "check digit" in str(vin_warning("11111111011111115"))
    # A 0 in the first place, of weight 8, and a 3 in the second, of weight 7: 95 leaves 7.
    assert vin_warning(normalise_vin("０3111111 7 1111111a")) is None
    assert "no I, O or Q" in str(vin_warning("I" * 17))
    assert vin_warning("") is None


def test_free_text_is_one_bounded_line():
    assert one_line(" a\n\tb\x1b[0m\u202e ") == "a b[0m"
    with pytest.raises(BadInput, match="longer than 100"):
        one_line("x" * 101)
