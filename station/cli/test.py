"""`station test`: one inspection on the simulated lane, on the virtual clock."""

import math
from pathlib import Path
from typing import Any

import click

from hw.sim.clock import run_virtual
from hw.sim.faults import Fault
from procedures.judge import start
from procedures.machine import Setup
from procedures.messages import BadInput, quoted
from procedures.programme import Programme
from procedures.results import ProcedureName, Result
from procedures.vehicle import Category, Vehicle
from station.cli.options import DIRECTORY, given, json_option, print_json
from station.cli.result_text import describe
from station.cli.sim_options import analyzer_option, dyno_option, seed_option
from station.cli.vehicle_options import programme_option, vehicle_from, vehicle_options
from station.config import Config
from station.files.programmes import load_programme
from station.lane.case import rollers_of
from station.records.entries import Entry
from station.records.inspection import Inspection
from station.simulated.config import simulated_config
from station.simulated.papers import PAPERS
from station.simulated.station import running_station

LATEST_FAULT_S = 3600
Faults = tuple[tuple[Fault, float], ...]


def _timed_fault(text: str) -> tuple[Fault, float]:
    name, _, seconds = text.lower().partition("@")
    if name.strip() not in set(Fault):
        raise ValueError(f"no fault {quoted(name)}: choose from {', '.join(Fault)}")
    try:
        at_s = float(seconds)
    except ValueError:
        at_s = math.nan
    if not 0 <= at_s <= LATEST_FAULT_S:
        raise ValueError(
            f"{quoted(text)} needs a time from 0 to {LATEST_FAULT_S} s, as in {name.strip()}@5"
        )
    return Fault(name.strip()), at_s


@click.command("test")
@click.argument(
    "procedure", type=click.Choice([name.value for name in ProcedureName], case_sensitive=False)
)
@click.option(
    "--sim",
    "car",
    required=True,
    type=click.Choice(list(PAPERS), case_sensitive=False),
    metavar="VEHICLE",
    help=f"One of {', '.join(PAPERS)}.",
)
@click.option(
    "--fault",
    "faults",
    type=_timed_fault,
    multiple=True,
    metavar="NAME@SECONDS",
    help=f"Strikes so long after the first mode's clock starts. One of {', '.join(Fault)}.",
)
@seed_option
@click.option(
    "--data-dir",
    type=DIRECTORY,
    help="Store the record here, after running the equipment checks that are due.",
)
@programme_option
@vehicle_options
@analyzer_option
@dyno_option
@json_option
def command(
    procedure: str,
    car: str,
    faults: Faults,
    seed: int | None,
    data_dir: Path | None,
    programme: Programme,
    facts: dict[str, Any],
    analyzer: str,
    dyno: str,
    as_json: bool,
) -> None:
    """Inspect a simulated vehicle, with the real controller and drivers.

    Each vehicle brings its own data, which the flags replace. A motorcycle brings its own lane
    and, unless one is given, its own programme.
    """
    vehicle = vehicle_from(PAPERS[car][1], facts)
    two_wheels = vehicle.category is Category.MOTORCYCLE
    if two_wheels and not given("programme"):
        programme = load_programme("motorcycle")
    config = simulated_config(
        data_dir,
        programme=programme.id,
        analyzer=analyzer,
        dyno=dyno,
        kind="motorcycle" if two_wheels else "car",
    )
    name = ProcedureName(procedure)
    # A test that cannot be done is refused before the data directory is touched.
    if vehicle.lambda_range and name is not ProcedureName.IDLE:
        raise BadInput("--lambda-range is for the idle test alone")
    start(programme, Setup(procedure=name, vehicle=vehicle, rollers=rollers_of(config)))
    entry, unused = run_virtual(_inspect(config, programme, seed, car, name, vehicle, faults))
    result = _result_of(entry.body_as(Inspection), name)
    if as_json:
        print_json(result)
        return
    click.echo(describe(result) + "\n")
    for fault, at_s in unused:
        click.echo(f"The test ended before {fault}@{at_s:g} could strike.")
    where = f"Stored as record {entry.seq} in {data_dir}." if data_dir else "Nothing was stored."
    click.echo(f"SIMULATED. {where}")


async def _inspect(
    config: Config,
    programme: Programme,
    seed: int | None,
    car: str,
    procedure: ProcedureName,
    vehicle: Vehicle,
    faults: Faults,
) -> tuple[Entry, Faults]:
    """The record, and the faults whose time never came."""
    async with running_station(config, seed=seed, programme=programme) as station:
        entry = await station.inspect(car, procedure, vehicle=vehicle, faults=faults)
        tested = entry.body_as(Inspection).result is not None
        return entry, tuple(station.attendant.planned) if tested else faults


def _result_of(inspection: Inspection, procedure: ProcedureName) -> Result:
    """An inspection that the OBD check ended has a verdict, and no modes."""
    return inspection.result or Result(
        procedure=procedure,
        programme=inspection.programme,
        verdict=inspection.verdict,
        reason=inspection.reason,
    )
