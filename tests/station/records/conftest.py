from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.station.records.lanes import add


@dataclass
class Lane:
    dir: Path
    passed: int
    failed: int
    last: int


@pytest.fixture
def lane(tmp_path):
    """The day's checks, then a pass, a fail and two more passes."""
    data_dir = tmp_path / "lane"
    passed, failed, _, last = add(data_dir, "clean", "worn-catalyst", "clean", "clean")
    return Lane(data_dir, passed, failed, last)
