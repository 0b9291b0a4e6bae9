"""Checks a vehicle's data, and chooses the test that it gets."""

from collections.abc import Collection
from datetime import date

import msgspec

from procedures.findings import VisualDefect
from procedures.judge import check_covered, start
from procedures.labels import FACTS
from procedures.limits import MissingFact
from procedures.machine import Rollers, Setup
from procedures.messages import BadInput, Message
from procedures.overall import obd_applies
from procedures.programme import Programme
from procedures.results import ProcedureName
from procedures.vehicle import Category, Vehicle

FIRST_BUILD_DATE = date(1900, 1, 1)
DRIVER_KG = 100  # reference mass is kerb mass plus this
REFERENCE_MASS_KG = {
    Category.CAR: (400, 6000),
    Category.OTHER: (400, 30_000),
    Category.MOTORCYCLE: (50, 1000),
}
LAMBDA_BOUNDS = (0.8, 2.0)


class Proposal(msgspec.Struct, frozen=True):
    procedure: ProcedureName
    why: Message


class ImpossibleFact(BadInput):
    """This field of `Vehicle` holds a value that no vehicle has."""

    def __init__(self, fact: str, message: Message) -> None:
        super().__init__(message)
        self.fact = fact


def check_vehicle(vehicle: Vehicle, today: date) -> None:
    """Raises `BadInput` for data that cannot be right. Unknown facts pass."""
    least_kg, most_kg = REFERENCE_MASS_KG[vehicle.category]
    _check_range("reference_mass_kg", vehicle.reference_mass_kg, least_kg, most_kg)
    _check_range("gross_mass_kg", vehicle.gross_mass_kg, least_kg, 2 * most_kg)
    _check_range("seats", vehicle.seats, 1, 100)
    _check_range("rated_rpm", vehicle.rated_rpm, 1500, 16_000)
    for end in vehicle.lambda_range or ():
        _check_range("lambda_range", end, *LAMBDA_BOUNDS)
    if vehicle.lambda_range and vehicle.lambda_range[0] >= vehicle.lambda_range[1]:
        raise ImpossibleFact("lambda_range", Message("Give the lambda range's lower end first."))
    if vehicle.strokes not in (None, 2, 4):
        raise ImpossibleFact("strokes", Message("An engine has 2 or 4 strokes."))
    if vehicle.built and not FIRST_BUILD_DATE <= vehicle.built <= today:
        raise ImpossibleFact("built", Message("The build date must be from 1900 to today."))
    gross_kg, reference_kg = vehicle.gross_mass_kg, vehicle.reference_mass_kg
    if gross_kg and reference_kg and gross_kg < reference_kg - DRIVER_KG:
        raise ImpossibleFact(
            "gross_mass_kg", Message("The gross mass is less than the empty vehicle's.")
        )


def _check_range(fact: str, value: float | None, low: float, high: float) -> None:
    if value is not None and not low <= value <= high:
        raise ImpossibleFact(
            fact,
            Message(
                "%(name)s must be from %(low)s to %(high)s for this type of vehicle.",
                {"name": FACTS[fact], "low": low, "high": high},
            ),
        )


def propose(
    programme: Programme,
    vehicle: Vehicle,
    rollers: Rollers,
    defects: Collection[VisualDefect] = (),
) -> Proposal:
    """The programme's procedure, or the idle test for a vehicle that cannot go on the rollers.

    Raises `BadInput` if there is no test for the vehicle, or a fact that it needs is unknown.
    """
    check_covered(programme, vehicle)
    obd_applies(programme, vehicle)
    setup = Setup(procedure=programme.procedure, vehicle=vehicle, rollers=rollers)
    obstacle = _obstacle(programme, setup, defects)
    if obstacle is None:
        return Proposal(setup.procedure, Message("The programme's standard test."))
    if programme.idle is None:
        raise BadInput(obstacle)
    start(programme, msgspec.structs.replace(setup, procedure=ProcedureName.IDLE))
    return Proposal(ProcedureName.IDLE, obstacle)


def _obstacle(
    programme: Programme, setup: Setup, defects: Collection[VisualDefect]
) -> Message | None:
    if VisualDefect.UNFIT_FOR_ROLLERS in defects and setup.procedure is not ProcedureName.IDLE:
        return Message("The visual check found the vehicle unfit for the rollers.")
    try:
        start(programme, setup)
    except MissingFact:
        raise
    except BadInput as refusal:
        return refusal.message
    return None
