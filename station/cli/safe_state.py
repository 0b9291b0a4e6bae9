"""`station safe-state`."""

import asyncio
from pathlib import Path

import click

from hw.pi.platform import PiPlatform
from hw.rig import safe_state
from station.cli.options import config_option
from station.config import load_config


@click.command()
@config_option
def command(config_path: Path) -> None:
    """Release the brake and stop the motor. The lift stays where it is.

    For when no controller runs: systemd calls it each time the controller ends.
    """
    asyncio.run(safe_state(load_config(config_path), PiPlatform()))
    click.echo("The brake is released and the motor is off.")
