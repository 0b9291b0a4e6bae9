"""The lane's config file. Every value is bounded where it is read."""

from pathlib import Path
from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from hw.settings import RigSettings, Table
from procedures.programme import BUILTIN, DEFAULT
from station.disk import DEFAULT_MIN_FREE_MB
from station.files.toml import read_toml
from station.paths import DEFAULT_DATA_DIR

Text = Annotated[str, Meta(min_length=1, max_length=200)]
PathText = Annotated[str, Meta(min_length=1, max_length=4096, pattern=r"^[^\x00]*$")]


class LaneSettings(Table, frozen=True, kw_only=True):
    name: Text
    certificate: Text
    district: Annotated[str, Meta(pattern=r"^[0-9]{6}\Z")]
    station: Annotated[str, Meta(pattern=r"^[0-9]{2}\Z")]
    programme: PathText = DEFAULT
    data_dir: PathText = str(DEFAULT_DATA_DIR)
    idle_logout_s: Annotated[int, Meta(ge=30, le=86_400)] = 900
    min_free_mb: Annotated[int, Meta(ge=10)] = DEFAULT_MIN_FREE_MB
    shutdown_command: tuple[PathText, ...] = ()


class WebSettings(Table, frozen=True, kw_only=True):
    host: Text = "127.0.0.1"
    port: Annotated[int, Meta(ge=0, le=65_535)] = 8080
    allowed_hosts: tuple[Text, ...] = ()
    language: Literal["en", "zh"] | None = None  # None follows the browser
    printer: Annotated[str, Meta(pattern=r"^[^\s/#-][^\s/#]{0,126}\Z")] | None = None
    remote_host: Text = "127.0.0.1"
    remote_port: Annotated[int, Meta(ge=1, le=65_535)] | None = None  # for tokens alone


class UploadSettings(Table, frozen=True, kw_only=True):
    url: Text | None = None
    ca_file: PathText | None = None
    after_each_test: bool = False


class SimulatorSettings(Table, frozen=True, kw_only=True):
    socket: PathText


class Config(RigSettings, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The instruments' tables, and the station's own."""

    lane: LaneSettings
    web: WebSettings = WebSettings()
    upload: UploadSettings = UploadSettings()
    simulator: SimulatorSettings | None = None  # its presence makes the lane a simulated one

    @property
    def data_dir(self) -> Path:
        return Path(self.lane.data_dir)


def load_config(path: Path) -> Config:
    """Read a config file. Paths in it count from the file's own directory."""
    config = read_toml(path, Config)
    replace = msgspec.structs.replace

    def beside(name: str) -> str:
        return str(path.absolute().parent / name)

    lane = replace(config.lane, data_dir=beside(config.lane.data_dir))
    if lane.programme not in BUILTIN and Path(lane.programme).suffix:
        lane = replace(lane, programme=beside(lane.programme))
    upload = config.upload
    if upload.ca_file:
        upload = replace(upload, ca_file=beside(upload.ca_file))
    return replace(config, lane=lane, upload=upload)
