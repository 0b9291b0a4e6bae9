"""`station safe-state`."""

import asyncio
from pathlib import Path

import click

from hw.rig import safe_state
from procedures.messages import BadInput
from station.cli.options import config_option
from station.config import load_config
from station.diagnostics.probe import lane_may_be_running
from station.platform import platform_of


@click.command("safe-state")
@config_option
def command(config_path: Path) -> None:
    """Release the brake and stop the motor. The lift stays where it is.

    It is for when no controller runs: systemd calls it each time the controller ends.
    """
    config = load_config(config_path)
    try:
        asyncio.run(safe_state(config, platform_of(config)))
    finally:
        if lane_may_be_running(config.data_dir):
            raise BadInput(
                "A controller may be running, and would load the brake again: "
                "press the emergency stop, or use `systemctl stop station`."
            )
    click.echo("The brake is released and the motor is off.")
