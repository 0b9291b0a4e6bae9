"""`station demo`: a simulated lane and its touchscreen page."""

import logging
import signal
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

import click

from procedures.programme import DEFAULT
from station.cli.options import DIRECTORY, LOG_FORMAT
from station.cli.sim_options import analyzer_option, dyno_option, seed_option
from station.files.programmes import load_programme
from station.simulated.config import kind_for, simulated_config
from station.simulated.demo import ACCOUNTS_LINE, SPEEDS, run_demo
from station.simulated.web_process import free_port


@click.command("demo")
@click.option(
    "--port",
    type=click.IntRange(0, 65_535),
    default=8080,
    show_default=True,
    help="On 127.0.0.1. 0 takes any free one.",
)
@click.option(
    "--data-dir",
    type=DIRECTORY,
    help="Keep the records here. Otherwise they go when the demo ends.",
)
@click.option("--locked", is_flag=True, help='Leave the checks that are due to "Start of day".')
@click.option(
    "--speed",
    type=click.Choice(SPEEDS),
    default=SPEEDS[0],
    show_default=True,
    help="Simulated seconds a second. The page can change it.",
)
@click.option(
    "--programme",
    "programme_name",
    default=DEFAULT,
    show_default=True,
    metavar="ID-OR-FILE",
    help="The rules to judge by. A programme for motorcycles brings their lane.",
)
@analyzer_option
@dyno_option
@seed_option
def command(
    port: int,
    data_dir: Path | None,
    locked: bool,
    speed: int,
    programme_name: str,
    analyzer: str,
    dyno: str,
    seed: int | None,
) -> None:
    """Run a simulated lane, and serve its touchscreen page on 127.0.0.1."""
    programme = load_programme(programme_name)
    port = free_port(port)
    logging.basicConfig(format=LOG_FORMAT)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # to tidy up, even while starting
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        home = data_dir or Path(
            stack.enter_context(tempfile.TemporaryDirectory("", "station-demo-"))
        )
        config = simulated_config(
            home,
            programme=programme_name,
            analyzer=analyzer,
            dyno=dyno,
            kind=kind_for(programme),
            port=port,
        )

        def announce(url: str) -> None:
            click.echo(f"The simulated lane is ready: {url}")
            click.echo(ACCOUNTS_LINE)
            click.echo(f"Records: {home}{'' if data_dir else ' (removed at the end)'}")
            click.echo("Ctrl-C ends the demo.")

        run_demo(config, programme, locked=locked, speed=speed, seed=seed, when_ready=announce)
