from random import Random
from statistics import fmean

import pytest
from pytest import approx

from hw.sim.bench import Bench, Inlet, Job, Probe
from hw.sim.gas import Bottle, Gas
from hw.sim.sensor import Sensor
from tests.hw.sim.terminal import FAIR

EXHAUST = Gas(hc_ppm=600, co_pct=2, co2_pct=13, o2_pct=0.9, no_ppm=1000)
HIGH = Bottle(propane_ppm=500, co_pct=5, co2_pct=16, no_ppm=2000)


def new_bench(ideal=False):
    return Bench(0.5, FAIR, Random(1), ideal=ideal)


def run(bench, seconds, **settings):
    vars(bench).update(settings)
    for _ in range(round(seconds * 10)):
        bench.tick(EXHAUST)
    return Gas(*(cell.shown for cell in bench.cells.values()))


def test_an_ideal_bench_only_delays():
    bench = new_bench(ideal=True)
    assert run(bench, 5, inlet=Inlet.PROBE, probe=Probe.IN_TAILPIPE).co_pct == 0
    assert run(bench, 0.1) == approx(EXHAUST)


def test_a_real_one_smears_too_and_its_cells_meet_the_response_times_of_2018():
    bench = new_bench()
    assert run(bench, 6, inlet=Inlet.PROBE, probe=Probe.IN_TAILPIPE).co2_pct < 0.7 * 13
    gas = run(bench, 4.5)
    assert gas.co2_pct > 0.9 * 13
    assert gas.no_ppm > 0.9 * 1000
    assert gas.o2_pct < 0.9 + 0.1 * 20


def test_hc_hangs_up_in_the_line_until_it_is_flushed():
    bench = new_bench()
    run(bench, 90, inlet=Inlet.PROBE, probe=Probe.IN_TAILPIPE)
    assert run(bench, 15, probe=Probe.IN_AIR).hc_ppm > 7
    run(bench, 20, inlet=Inlet.BACK_FLUSH)
    assert run(bench, 10, inlet=Inlet.PROBE).hc_ppm < 3


@pytest.mark.parametrize(
    ("probe", "leak", "fails"),
    [(Probe.CAPPED, 0, False), (Probe.CAPPED, 0.1, True), (Probe.IN_AIR, 0, True)],
)
def test_a_leak_check_passes_only_a_tight_capped_line(probe, leak, fails):
    bench = new_bench()
    bench.start(Job.LEAK_CHECK)
    run(bench, 11, probe=probe, leak=leak)
    assert (bench.job, Job.LEAK_CHECK in bench.failed) == (None, fails)


def test_a_zero_removes_an_offset_but_not_while_cold():
    bench = new_bench()
    bench.cells["hc_ppm"].offset = 30
    bench.switch_on(20)
    bench.start(Job.ZERO)
    assert (run(bench, 21).hc_ppm, bench.failed) == (30, {Job.ZERO})
    bench.start(Job.ZERO)
    assert (run(bench, 16).hc_ppm, bench.failed) == (0, set())


def test_a_span_cures_a_drifted_gain_but_needs_its_gas():
    bench = new_bench()
    bench.cells["co_pct"].gain = 0.86
    assert not bench.span(HIGH)
    assert run(bench, 30, inlet=Inlet.BOTTLE, bottle=HIGH).co_pct == approx(4.3, abs=0.01)
    assert bench.span(HIGH)
    gas = run(bench, 1)
    assert (gas.hc_ppm, gas.co_pct) == approx((250, 5))


def test_an_ideal_sensors_whole_counts_keep_the_mean():
    sensor = Sensor(0.034, 0, 0, Random(1), ideal=True)
    readings = [sensor.read(0.01) for _ in range(50)]
    assert set(readings) == {0.03, 0.04}
    assert fmean(readings) == approx(0.034, abs=1e-4)
