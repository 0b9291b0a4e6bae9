"""Every benchmark, by name."""

from collections.abc import Callable

from station.benchmarks import (
    alignment,
    brake,
    lane_time,
    parasitic,
    real_time,
    records,
    simulated_tests,
    start_up,
    verdict,
)
from station.benchmarks.figure import Figure

Benchmark = Callable[[bool], list[Figure]]


def _by_name(*benchmarks: Benchmark) -> dict[str, Benchmark]:
    return {benchmark.__name__: benchmark for benchmark in benchmarks}


HEADLINES = _by_name(
    brake.brake_step,
    brake.inertia_error,
    real_time.loop_lateness,
    brake.estop_latency,
    real_time.screen_latency,
    verdict.verdict_delay,
    lane_time.lane_time,
    real_time.controller_cpu,
    real_time.controller_memory,
    real_time.web_memory,
    start_up.ready_time,
    records.record_size,
    records.verify_rate,
    records.search_time,
    records.regulator_rate,
    simulated_tests.asm_runs,
)
# A quick run leaves these out, unless they are asked for by name.
STUDIES = _by_name(
    records.growth,
    parasitic.parasitic_fit,
    alignment.transient_error,
    alignment.transient_bias,
    simulated_tests.honest_flags,
)
BENCHMARKS = HEADLINES | STUDIES
