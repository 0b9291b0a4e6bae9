"""commands.txt lists every command and flag that has been released. None is ever taken out."""

from pathlib import Path

import click

from station.cli import station


def offered(command, words=()):
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from offered(command.get_command(context, name), (*words, name))
    else:
        flags = [flag for each in command.params for flag in each.opts if flag.startswith("-")]
        yield " ".join(words), set(flags)


def test_the_command_line_is_the_listed_one():
    lines = (Path(__file__).parent / "commands.txt").read_text().splitlines()
    listed = {name: set(flags.split()) for name, flags in (line.split(":") for line in lines)}
    assert dict(offered(station)) == listed
