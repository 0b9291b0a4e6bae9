import pytest

from tests.station.records.lanes import Lane


@pytest.fixture
def lane(tmp_path):
    return Lane.make(tmp_path / "lane")
