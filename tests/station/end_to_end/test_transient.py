"""Twenty seeds are run by the benchmark `station.benchmarks.alignment`."""

import csv
import re

import pytest
from pytest import approx

from hw.sim.clock import run_virtual
from station.benchmarks.alignment import drive
from station.files.programmes import load_programme
from tests.station.end_to_end.runs import inspect, values


@pytest.mark.parametrize("cuts_fuel", [True, False])
@pytest.mark.parametrize("kind", ["car", "motorcycle"])
def test_with_instruments_that_only_delay_it_finds_the_true_grams(kind, cuts_fuel):
    trial = run_virtual(drive(kind, 1, cuts_fuel=cuts_fuel, ideal=True))
    assert trial.inspection.verdict == {"car": "pass", "motorcycle": "unjudged"}[kind]
    assert any(sample.o2_pct > 15 for sample in trial.inspection.samples[20:]) == cuts_fuel
    assert trial.errors_pct() == approx(dict.fromkeys(trial.true_g_km, 0), abs=2)
    assert trial.errors_pct({})["nox_g_km"] < -2


def test_with_real_instruments_the_lanes_delays_give_the_least_bias():
    trial = run_virtual(drive("car", 1, cuts_fuel=False, ideal=False))
    delays_s = trial.inspection.setup.delays_s
    bias_pct = trial.errors_pct()["nox_g_km"]
    assert trial.errors_pct({})["nox_g_km"] < 1.5 * bias_pct < 0
    for channel in ("no_ppm", "diluted_o2_pct"):
        for shift_s in (-1.5, 1.5):
            shifted = {**delays_s, channel: delays_s[channel] + shift_s}
            assert trial.errors_pct(shifted)["nox_g_km"] < bias_pct


def test_gross_fails_on_the_direct_drive():
    result = inspect("gross", "transient", dyno="direct").result
    (mode,) = result.modes
    assert (result.verdict, mode.name) == ("fail", "trace")
    assert values(mode)["co_g_km"] > 8
    assert mode.details["distance_km"] == approx(1.013, abs=0.03)


def test_a_new_cycle_needs_only_a_programme(real_records, tmp_path, cli):
    with (real_records / "im240-trace.csv").open() as file:
        points = [
            [int(row["t_s"]), round(float(row["speed_mph"]) * 1.609344, 2)]
            for row in csv.DictReader(file)
        ]
    text = load_programme("gb18285-2018-a").text
    for pattern, replacement in (
        (r'^id = ".*?"', 'id = "im240"'),
        (r"^distance_km = 1.013$.*?^gears = \[$.*?^\]$", f"points = {points}"),
        (r"^cruise_.*?$", ""),
        (r"co_g_km = 8.0", "co_g_km = 1.2"),
    ):
        text, count = re.subn(pattern, replacement, text, flags=re.MULTILINE | re.DOTALL)
        assert count, pattern
    (tmp_path / "im240.toml").write_text(text)

    result = cli(
        "test", "transient", "--sim=clean", "--programme", tmp_path / "im240.toml", "--json"
    )
    (mode,) = result.json["modes"]
    assert (result.json["programme"], result.json["verdict"]) == ("im240", "pass")
    assert mode["results"]["co_g_km"]["limit"] == 1.2
    assert mode["details"]["distance_km"] == approx(1.96 * 1.609344, abs=0.05)
