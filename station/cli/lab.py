"""`station lab METHOD`: evaluate a laboratory reference test."""

from pathlib import Path

import click
import msgspec

from procedures.messages import BadInput
from station.cli.options import FILE, json_option, print_json
from station.lab.methods import METHODS, evaluate_file, example
from station.lab.text import render


@click.group("lab")
def command() -> None:
    """Evaluate a laboratory reference test from its recorded measurements.

    Start with `station lab METHOD --example > test.toml`, put in your own measurements, and run
    `station lab METHOD test.toml`.
    """


def _method_command(name: str) -> click.Command:
    variants = METHODS[name].variants
    others = f" NAME picks another: {', '.join(variants)}." if variants else ""

    @click.command(name, help=METHODS[name].summary)
    @click.argument("file", required=False, type=FILE)
    @click.option(
        "--example",
        "variant",
        is_flag=False,
        flag_value="",
        metavar="[NAME]" if variants else "",
        help=f"Print a complete, commented input.{others}",
    )
    @json_option
    def evaluate(file: Path | None, variant: str | None, as_json: bool) -> None:
        if file is not None and variant is None:
            evaluation = evaluate_file(name, file)
            if as_json:
                print_json({"method": name, **msgspec.structs.asdict(evaluation)})
            else:
                click.echo(render(name, evaluation))
        elif file is not None or variant is None or as_json:
            raise BadInput("give FILE, with or without --json, or else --example alone")
        elif variant and variant not in variants:
            takes = f"nothing or {' or '.join(variants)}" if variants else "nothing"
            raise BadInput(f"--example is followed by {takes}; to save it, add > FILE")
        else:
            click.echo(example(name, variant), nl=False)

    return evaluate


for _name in METHODS:
    command.add_command(_method_command(_name))
