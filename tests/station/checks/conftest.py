import shutil

import pytest

from hw.sim.clock import run_virtual
from tests.station.checks.shop import shop


@pytest.fixture(scope="session")
def proven_once(tmp_path_factory):
    async def start_of_day(data_dir):
        async with shop(data_dir) as lane:
            await lane.technician.register_papers()
            assert not (await lane.technician.check()).locks

    data_dir = tmp_path_factory.mktemp("proven") / "lane"
    run_virtual(start_of_day(data_dir))
    return data_dir


@pytest.fixture
def proven(proven_once, tmp_path):
    """The data directory of a lane whose checks all passed in the minutes after `MORNING`."""
    return shutil.copytree(proven_once, tmp_path / "lane")
