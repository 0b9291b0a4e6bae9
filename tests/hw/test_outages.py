"""A polled instrument that falls silent, against the 3 s for which a test holds a reading."""

import asyncio
from itertools import pairwise

import pytest

from hw.analyzers import MODELS
from hw.flow_meter import FlowMeter
from station.lane.sampler import HOLD_S
from tests.hw import test_flow_meter as flow
from tests.hw.scripted import ScriptedLine, running
from tests.hw.test_analyzers import READS, line_for
from tests.hw.workshop import virtual

every_instrument = pytest.mark.parametrize("model", [*READS, "flv-1000"])


def connect(model):
    if model in MODELS:
        line = line_for(model)
        return line, MODELS[model](line, "/dev/gas", 0.5)
    line = ScriptedLine({flow.READ: flow.READING, flow.STATUS: flow.status(0)})
    return line, FlowMeter(line, "/dev/flow")


@every_instrument
@pytest.mark.parametrize("from_s", [1.1, 1.59, 1.9])
@pytest.mark.parametrize("length_s", [0.3, 2.7, HOLD_S])
@virtual
async def test_a_silence_that_may_be_held_is_not_drawn_out(model, from_s, length_s):
    line, instrument = connect(model)
    times_s = []
    with instrument.readings.listening(lambda reading: times_s.append(reading.at_s)):
        async with running(instrument):
            await asyncio.sleep(from_s)
            script, line.script = line.script, {}
            await asyncio.sleep(length_s)
            line.script = script
            await asyncio.sleep(4)
    assert length_s < max(after - before for before, after in pairwise(times_s)) < HOLD_S + 1


@every_instrument
@virtual
async def test_replies_that_take_2_4_s_are_read_even_after_a_silence(model):
    line, instrument = connect(model)
    script, line.script = line.script, {}
    async with running(instrument):
        await asyncio.sleep(3)
        line.script = {request: (b"",) * 479 + (reply,) for request, reply in script.items()}
        await asyncio.sleep(10)
    assert instrument.readings.latest
