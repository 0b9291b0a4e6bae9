"""The `station` command. Each subcommand's module is imported only when it is called."""

import sys
from importlib import import_module

import click

from hw.instrument import InstrumentError
from procedures.messages import BadInput
from station import __version__

# Each is a module of this package that defines `command`.
COMMANDS = (
    "backup",
    "benchmark",
    "check",
    "demo",
    "doctor",
    "identity",
    "judge",
    "lab",
    "programme",
    "records",
    "regulator",
    "restore",
    "run",
    "safe-state",
    "simulate",
    "test",
    "tokens",
    "upload",
    "users",
    "verify",
)


class LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"{__name__}.{cmd_name.replace('-', '_')}").command
        return command


@click.group(cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def station() -> None:
    """Control a vehicle emission inspection lane, and check its records."""


def run(args: list[str]) -> int:
    """Run a command line and return its exit status. Bad input is one line and status 2."""
    try:
        return int(station.main(args, prog_name="station", standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return 2
    except click.Abort:
        return 130
    except click.ClickException as error:
        cause = error.format_message()
    except (BadInput, InstrumentError) as error:
        cause = str(error)
    except ExceptionGroup as group:  # the same, from a task
        found, others = group.split((BadInput, InstrumentError))
        if others or not found:
            raise
        while isinstance(found.exceptions[0], ExceptionGroup):
            found = found.exceptions[0]
        cause = str(found.exceptions[0])
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    click.echo(f"station: {' '.join(cause.split())}", err=True)
    return 2


def main() -> None:
    sys.exit(run(sys.argv[1:]))
