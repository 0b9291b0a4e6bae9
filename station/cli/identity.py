"""`station identity`"""

from pathlib import Path

import click

from station.cli.options import data_dir_option, json_option, print_json
from station.records.identity import identity_in


@click.command()
@data_dir_option
@json_option
def command(data_dir: Path, as_json: bool) -> None:
    """Print the lane's id and public key, always as JSON.

    The regulator enrols the lane with it, and anyone can check records with it. It is no secret.
    """
    print_json(identity_in(data_dir))
