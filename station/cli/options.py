"""Options and output that several subcommands share."""

from pathlib import Path

import click
import msgspec
from click.core import ParameterSource

from station.paths import DEFAULT_CONFIG, DEFAULT_DATA_DIR

FILE = click.Path(dir_okay=False, path_type=Path)
DIRECTORY = click.Path(file_okay=False, path_type=Path)
LOG_FORMAT = "%(levelname)s %(name)s: %(message)s"

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON value.")
data_dir_option = click.option(
    "--data-dir",
    type=DIRECTORY,
    default=DEFAULT_DATA_DIR,
    envvar="STATION_DATA_DIR",
    show_default=True,
    help="The lane's data directory.",
)
config_option = click.option(
    "--config",
    "config_path",
    type=FILE,
    default=DEFAULT_CONFIG,
    envvar="STATION_CONFIG",
    show_default=True,
    help="The lane's config file.",
)


def given(name: str) -> bool:
    """Whether a flag or the environment set this parameter of the running command."""
    return click.get_current_context().get_parameter_source(name) is not ParameterSource.DEFAULT


def print_json(value: object) -> None:
    click.echo(msgspec.json.format(msgspec.json.encode(value)))
