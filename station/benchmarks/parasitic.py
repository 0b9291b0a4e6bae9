"""How near the fitted parasitic loss comes to the simulator's true one, from 15 to 60 km/h."""

import tempfile
from pathlib import Path

from hw.sim.clock import run_virtual
from hw.sim.settings import DYNOS
from procedures.checks.dyno import loss_kw
from procedures.checks.names import Check
from station.benchmarks.figure import Figure, at_most
from station.simulated.config import simulated_config
from station.simulated.station import running_station
from station.simulated.technician import Technician

TARGET_KW = 0.05
SPEEDS_KMH = range(15, 61)
DRAG_STEP_N = 5.0  # each seed's bearings are a little worse than the last one's


def parasitic_fit(quick: bool) -> list[Figure]:
    seeds = range(1, 2 if quick else 11)
    worst_kw = max(run_virtual(_error_kw(dyno, seed)) for dyno in DYNOS for seed in seeds)
    return [at_most("parasitic_fit_error", round(worst_kw, 4), "kW", TARGET_KW)]


async def _error_kw(dyno: str, seed: int) -> float:
    with tempfile.TemporaryDirectory() as home:
        config = simulated_config(Path(home), dyno=dyno)
        async with running_station(config, seed=seed, checked=False) as station:
            station.lane.rollers.drag_n = DRAG_STEP_N * seed
            await Technician(station.controller.equipment, station.lane).check([Check.PARASITIC])
            fitted, true = (
                station.rig.machinery.calibration.parasitic_n,
                station.lane.rollers.loss_n,
            )
    return max(abs(loss_kw(fitted, kmh) - loss_kw(true, kmh)) for kmh in SPEEDS_KMH)
