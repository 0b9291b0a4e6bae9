import re
from pathlib import Path

import pytest

from hw import settings
from hw.analyzers import MODELS
from hw.analyzers.analyzer import GasPath
from tests.hw.scripted import ScriptedLine, running, until
from tests.hw.workshop import virtual

PAGE = (Path(__file__).parents[2] / "docs" / "hardware.md").read_text()


@pytest.mark.parametrize("table", ["Analyzer", "FlowMeter", "Obd", "Xincheng", "Direct", "Gpio"])
def test_every_key_is_in_the_reference(table):
    keys = getattr(settings, f"{table}Settings").__struct_fields__
    assert [key for key in (*keys, *MODELS) if f"`{key}`" not in PAGE] == []


@virtual
async def test_the_example_of_a_new_analyzer_works():
    example = {}
    exec(re.search(r"```python\n(.*?)```", PAGE, re.S)[1], example)
    reading = b"85 0.35 14.5 0.6 420 2000 85 25 55 101.3 1.02\n"
    line = ScriptedLine({b"R": [b"?\n", reading], b"P": b"OK\n", b"Z": b"OK\n", b"L": b"LEAK\n"})
    async with running(example["Acme5"](line, "/dev/gas", 0.5)) as analyzer:
        await analyzer.select(GasPath.PROBE)
        assert (await analyzer.zero(), await analyzer.leak_check()) == (True, False)
        await until(lambda: analyzer.readings.latest)
        assert analyzer.readings.latest.no_ppm == 420
