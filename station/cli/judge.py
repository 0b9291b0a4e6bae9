"""`station judge`: the verdict on a recorded trace."""

from pathlib import Path
from typing import Any

import click

from procedures.judge import judge
from procedures.limits import MissingFact
from procedures.machine import Rollers, Setup
from procedures.messages import BadInput
from procedures.programme import Programme
from procedures.results import ProcedureName
from procedures.vehicle import Category, Drive, Vehicle
from station.cli.options import FILE, json_option, print_json
from station.cli.result_text import describe
from station.cli.vehicle_options import programme_option, vehicle_from, vehicle_options
from station.files.traces import read_trace

BASE_INERTIA_KG = (10, 10_000)


@click.command("judge")
@click.argument("file", type=FILE)
@click.option(
    "--procedure",
    required=True,
    type=click.Choice([name.value for name in ProcedureName], case_sensitive=False),
)
@programme_option
@vehicle_options
@click.option(
    "--base-inertia",
    type=float,
    metavar="KG",
    help="The recording dynamometer's, to check a transient test's work.",
)
@json_option
def command(
    file: Path,
    procedure: str,
    programme: Programme,
    facts: dict[str, Any],
    base_inertia: float | None,
    as_json: bool,
) -> None:
    """Judge a recorded trace, ours or another lane's.

    FILE is CSV or xlsx with one row a second, of at most 10 MB and 50,000 rows. Give the
    vehicle's data only where the rules depend on it: a flag that is needed is asked for by name.
    """
    name = ProcedureName(procedure)
    vehicle = vehicle_from(Vehicle(category=programme.categories[0]), facts)
    rollers = None
    if base_inertia is not None and name is ProcedureName.TRANSIENT:
        rollers = _rollers(vehicle, base_inertia)
    setup = Setup(procedure=name, vehicle=vehicle, rollers=rollers)
    result = judge(programme, setup, read_trace(file, programme, setup))
    if as_json:
        print_json(result)
    else:
        click.echo(describe(result))


def _rollers(vehicle: Vehicle, inertia_kg: float) -> Rollers:
    """A dynamometer that takes this vehicle, as the recording lane's did."""
    low, high = BASE_INERTIA_KG
    if not low <= inertia_kg <= high:
        raise BadInput(f"--base-inertia must be from {low} to {high} kg")
    if vehicle.reference_mass_kg is None:
        raise MissingFact("reference_mass_kg")
    return Rollers(
        kind="motorcycle" if vehicle.category is Category.MOTORCYCLE else "car",
        axles=2 if vehicle.drive is Drive.PERMANENT_ALL else 1,
        max_mass_kg=vehicle.reference_mass_kg,
        inertia_kg=inertia_kg,
    )
