import csv
from decimal import ROUND_HALF_EVEN, Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from procedures.corrections import (
    dilution_factor,
    humidity_factor,
    lambda_of,
    saturation_pressure_kpa,
)
from procedures.programme import DEFAULT
from procedures.rounding import above, below, mean, rounded, within
from station.files.programmes import load_programme

FUELS = load_programme(DEFAULT).fuels
RULES = load_programme(DEFAULT).corrections


@pytest.mark.parametrize(
    ("value", "places", "expected"),
    [
        *[(90.5, 0, 90), (91.5, 0, 92), (90.500001, 0, 91), (-0.4, 0, 0), (-1.5, 0, -2)],
        *[(0.505, 2, 0.5), (0.515, 2, 0.52), (2.675, 2, 2.68), (1.005, 2, 1.0), (0.50501, 2, 0.51)],
    ],
)
def test_rounding_is_half_to_even_in_decimal(value, places, expected):
    assert repr(rounded(value, places)) == repr(expected)


@given(st.lists(st.integers(0, 1500), min_size=10, max_size=10))
def test_a_rounded_mean_is_that_of_decimal_arithmetic(hundredths):
    exact = (Decimal(sum(hundredths)) / 1000).quantize(Decimal("0.01"), ROUND_HALF_EVEN)
    assert rounded(mean([each / 100 for each in hundredths]), 2) == float(exact)


def test_an_edge_is_inside_despite_binary_fractions():
    assert not above(0.1 + 0.2, 0.3) and above(0.300001, 0.3)
    assert not below(0.3, 0.1 + 0.2) and below(0.299999, 0.3)
    assert within(0.1 + 0.2, 0, 0.3) and not within(0.300001, 0, 0.3)


@pytest.mark.parametrize(("fuel", "a"), [("petrol", 4.644), ("lpg", 5.39), ("cng", 6.64)])
def test_dilution_factor_is_the_standards_formula(fuel, a):
    x = 9 / (9 + 1)
    assert dilution_factor(1, 9, FUELS[fuel], RULES) == pytest.approx(100 * x / (a + 1.88 * x) / 9)


@pytest.mark.parametrize(("co", "co2", "held"), [(0, 16, 1), (0, 5, 3), (0, 0, 3), (6, 0, 3)])
def test_dilution_factor_is_held_between_1_and_3(co, co2, held):
    assert dilution_factor(co, co2, FUELS["petrol"], RULES) == held


@pytest.mark.parametrize(
    ("celsius", "kpa"),
    [(-10, 0.2865), (0, 0.6113), (10, 1.2281), (20, 2.3388), (25, 3.1690), (30, 4.2455)],
)
def test_saturation_pressure_is_that_of_the_steam_tables(celsius, kpa):
    assert saturation_pressure_kpa(celsius) == pytest.approx(kpa, abs=0.001)


def test_humidity_factor_is_the_standards_formula():
    h = 6.211 * 60 * 3.169 / (101.3 - 3.169 * 0.6)
    assert humidity_factor(25, 60, 101.3, RULES) == pytest.approx(
        1 / (1 - 0.0329 * (h - 10.71)), abs=2e-4
    )


def test_saturation_pressure_is_held_above_30_c():
    at = [humidity_factor(celsius, 80, 100, RULES) for celsius in (29.9, 30, 45)]
    assert at[0] < at[1] == at[2]


@pytest.mark.parametrize("weather", [(30, 100, 60), (20, 50, 0), (-257.14, 50, 100)])
def test_impossible_weather_has_no_humidity_factor(weather):
    assert humidity_factor(*weather, RULES) is None


@pytest.mark.parametrize(
    ("fuel", "oxygen_needed"), [("petrol", 1 + 1.7261 / 4 - 0.0088), ("lpg", 1.6325), ("cng", 2)]
)
def test_lambda_of_complete_combustion_is_its_excess_air(fuel, oxygen_needed):
    spare_o2_pct = 0.1 * oxygen_needed * 12
    ratio = lambda_of(hc_ppm=0, co_pct=0, co2_pct=12, o2_pct=spare_o2_pct, fuel=FUELS[fuel])
    assert ratio == pytest.approx(1.1)


def test_lambda_of_a_rich_mixture():
    top = 12 + 2 + 0.2 + (1.7261 / 4 * 3.5 / (3.5 + 4 / 12) - 0.0088) * 16
    bottom = (1 + 1.7261 / 4 - 0.0088) * (16 + 0.3)
    ratio = lambda_of(hc_ppm=500, co_pct=4, co2_pct=12, o2_pct=0.2, fuel=FUELS["petrol"])
    assert ratio == pytest.approx(top / bottom)


def test_air_has_no_lambda():
    assert lambda_of(hc_ppm=0, co_pct=0, co2_pct=0, o2_pct=20.8, fuel=FUELS["petrol"]) is None


def test_lambda_is_that_of_real_instruments(real_records):
    with (real_records / "lambda-czech-inspections.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["lambda_instrument"]]
    assert len(rows) == 12
    for row in rows:
        gases = {gas: float(row[gas]) for gas in ("hc_ppm", "co_pct", "co2_pct", "o2_pct")}
        ratio = lambda_of(**gases, fuel=FUELS[row["fuel"]])
        assert ratio == pytest.approx(float(row["lambda_instrument"]), abs=0.004)
