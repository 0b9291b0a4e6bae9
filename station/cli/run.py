"""`station run`: the controller."""

import asyncio
import logging
from pathlib import Path

import click

from hw.rig import Rig
from procedures.programme import Programme
from station.cli.options import LOG_FORMAT, config_option
from station.config import Config, load_config
from station.files.programmes import load_programme
from station.lane.clock import LaneClock
from station.lane.controller import Controller
from station.lane.service import serve
from station.platform import platform_of
from station.records.directory import lock_journal
from station.records.journal import Journal


@click.command("run")
@config_option
def command(config_path: Path) -> None:
    """Run the lane's controller until it is told to stop."""
    config = load_config(config_path)
    programme = load_programme(config.lane.programme)
    logging.basicConfig(level=logging.INFO, format=LOG_FORMAT)
    asyncio.run(_run(config, programme))


async def _run(config: Config, programme: Programme) -> None:
    rig = Rig(config, platform_of(config))
    rig.check_ports()
    # The lock comes first: a second controller must not touch the outputs of the first.
    with lock_journal(config.data_dir):
        rig.open()
        simulated = config.simulator is not None
        with Journal.open_locked(config.data_dir, simulated=simulated) as journal:
            await serve(Controller(config, programme, rig, journal, LaneClock.of(journal)))
