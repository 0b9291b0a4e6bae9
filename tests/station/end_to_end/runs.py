"""Runs inspections through the whole stack, in this process and on the virtual clock."""

from hw.sim.clock import run_virtual
from station.simulated.config import simulated_config
from station.simulated.station import running_station

MOTORCYCLE_LANE = {"programme": "motorcycle", "kind": "motorcycle"}


def inspect(car, procedure=None, *, seed=1, faults=(), vehicle=None, **lane):
    """The record, as soon as there is one."""

    async def run():
        async with running_station(simulated_config(**lane), seed=seed) as station:
            await station.begin(car, procedure, vehicle=vehicle)
            await station.start(faults)
            return (await station.result()).body

    return run_virtual(run())


def values(mode):
    return {key: measure.value for key, measure in mode.results.items()}
