"""`station programme`: the rules, as data."""

import click

from procedures.limits import unlimited
from procedures.programme import BUILTIN, DEFAULT, Programme
from station.cli.options import json_option, print_json
from station.files.programmes import load_programme


@click.group("programme")
def command() -> None:
    """List, print and check programmes of limits and rules."""


@command.command("list")
@json_option
def list_(as_json: bool) -> None:
    """List the built-in programmes."""
    programmes = [load_programme(name) for name in BUILTIN]
    if as_json:
        print_json([_summary(programme) for programme in programmes])
        return
    for programme in programmes:
        default = " (default)" if programme.id == DEFAULT else ""
        click.echo(f"{programme.id:<16}{programme.title}{default}")


@command.command()
@click.argument("source", metavar="ID-OR-FILE")
@json_option
def show(source: str, as_json: bool) -> None:
    """Print a whole programme as TOML, to edit and pass to --programme."""
    programme = load_programme(source)
    if as_json:
        print_json(_summary(programme) | {"text": programme.text})
    else:
        click.echo(programme.text.encode(), nl=False)  # UTF-8 in any locale, to keep its hash


@command.command()
@click.argument("source", metavar="ID-OR-FILE")
@json_option
def check(source: str, as_json: bool) -> None:
    """Check a programme. A mistake is named with its key."""
    programme = load_programme(source)
    if as_json:
        print_json(_summary(programme))
        return
    click.echo(f"{programme.id} is valid: {programme.title}\nSHA-256 {programme.sha256}")
    if programme.id in BUILTIN and programme.sha256 != load_programme(programme.id).sha256:
        click.echo("It differs from the built-in programme of that id: give it an id of its own.")
    for procedure in programme.procedures:
        for gap in unlimited(programme, procedure):
            click.echo(f"No limits for {gap}: the values are recorded, and not judged.")
    for entry in programme.unverified:
        click.echo(f"Unverified: {entry.key}: {entry.note}")


def _summary(programme: Programme) -> dict[str, object]:
    fields = ("id", "title", "sha256", "categories", "procedures", "unverified")
    return {field: getattr(programme, field) for field in fields}
