"""The config of a simulated lane."""

from pathlib import Path
from typing import Any

import msgspec

from hw.sim.settings import Kind, sim_settings
from procedures.programme import BUILTIN, DEFAULT, Programme
from procedures.vehicle import Category
from station.config import Config, LaneSettings, SimulatorSettings, WebSettings

NOWHERE = Path("/simulated")
CONFIG_NAME = "lane.toml"
SOCKET = "simulator.sock"


def simulated_config(
    data_dir: Path | None = None,
    *,
    programme: str = DEFAULT,
    analyzer: str = "mqw-50a",
    dyno: str = "xincheng",
    kind: Kind = "car",
    ideal: bool = False,
    port: int = 8080,
) -> Config:
    """Its serial ports and the simulator's socket are named inside the data directory."""
    home = data_dir.absolute() if data_dir else NOWHERE
    rig = sim_settings(analyzer=analyzer, dyno=dyno, kind=kind, ports=home / "ports", ideal=ideal)
    return Config(
        **msgspec.structs.asdict(rig),
        lane=LaneSettings(
            name="Simulated lane",
            certificate="SIMULATED",
            district="000000",
            station="00",
            programme=_anywhere(programme),
            data_dir=str(home),
            idle_logout_s=86_400,  # it counts simulated time, which may run fast
            min_free_mb=10,
        ),
        web=WebSettings(port=port),
        simulator=SimulatorSettings(socket=str(home / SOCKET)),
    )


def kind_for(programme: Programme) -> Kind:
    return "motorcycle" if set(programme.categories) == {Category.MOTORCYCLE} else "car"


def _anywhere(programme: str) -> str:
    """A name that finds the programme from any working directory."""
    is_file = programme not in BUILTIN and Path(programme).is_file()
    return str(Path(programme).absolute()) if is_file else programme


def write_config(config: Config, path: Path) -> None:
    path.write_bytes(msgspec.toml.encode(_without_nones(msgspec.to_builtins(config))))


def _without_nones(value: Any) -> Any:
    """TOML has no null: such a key is left out."""
    if not isinstance(value, dict):
        return value
    return {key: _without_nones(each) for key, each in value.items() if each is not None}
