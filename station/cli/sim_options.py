"""The flags that choose a simulated lane's instruments."""

import click

from hw.sim.lane import ANALYZERS
from hw.sim.settings import DYNOS

analyzer_option = click.option(
    "--analyzer",
    type=click.Choice(list(ANALYZERS), case_sensitive=False),
    default=next(iter(ANALYZERS)),
    show_default=True,
    help="The simulated gas analyzer.",
)
dyno_option = click.option(
    "--dyno",
    type=click.Choice(DYNOS, case_sensitive=False),
    default=DYNOS[0],
    show_default=True,
    help="The simulated dynamometer.",
)
seed_option = click.option(
    "--seed",
    type=int,
    metavar="N",
    help="Fixes the weather, the driver and the noise. By default 1, or in a data directory the "
    "number of its next entry.",
)
