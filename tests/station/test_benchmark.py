"""The benchmark command and its yardsticks. No test here depends on how fast anything is."""

import os
import sys
import tempfile

import pytest

from procedures.programme import DEFAULT
from station.benchmarks import processes
from station.benchmarks.catalogue import BENCHMARKS
from station.benchmarks.figure import Figure, at_most
from station.benchmarks.lane_time import least_s
from station.benchmarks.processes import Failed
from station.benchmarks.records import regulator_for
from station.files.programmes import load_programme
from station.records.journal import Journal


def test_the_least_lane_time_by_hand():
    least = least_s(load_programme(DEFAULT).asm, lift_travel_s=3)
    # Zero 15, ambient 0.5 + 4.37, hang-up 5 + 2.76; 23 km/h at 1 m/s2, 5 in band and 20 on the
    # clock; from 25 km/h at 1 m/s2; the lift.
    assert least == pytest.approx((27.64, 0, 6.39 + 25, 6.94, 3), abs=0.01)


def test_a_real_lane_is_measured_and_nothing_is_left(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    names = ["loop_lateness", "screen_latency", "controller_cpu", "controller_memory", "web_memory"]
    outcome = cli("benchmark", *names, "--quick", "--json")
    figures = {figure["name"]: figure for figure in outcome.json}
    assert [figures[name]["target"] for name in names] == [1.5, 100, 10, 70, 90]
    assert all(figures[name]["value"] > 0 for name in names)
    assert figures["loop_lateness_xincheng_bare_timer"].keys() == {
        *("name", "value", "unit", "target", "met")
    }
    assert "[5/5] web_memory" in outcome.err
    assert not list(tmp_path.iterdir())


def test_a_miss_is_shown_and_is_no_error(cli, monkeypatch):
    figures = [at_most("lane_time", 1.23456, "x", 1.1), Figure("lane_time_taken", 80, "s")]
    monkeypatch.setitem(BENCHMARKS, "lane_time", lambda quick: figures)
    outcome = cli("benchmark", "lane_time", "lane_time")
    assert outcome.status == 0
    assert [line.split() for line in outcome.out.splitlines()[1:]] == [
        ["lane_time", "1.235", "x", "1.1", "MISSED"],
        ["lane_time_taken", "80", "s"],
    ]


def test_what_cannot_be_measured_does_not_cost_the_rest(cli, monkeypatch, tmp_path):
    def broken(quick):
        with processes.running(tmp_path / "controller.log", "station", "nonsense") as child:
            child.read_line()

    monkeypatch.setitem(BENCHMARKS, "ready_time", broken)
    monkeypatch.setitem(BENCHMARKS, "lane_time", lambda quick: [Figure("lane_time", 1, "x")])
    outcome = cli("benchmark", "ready_time", "lane_time")
    assert outcome.status == 1 and "lane_time" in outcome.out
    assert "the controller ended with status 2: station: No such command" in outcome.err


def test_an_unknown_name_is_refused_before_anything_runs(cli):
    assert "brake_step" in cli("benchmark", "lane_time", "speed").refusal


def test_processor_time_agrees_with_the_standard_library():
    assert processes.cpu_s(os.getpid()) == pytest.approx(sum(os.times()[:2]), abs=0.05)


def test_a_regulator_that_does_not_start_is_named(tmp_path, monkeypatch):
    Journal.open(tmp_path, simulated=True).close()
    monkeypatch.setattr(sys, "executable", "/bin/false")
    with (
        pytest.raises(Failed, match="the regulator ended with status 1"),
        regulator_for(tmp_path, tmp_path / "regulator.db"),
    ):
        pass
