"""`station users`: the accounts of the touchscreen."""

import sys
from pathlib import Path

import click

from procedures.messages import BadInput
from station.api.commands import ListUsers, RemoveUser, SetUser
from station.api.console import Console
from station.api.roles import Role, User
from station.cli.options import data_dir_option, json_option, print_json
from station.lane.accounts import check_pin, name_among
from station.records.directory import IDENTITY

pin_option = click.option(
    "--pin", help="4 to 12 digits. Without it the PIN is asked for, or read from standard input."
)


@click.group("users")
def command() -> None:
    """Make accounts and reset PINs. A real lane starts with none."""


@command.command("list")
@data_dir_option
@json_option
def list_users(data_dir: Path, as_json: bool) -> None:
    """List the accounts and their roles."""
    users = _users(data_dir)
    if as_json:
        print_json(users)
        return
    for user in users:
        click.echo(f"{user.role:<12}{user.name}")


@command.command()
@click.argument("name")
@click.option(
    "--role",
    type=click.Choice([role.value for role in Role], case_sensitive=False),
    help="[default: supervisor for the first account, then operator]",
)
@pin_option
@data_dir_option
def add(name: str, role: str | None, pin: str | None, data_dir: Path) -> None:
    """Make an account."""
    users = _users(data_dir) if (data_dir / IDENTITY).exists() else []
    if name_among(name, [user.name for user in users]):
        raise BadInput(f"'{name}' has an account. To change its PIN, use `station users reset`.")
    chosen = Role(role) if role else Role.OPERATOR if users else Role.SUPERVISOR
    Console(data_dir).call(SetUser(name, chosen, _pin(pin)))
    click.echo(f"Added {name} as {chosen}.")


@command.command()
@click.argument("name")
@pin_option
@data_dir_option
def reset(name: str, pin: str | None, data_dir: Path) -> None:
    """Give an account a new PIN, which also ends any wait after wrong ones."""
    roles = {user.name: user.role for user in _users(data_dir)}
    known = name_among(name, roles)
    if known is None:
        raise BadInput(f"There is no account named '{name}'. `station users list` shows them.")
    Console(data_dir).call(SetUser(known, roles[known], _pin(pin)))
    click.echo(f"{known} has a new PIN.")


@command.command()
@click.argument("name")
@data_dir_option
def remove(name: str, data_dir: Path) -> None:
    """Remove an account. Its name stays on its records."""
    Console(data_dir).call(RemoveUser(name))
    click.echo(f"Removed {name}.")


def _users(data_dir: Path) -> list[User]:
    return Console(data_dir).call(ListUsers(), reply=list[User])


def _pin(given: str | None) -> str:
    if given is None and sys.stdin.isatty():
        given = click.prompt("PIN", hide_input=True, confirmation_prompt=True, err=True)
    return check_pin(sys.stdin.readline(100) if given is None else given)
