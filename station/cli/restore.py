"""`station restore`"""

from pathlib import Path

import click

from station.cli.options import FILE, data_dir_option, json_option, print_json
from station.records.backup import restore


@click.command()
@click.argument("file", type=FILE)
@data_dir_option
@json_option
def command(file: Path, data_dir: Path, as_json: bool) -> None:
    """Put the backup in FILE in a stopped lane's place.

    The restore is journaled and makes every check due. The journal that was there is kept.
    """
    done = restore(file, data_dir)
    if as_json:
        print_json(done)
        return
    click.echo(f"Restored {done.entries} entries of lane {done.lane}. Every check is now due.")
    if done.replaced:
        click.echo(f"The former journal is kept in {done.replaced}.")
