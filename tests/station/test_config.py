"""`station run` and its config: each mistake is one line and exit 2."""

from pathlib import Path

import pytest
from msgspec.structs import replace

from station.config import load_config
from station.records.directory import lock_journal
from station.simulated.config import simulated_config, write_config


@pytest.fixture
def path(tmp_path):
    write_config(replace(simulated_config(tmp_path), simulator=None), tmp_path / "lane.toml")
    return tmp_path / "lane.toml"


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ('district = "000000"', 'district = "12"', "lane.district"),
        ("port = 8080", "port = 70000", "web.port"),
        ("min_free_mb", "min_fre_mb", "min_fre_mb"),
        ('"mqw-50a"', '"mqw-5"', "mqw-50a"),
        ("inertia_kg = 911", "inertia_kg = -911", "dyno.inertia_kg"),
        ('"gb18285-2018-a"', '"gb18285-2019"', "gb18285-2019"),
        ("[lane]", "[lane", "line"),
    ],
)
def test_a_bad_value_is_named(cli, path, old, new, named):
    edit(path, old, new)
    assert named in cli("run", "--config", path).refusal


def test_a_missing_file_or_port_is_named_and_nothing_is_made(cli, path, tmp_path):
    assert "none.toml" in cli("run", "--config", tmp_path / "none.toml").refusal
    assert f"analyzer.port {tmp_path}" in cli("run", "--config", path).refusal
    assert list(tmp_path.iterdir()) == [path]


def test_a_real_lane_does_not_run_off_a_pi_nor_beside_another(cli, path, tmp_path):
    (tmp_path / "ports").mkdir()
    for port in load_config(path).ports().values():
        Path(port).symlink_to("/dev/null")
    assert "GPIO" in cli("run", "--config", path).refusal
    with lock_journal(tmp_path):
        assert "in use" in cli("run", "--config", path).refusal


def test_paths_count_from_the_file(path, tmp_path):
    edit(path, f'data_dir = "{tmp_path}"', 'data_dir = "data"')
    edit(path, '"gb18285-2018-a"', '"own.toml"')
    config = load_config(path)
    assert (config.data_dir, config.lane.programme) == (tmp_path / "data", f"{tmp_path}/own.toml")
