"""`station tokens`: who may look at the lane from afar, and until when."""

from pathlib import Path

import click

from station.api.commands import IssueToken, ListTokens, RevokeToken
from station.api.console import Console
from station.api.vitals import TokenInfo
from station.cli.options import data_dir_option, json_option, print_json
from station.lane.tokens import MAX_HOURS
from station.terminal import printable, table


@click.group("tokens")
def command() -> None:
    """Issue and revoke tokens for remote diagnosis. A token can only read."""


@command.command()
@click.argument("name")
@click.option(
    "--hours",
    type=click.IntRange(1, MAX_HOURS),
    default=24,
    show_default=True,
    help="How long it lasts.",
)
@data_dir_option
@json_option
def issue(name: str, hours: int, data_dir: Path, as_json: bool) -> None:
    """Print a new token. It is shown only this once, and replaces any of the same NAME."""
    token = Console(data_dir).call(IssueToken(name, hours), reply=str)
    if as_json:
        print_json({"token": token})
    else:
        click.echo(token)


@command.command("list")
@data_dir_option
@json_option
def list_tokens(data_dir: Path, as_json: bool) -> None:
    """List the tokens that are still valid."""
    tokens = Console(data_dir).call(ListTokens(), reply=list[TokenInfo])
    if as_json:
        print_json(tokens)
        return
    rows = [(each.name, each.issued_by, f"{each.expires:%Y-%m-%d %H:%M}") for each in tokens]
    click.echo(table([("name", "issued by", "expires"), *rows]) if rows else "No token is valid.")


@command.command()
@click.argument("name")
@data_dir_option
def revoke(name: str, data_dir: Path) -> None:
    """End a token at once."""
    Console(data_dir).call(RevokeToken(name))
    click.echo(f"Revoked {printable(name)}.")
