"""Each plausibility flag is raised by a cheat. The benchmark runs 200 honest tests."""

from itertools import islice

import pytest

from hw.sim.cheats import Cheat, set_cheat
from procedures.plausibility import Flag
from station.api.commands import Stop
from station.api.state import Phase
from station.benchmarks.simulated_tests import flagged_among, honest_tests
from station.simulated.config import simulated_config
from station.simulated.station import running_station
from tests.hw.sim.terminal import virtual
from tests.station.end_to_end.runs import MOTORCYCLE_LANE


def flags(station, entry):
    reader = station.journal.reader
    return reader.flags(reader.record(entry.seq))


@pytest.mark.parametrize(
    ("cheat", "car", "lane", "flag"),
    [
        (Cheat.FROZEN, "clean", {}, Flag.FROZEN),
        (Cheat.THINNED, "clean", {}, Flag.THINNED),
        (Cheat.OTHER_EXHAUST, "gross", {}, Flag.LOAD_MISMATCH),
        (Cheat.OTHER_EXHAUST, "motorcycle", MOTORCYCLE_LANE, Flag.LOAD_MISMATCH),
        (Cheat.OTHER_OBD, "not-ready", {}, Flag.VIN_MISMATCH),
    ],
)
@virtual
async def test_a_cheat_gets_its_verdict_and_its_flag(cheat, car, lane, flag):
    async with running_station(simulated_config(**lane)) as station:
        set_cheat(station.lane, cheat)
        entry = await station.inspect(car)
        assert entry.body.verdict in ("pass", "unjudged")
        assert flag in flags(station, entry)


@pytest.mark.parametrize("seed", [1, 2])
@virtual
async def test_a_replay_is_flagged_and_the_test_that_it_was_taken_from_is_not(seed):
    async with running_station(seed=seed) as station:
        set_cheat(station.lane, Cheat.REPLAYED)
        entries = [await station.inspect(car) for car in ("clean", "gross", "worn-catalyst")]
        assert [entry.body.verdict for entry in entries] == ["pass"] * 3
        assert [flags(station, entry) for entry in entries] == [(), *[(Flag.REPLAYED,)] * 2]


@virtual
async def test_a_pass_after_three_stops_is_flagged():
    async with running_station() as station:
        for _ in range(3):
            await station.begin("clean")
            await station.start()
            await station.until(lambda state: state.phase is Phase.DRIVE)
            await station.send(Stop())
            assert flags(station, await station.result()) == ()
            await station.finish()
        assert flags(station, await station.inspect("clean")) == (Flag.REPEATED_ABORTS,)


def test_honest_tests_raise_none():
    assert flagged_among(list(islice(honest_tests(), 0, 35, 5))) == {}
