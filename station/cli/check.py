"""`station check`: run equipment checks, or list what is due."""

import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import click
from click.core import ParameterSource

from hw.sim.clock import run_virtual
from hw.sim.defects import Defect, set_defect
from procedures.checks.names import Check
from procedures.checks.wording import CHECKS, QUANTITIES
from procedures.messages import BadInput, quoted
from procedures.programme import Programme
from station.api.client import Client, ControllerDown
from station.api.commands import Stop
from station.api.console import Console
from station.checks.api import Answer, EquipmentStatus, Question, StartChecks
from station.checks.stored import last_programme, stored_status
from station.cli import check_text
from station.cli.options import data_dir_option, json_option, print_json
from station.cli.sim_options import analyzer_option, dyno_option, seed_option
from station.cli.vehicle_options import programme_option
from station.config import Config
from station.records.directory import IDENTITY
from station.records.equipment import CheckRecord
from station.records.journal import Journal
from station.records.reader import Reader
from station.simulated.config import kind_for, simulated_config
from station.simulated.station import running_station
from station.simulated.technician import Technician
from station.terminal import printable

START_OF_DAY = "start-of-day"
SIM_ONLY = {"defects": "--defect", "seed": "--seed", "analyzer": "--analyzer", "dyno": "--dyno"}
POLL_S = 0.5


def _name(text: str) -> str:
    name = text.strip().lower().replace("_", "-")
    if name not in {*Check, START_OF_DAY}:
        raise ValueError(f"no check {quoted(text)}: choose from {START_OF_DAY}, {', '.join(Check)}")
    return name


@click.command("check", epilog=f"NAME is {START_OF_DAY} (all that is due), {', '.join(Check)}.")
@click.argument("names", nargs=-1, type=_name, metavar="[NAME]...")
@click.option("--list", "listing", is_flag=True, help="Show what is due, and what that locks.")
@click.option("--sim", is_flag=True, help="On the simulated lane, with its own technician.")
@click.option(
    "--defect",
    "defects",
    type=click.Choice([defect.value for defect in Defect], case_sensitive=False),
    multiple=True,
    metavar="NAME",
    help=f"Give the simulated lane one of {', '.join(Defect)}.",
)
@data_dir_option
@programme_option
@seed_option
@analyzer_option
@dyno_option
@json_option
@click.pass_context
def command(
    ctx: click.Context,
    names: tuple[str, ...],
    listing: bool,
    sim: bool,
    defects: tuple[str, ...],
    data_dir: Path,
    programme: Programme,
    seed: int | None,
    analyzer: str,
    dyno: str,
    as_json: bool,
) -> None:
    """Run equipment checks through the lane's controller, or list what is due.

    Checks that they need and that are due run first. With --sim nothing is stored unless
    --data-dir is given. The exit status is 1 if a check could not be carried out.
    """

    def typed(name: str) -> bool:
        """The environment does not count: $STATION_DATA_DIR must not make --sim store anything."""
        return ctx.get_parameter_source(name) is ParameterSource.COMMANDLINE

    if listing == bool(names):
        raise BadInput(f"Give either --list, or a check: {START_OF_DAY}, {', '.join(Check)}.")
    if START_OF_DAY in names and len(set(names)) > 1:
        raise BadInput(f"{START_OF_DAY} runs all that is due, and takes no other names.")
    for name, flag in (SIM_ONLY | ({} if listing else {"programme": "--programme"})).items():
        if typed(name) and (listing or not sim):
            raise BadInput(f"{flag} is for running a check with --sim.")
    checks = tuple(Check(name) for name in names if name != START_OF_DAY)

    with ExitStack() as stack:
        if sim and not typed("data_dir"):
            data_dir = Path(stack.enter_context(tempfile.TemporaryDirectory("", "station-check-")))
        if listing:
            if typed("data_dir") and not data_dir.is_dir() and not sim:
                raise BadInput(f"{data_dir} does not exist.")
            status = _status(data_dir, programme, sim=sim, chosen=typed("programme"))
            _show(as_json, check_text.due_json(status), check_text.due_text(status))
            return
        if sim:
            config = simulated_config(
                data_dir,
                programme=programme.id,
                analyzer=analyzer,
                dyno=dyno,
                kind=kind_for(programme),
            )
            proven = bool(checks) and (bool(defects) or not typed("data_dir"))
            status = run_virtual(_simulate(config, programme, seed, checks, defects, proven))
        else:
            status = _guide(Console(data_dir).client, checks)
        results = _results(data_dir, status)
    text = check_text.results_text(results, status)
    if sim:
        where = f"Stored in {data_dir}" if typed("data_dir") else "Nothing was stored"
        text += f"\nSIMULATED. {where}."
    _show(as_json, check_text.results_json(results, status), text)
    if not all(record for _, record in results):
        ctx.exit(1)


def _show(as_json: bool, value: object, text: str) -> None:
    if as_json:
        print_json(value)
    else:
        click.echo(text)


def _status(data_dir: Path, programme: Programme, *, sim: bool, chosen: bool) -> EquipmentStatus:
    """The controller's own word if one runs, and otherwise the journal's."""
    if not (data_dir / IDENTITY).exists():
        if not sim:
            click.echo(f"No lane has run in {data_dir} yet.", err=True)
        with Journal.open(None, simulated=sim) as empty:
            return stored_status(empty.reader, programme)
    if not chosen:
        with suppress(ControllerDown):
            return Console(data_dir).client.state().equipment
    with Reader.open(data_dir) as reader:
        return stored_status(reader, programme if chosen else last_programme(reader) or programme)


def _results(data_dir: Path, status: EquipmentStatus) -> check_text.Results:
    with Reader.open(data_dir) as reader:
        steps = status.progress.steps if status.progress else ()
        entries = (reader.entry(step.seq) if step.seq else None for step in steps)
        records = (entry.body_as(CheckRecord) if entry else None for entry in entries)
        return list(zip(steps, records, strict=True))


async def _simulate(
    config: Config,
    programme: Programme,
    seed: int | None,
    checks: tuple[Check, ...],
    defects: tuple[str, ...],
    proven: bool,
) -> EquipmentStatus:
    """On a lane that is `proven` first, whatever is locked afterwards is locked by these checks."""
    async with running_station(config, seed=seed, programme=programme, checked=False) as station:
        technician = Technician(station.controller.equipment, station.lane)
        await technician.register_papers()
        if proven:
            await technician.check()
        for defect in defects:
            set_defect(station.lane, Defect(defect))
        return await technician.check(checks)


def _guide(client: Client, checks: tuple[Check, ...]) -> EquipmentStatus:
    """Follows the checks on standard error, and puts their questions. Ctrl-C stops them."""
    try:
        status = client.state().equipment
    except ControllerDown:
        raise BadInput(
            "No controller runs on this data directory. Start it with `station run`, "
            "name another with --data-dir, or add --sim."
        ) from None
    if not checks and not status.due:
        return EquipmentStatus(locks=status.locks, warnings=status.warnings)
    client.call(StartChecks(checks))
    said: dict[Check, str] = {}
    try:
        while (status := client.state().equipment).progress and status.progress.running:
            for step in status.progress.steps:
                note = printable(f"{CHECKS[step.check]}: {step.note}")
                if step.note and said.get(step.check) != note:
                    click.echo(note, err=True)
                    said[step.check] = note
            if asking := [step.question for step in status.progress.steps if step.question]:
                _put(client, asking[0])
            else:
                time.sleep(POLL_S)
    except (KeyboardInterrupt, click.Abort):
        client.call(Stop())
        raise click.Abort from None
    return status


def _put(client: Client, question: Question) -> None:
    """An answer that is refused leaves the question open, so it is put again."""
    click.echo(printable(str(question.text)), err=True)
    values = {}
    for field in question.fields:
        label = "  {} ({})".format(*QUANTITIES[field.quantity])
        values[field.quantity] = click.prompt(label, field.suggested, type=float, err=True)
    if not question.fields:
        click.prompt("  Press Enter when done", "", show_default=False, err=True)
    try:
        client.call(Answer(question.number, values))
    except ControllerDown:
        raise
    except BadInput as error:
        click.echo(f"  {error}", err=True)
