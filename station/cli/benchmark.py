"""`station benchmark`"""

import logging
import signal
import time

import click
from msgspec.structs import replace

from procedures.messages import BadInput, quoted
from station.benchmarks.catalogue import BENCHMARKS, HEADLINES
from station.benchmarks.figure import Figure
from station.benchmarks.processes import Failed
from station.cli.options import json_option, print_json
from station.terminal import table

VERDICTS = {True: "met", False: "MISSED", None: ""}


@click.command(epilog=f"Names: {', '.join(BENCHMARKS)}.")
@click.argument("names", metavar="[NAME]...", nargs=-1)
@click.option("--quick", is_flag=True, help="Smaller sizes, and without names only the headlines.")
@json_option
@click.pass_context
def command(ctx: click.Context, names: tuple[str, ...], quick: bool, as_json: bool) -> None:
    """Measure this machine against the targets, on a simulated lane in a temporary directory.

    It touches no instrument and no record, but it loads the machine: do not run it while a
    vehicle is tested. It exits with 1 if something could not be measured, not for a missed target.
    """
    for name in names:
        if name not in BENCHMARKS:
            raise BadInput(f"There is no benchmark {quoted(name)}: try {', '.join(BENCHMARKS)}.")
    chosen = list(dict.fromkeys(names or (HEADLINES if quick else BENCHMARKS)))
    # As after Ctrl-C, its processes are then ended and its files removed.
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    logging.disable(logging.ERROR)  # a trip that a benchmark provokes is no news
    try:
        figures, complete = _measure(chosen, quick)
    finally:
        logging.disable(logging.NOTSET)
        signal.signal(signal.SIGTERM, before)
    if as_json:
        print_json(figures)
    else:
        click.echo(table([("name", "value", "unit", "target", ""), *map(_row, figures)]))
    ctx.exit(0 if complete else 1)


def _measure(names: list[str], quick: bool) -> tuple[list[Figure], bool]:
    figures: list[Figure] = []
    complete = True
    for number, name in enumerate(names, start=1):
        click.echo(f"[{number}/{len(names)}] {name} ... ", nl=False, err=True)
        began_s = time.monotonic()
        try:
            figures += [_rounded(figure) for figure in BENCHMARKS[name](quick)]
        except (Failed, BadInput) as error:
            complete = False
            click.echo(f"not measured: {' '.join(str(error).split())}", err=True)
        else:
            click.echo(f"{time.monotonic() - began_s:.1f} s", err=True)
    return figures, complete


def _rounded(figure: Figure) -> Figure:
    return replace(figure, value=float(f"{figure.value:.4g}"))


def _row(figure: Figure) -> tuple[str, ...]:
    target = "" if figure.target is None else f"{figure.target:g}"
    return figure.name, f"{figure.value:g}", figure.unit, target, VERDICTS[figure.met]
