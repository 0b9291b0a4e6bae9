"""Options and output that several subcommands share."""

from pathlib import Path

import click
import msgspec

from station.paths import DEFAULT_CONFIG, DEFAULT_DATA_DIR

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON value.")
data_dir_option = click.option(
    "--data-dir",
    type=click.Path(file_okay=False, path_type=Path),
    default=DEFAULT_DATA_DIR,
    envvar="STATION_DATA_DIR",
    show_default=True,
    help="The lane's data directory.",
)
config_option = click.option(
    "--config",
    "config_path",
    type=click.Path(dir_okay=False, path_type=Path),
    default=DEFAULT_CONFIG,
    envvar="STATION_CONFIG",
    show_default=True,
    help="The lane's config file.",
)


def print_json(value: object) -> None:
    click.echo(msgspec.json.format(msgspec.json.encode(value)))
