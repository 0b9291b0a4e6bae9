import shutil

import pytest

from hw.sim.clock import run_virtual
from station.simulated.config import simulated_config
from station.simulated.station import running_station


@pytest.fixture(scope="session")
def proven_lane(tmp_path_factory):
    async def prove(config):
        async with running_station(config):
            return config.data_dir

    return run_virtual(prove(simulated_config(tmp_path_factory.mktemp("proven"))))


@pytest.fixture
def config(proven_lane, tmp_path):
    """Of a lane that stores, and whose checks have all passed."""
    return simulated_config(shutil.copytree(proven_lane, tmp_path / "lane"))
