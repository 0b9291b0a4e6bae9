"""How soon the controller can take a vehicle."""

import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from station.benchmarks.figure import Figure, at_most
from station.benchmarks.live_lane import LiveLane
from station.benchmarks.stock import fill, shared_stock


def ready_time(quick: bool) -> list[Figure]:
    """From the start of `station run` until it would take a vehicle. Files are in the cache."""
    with TemporaryDirectory(prefix="benchmark-") as scratch:
        lane = LiveLane(Path(scratch))
        fill(lane.directory, 1000 if quick else 300_000, shared_stock())
        with lane.simulator("--locked"):
            took_s = median(_start_s(lane) for _ in range(1 if quick else 5))
    return [at_most("ready_time", took_s, "s", 2)]


def _start_s(lane: LiveLane) -> float:
    began_s = time.monotonic()
    with lane.controller() as controller:
        lane.wait_ready(controller)
        return time.monotonic() - began_s
