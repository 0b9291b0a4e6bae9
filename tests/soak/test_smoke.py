"""The soak at its smallest, so that it does not rot. `make soak` runs the real one."""

import mmap
import os
from pathlib import Path

import pytest

from tests.soak import inspections, kills
from tests.soak.growth import Growth
from tests.soak.run import Run


def _memory():
    return mmap.mmap(-1, 8_000_000, flags=mmap.MAP_PRIVATE | mmap.MAP_POPULATE)


def test_a_few_inspections(tmp_path):
    run = Run("inspections")
    assert inspections.soak(run, tmp_path, 4, seed=1) == 4
    assert run.totals["asm tests"]


def test_verdicts_outlive_a_kill(tmp_path, capsys):
    assert kills.soak(Run("kills"), tmp_path, 2, seed=1, aims={"storing": 1}) == 2
    assert "all 0 verdicts" not in capsys.readouterr().out


def test_a_lost_verdict_is_noticed(tmp_path):
    kills.LiveLane(tmp_path)
    with pytest.raises(AssertionError, match="is lost"):
        kills.check_stored(tmp_path, {7: ("1", "京A12345", "pass", "fast_pass")})


@pytest.mark.parametrize("leak", [_memory, Path(__file__).open], ids=["memory", "files"])
def test_a_leak_is_noticed(leak):
    growth, kept = Growth("process", os.getpid()), []
    for _ in range(8):
        kept.append(leak())
        growth.look()
    with pytest.raises(AssertionError, match="in the last"):
        growth.check()
    for each in kept:
        each.close()
