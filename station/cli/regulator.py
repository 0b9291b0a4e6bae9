"""`station regulator`"""

import logging
import signal
import sys
from pathlib import Path

import click

from procedures.messages import BadInput, quoted
from station.cli.options import FILE, LOG_FORMAT, json_option, print_json
from station.cli.record_text import entry_text, record_text
from station.files.programmes import load_programme
from station.records.entries import MAX_SEQ
from station.records.identity import read_identity
from station.records.inspection import Inspection
from station.records.reader import Record
from station.regulator import accounts, admission
from station.regulator.by_hand import import_file
from station.regulator.history import entries_at
from station.regulator.intake import Intake
from station.regulator.status import status as status_of
from station.regulator.store import Store
from station.terminal import printable, table

FLAGS_SHOWN = 5

db_option = click.option(
    "--db",
    required=True,
    envvar="STATION_REGULATOR_DB",
    metavar="PATH-OR-URL",
    help="An SQLite file, or postgresql://USER@HOST/DATABASE.",
)
simulated_option = click.option(
    "--accept-simulated", is_flag=True, help="Take simulated records too, for trials."
)


@click.group()
def command() -> None:
    """Receive lanes' journals and judge them again."""


@command.command()
@click.argument("file", type=FILE)
@db_option
@click.option("--name", default="", help="What to call the lane.")
@click.option("--replaces", metavar="ID", help="The lane's former id, if it has lost its key.")
@json_option
def enrol(file: Path, db: str, name: str, replaces: str | None, as_json: bool) -> None:
    """Admit the lane of FILE, the output of `station identity`."""
    identity = read_identity(file)
    with Store(db) as store:
        new = admission.enrol(store, identity, name, replaces)
    if as_json:
        print_json({"id": identity.id, "new": new, "regulator_key": store.signer.public_key})
    else:
        click.echo(f"Lane {identity.id} is {'now' if new else 'already'} enrolled.")
        click.echo(f"Receipts are signed with the key {store.signer.public_key}.")


@command.command()
@db_option
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option(
    "--port", type=click.IntRange(0, 65_535), default=8090, show_default=True, help="0 picks one."
)
@click.option("--https", is_flag=True, help="A proxy in front serves HTTPS: use secure cookies.")
@simulated_option
def serve(db: str, host: str, port: int, https: bool, accept_simulated: bool) -> None:
    """Run one worker. Several may share a database."""
    from station.regulator.app import create_server  # Flask is for this command alone

    logging.basicConfig(format=LOG_FORMAT)
    with Store(db) as store:
        intake = Intake(store, accept_simulated=accept_simulated)
    try:
        server = create_server(intake, host, port, https=https)
    except (OSError, ValueError) as error:
        raise BadInput(f"Cannot listen on {host} port {port}: {error}") from None
    listening = getattr(server, "effective_listen", None)
    address, port = listening[0] if listening else (server.effective_host, server.effective_port)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    click.echo(f"Serving on http://{f'[{address}]' if ':' in address else address}:{port}")
    server.run()


@command.command()
@db_option
@json_option
def status(db: str, as_json: bool) -> None:
    """List the lanes, with their backlog, pass rates and flags."""
    with Store(db, create=False) as store:
        found = status_of(store)
    if as_json:
        print_json(found)
        return
    rows: list[tuple[object, ...]] = [
        ("lane", "name", "last contact (UTC)", "entries", "backlog", "tests", "pass rate", "flags")
    ]
    for lane in found.lanes:
        notes = ["(simulated)"] * lane.simulated + ["(replaced)"] * bool(lane.replaced_by)
        rows.append(
            (
                lane.id,
                " ".join([lane.name, *notes]).strip(),
                f"{lane.last_contact:%Y-%m-%d %H:%M}" if lane.last_contact else "never",
                *(lane.entries, lane.backlog, lane.inspections),
                "-" if lane.pass_rate is None else f"{lane.pass_rate:.1%}",
                ", ".join(f"{code} {count}" for code, count in lane.flag_counts.items()) or "-",
            )
        )
    click.echo(table(rows) if found.lanes else "No lane is enrolled.")
    for lane in found.lanes:
        if lane.flags:
            click.echo(f"\nNewest flags of {lane.id}:")
        for flag in lane.flags[:FLAGS_SHOWN]:
            click.echo(printable(f"  {flag.code}: {flag.detail}"))
    click.echo(f"\nReceipts are signed with the key {found.regulator_key}.")


@command.command()
@click.argument("lane")
@click.argument("seq", type=click.IntRange(1, MAX_SEQ))
@db_option
@json_option
def show(lane: str, seq: int, db: str, as_json: bool) -> None:
    """Show the entry that a flag names. After a fork, it shows each version."""
    with Store(db, create=False) as store:
        entries = entries_at(store, lane, seq)
    if not entries:
        raise BadInput(f"There is no entry {seq} of a lane {quoted(lane)}.")
    if as_json:
        print_json(entries)
        return
    texts = (
        record_text(Record(entry, (), None), ())
        if isinstance(entry.body, Inspection)
        else entry_text(entry)
        for entry in entries
    )
    click.echo("\n\nOn a superseded history:\n".join(texts))


@command.command("import")
@click.argument("file", type=FILE)
@db_option
@click.option("--receipt", type=FILE, help="Write the receipt here, for `upload --receipt`.")
@simulated_option
@json_option
@click.pass_context
def import_(
    ctx: click.Context,
    file: Path,
    db: str,
    receipt: Path | None,
    accept_simulated: bool,
    as_json: bool,
) -> None:
    """Take in FILE, from `station records export --journal` on a lane with no link."""
    with Store(db, create=False) as store:
        done = import_file(Intake(store, accept_simulated=accept_simulated), file, receipt)
    if as_json:
        print_json(done)
    else:
        of_lane = f" of lane {done.lane}, up to {done.through}" if done.through else ""
        click.echo(f"Stored {done.stored} new entries{of_lane}.")
    if done.error:
        click.echo(f"station: {printable(done.error)}", err=True)
        ctx.exit(1)


@command.command("programme")
@click.argument("digest", metavar="SHA256")
@db_option
def print_programme(digest: str, db: str) -> None:
    """Print the programme that a flag names, to read it and perhaps approve it."""
    with Store(db, create=False) as store:
        text = admission.programme_text(store, digest.strip().lower())
    if text is None:
        raise BadInput(f"No lane has sent a programme with the SHA-256 {quoted(digest, 64)}.")
    if sys.stdout.isatty():
        click.echo("\n".join(map(printable, text.splitlines())))
    else:
        click.echo(text.encode(), nl=False)  # to the byte, so that it keeps its hash


@command.command()
@click.argument("programme", metavar="ID-OR-FILE")
@db_option
@click.option("--withdraw", is_flag=True, help="Take the approval back.")
def approve(programme: str, db: str, withdraw: bool) -> None:
    """Approve a programme, to the letter. Built-in ones start out approved."""
    rules = load_programme(programme)
    with Store(db, create=False) as store:
        admission.set_approval(store, rules, not withdraw)
    click.echo(f"Programme {rules.id} ({rules.sha256}) is {'not ' * withdraw}approved.")


@command.command()
@click.argument("name")
@db_option
@click.option("--remove", is_flag=True, help="Remove the account.")
def user(name: str, db: str, remove: bool) -> None:
    """Make an account for the page, or reset its password.

    It asks for the password, or reads one line of standard input.
    """
    with Store(db, create=False) as store:
        if remove:
            accounts.remove(store, name)
        elif sys.stdin.isatty():
            password = click.prompt("Password", hide_input=True, confirmation_prompt=True)
            accounts.set_password(store, name, password)
        else:
            accounts.set_password(store, name, sys.stdin.readline(1000).rstrip("\r\n"))
    click.echo(f"The account {name} is {'removed' if remove else 'ready'}.")
