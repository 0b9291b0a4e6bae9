"""`station backup`"""

from pathlib import Path

import click

from station.cli.options import data_dir_option, json_option, print_json
from station.records.backup import back_up


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@data_dir_option
@json_option
def command(file: Path, data_dir: Path, as_json: bool) -> None:
    """Copy the journal, key and accounts to FILE, also while the lane runs.

    If FILE is a directory, the backup is named by lane and time. Whoever holds a backup can sign
    as the lane: keep it locked away.
    """
    done = back_up(data_dir, file)
    if as_json:
        print_json(done)
    else:
        click.echo(f"Backed up {done.entries} entries of lane {done.lane} to {done.file}.")
        click.echo("It holds the lane's private key: keep it locked away.")
