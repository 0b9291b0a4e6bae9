"""`station simulate`: the simulated lane as a process of its own."""

import asyncio
import shlex
from contextlib import suppress
from pathlib import Path

import click

from hw.instrument import InstrumentError
from hw.sim.clock import run_virtual
from procedures.messages import BadInput
from procedures.programme import DEFAULT
from station.cli.options import DIRECTORY, given
from station.cli.sim_options import analyzer_option, dyno_option, seed_option
from station.config import load_config
from station.files.programmes import load_programme
from station.records.journal import Journal
from station.simulated.config import CONFIG_NAME, kind_for, simulated_config, write_config
from station.simulated.demo import ACCOUNTS_LINE, commission
from station.simulated.remote import Remote
from station.simulated.standalone import simulate

CONFIG_FLAGS = ("programme", "analyzer", "dyno")


@click.command("simulate")
@click.argument("directory", type=DIRECTORY)
@click.option("--programme", default=DEFAULT, show_default=True, metavar="ID-OR-FILE")
@analyzer_option
@dyno_option
@seed_option
@click.option("--locked", is_flag=True, help="Do not run the checks that are due first.")
@click.option("--unattended", is_flag=True, help="Nobody brings vehicles, presses or drives.")
def command(
    directory: Path,
    programme: str,
    analyzer: str,
    dyno: str,
    seed: int | None,
    locked: bool,
    unattended: bool,
) -> None:
    """Run the simulated lane in real time, for a controller started by `station run`.

    DIRECTORY is its data directory. The first run writes DIRECTORY/lane.toml from the flags;
    later runs read that file, with any edits.
    """
    path = directory / CONFIG_NAME
    if path.exists():
        _refuse_config_flags(path)
    else:
        kind = kind_for(load_programme(programme))
        new = simulated_config(
            directory, programme=programme, analyzer=analyzer, dyno=dyno, kind=kind
        )
        with Journal.open(directory, simulated=True):
            write_config(new, path)
    config = load_config(path)
    if config.simulator is None:
        raise BadInput(f"{path} is a real lane's config: it has no [simulator] table")
    socket = Path(config.simulator.socket)
    with suppress(InstrumentError), Remote(socket):
        raise BadInput(f"a simulator already runs at {socket}")
    run_virtual(commission(config, load_programme(config.lane.programme), locked=locked))
    if seed is None:
        with Journal.open(config.data_dir, simulated=True) as journal:
            seed = journal.reader.last_seq() + 1

    def announce() -> None:
        file = shlex.quote(str(path))
        click.echo("The simulator is ready. In other terminals:")
        click.echo(f"  station run --config {file}\n  python -m web_ui --config {file}")
        click.echo(ACCOUNTS_LINE)

    asyncio.run(simulate(config, socket, seed=seed, attended=not unattended, when_ready=announce))


def _refuse_config_flags(path: Path) -> None:
    for flag in CONFIG_FLAGS:
        if given(flag):
            raise BadInput(f"--{flag} is for a new directory: edit {path} instead")
