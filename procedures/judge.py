"""The one judge. The live lane, a trace file and a stored record all run the same machine."""

from collections.abc import Sequence

from procedures.asm import Asm
from procedures.idle import Idle
from procedures.labels import label
from procedures.limits import MissingFact, ModeLimits
from procedures.machine import Procedure, Setup
from procedures.messages import BadInput, Message, Values
from procedures.programme import Programme
from procedures.results import ProcedureName, Result
from procedures.rollers import kept_off
from procedures.run import Run
from procedures.samples import Sample
from procedures.transient import Transient
from procedures.vehicle import Fuel, Vehicle


def start(programme: Programme, setup: Setup) -> Procedure:
    """A live test. Raises `BadInput` now for whatever would keep it from a verdict later."""
    run = _machine(programme, setup, recorded=False)
    vehicle, rollers = setup.vehicle, setup.rollers
    if setup.procedure is ProcedureName.IDLE:
        if programme.idle and programme.idle.co_scaling and vehicle.strokes is None:
            raise MissingFact("strokes")
        return run
    if rollers and (why := kept_off(vehicle, rollers)):
        raise BadInput(why)
    if vehicle.reference_mass_kg is None:
        raise MissingFact("reference_mass_kg")
    if rollers and programme.transient and setup.procedure is ProcedureName.TRANSIENT:
        least_kg = programme.transient.load.base_inertia_min_kg or 0
        if rollers.inertia_kg < least_kg:
            raise BadInput(
                Message(
                    "The programme needs rollers with a base inertia of %(least)s kg or more.",
                    {"least": f"{least_kg:g}"},
                )
            )
    return run


def judge(programme: Programme, setup: Setup, samples: Sequence[Sample]) -> Result:
    """Samples that end before their test does are invalid, as incomplete."""
    return _replayed(programme, setup, samples).finish()


def limits(programme: Programme, setup: Setup) -> dict[str, ModeLimits]:
    """By mode, then by quantity."""
    return _machine(programme, setup, recorded=False).limits


def exported(programme: Programme, setup: Setup, samples: Sequence[Sample]) -> list[Sample]:
    """Rows for a trace file: aligned, and with the mode clock. They give the same result."""
    return _replayed(programme, setup, samples).rows()


def check_covered(programme: Programme, vehicle: Vehicle) -> None:
    """Raises `BadInput` if the programme has no rules for such a vehicle."""
    if vehicle.fuel is Fuel.DIESEL:
        raise BadInput(Message("A diesel needs a smoke test, which this lane cannot do."))
    for fact, covered in (
        (vehicle.fuel, programme.fuels),
        (vehicle.category, programme.categories),
    ):
        if fact not in covered:
            raise _not_covered(programme, label(fact))


def _not_covered(programme: Programme, what: Message) -> BadInput:
    values: Values = {"programme": programme.id, "what": what}
    return BadInput(Message("The programme %(programme)s does not cover this: %(what)s.", values))


def _machine(programme: Programme, setup: Setup, *, recorded: bool) -> Run:
    check_covered(programme, setup.vehicle)
    if setup.procedure is ProcedureName.ASM and programme.asm:
        return Asm(programme, programme.asm, setup, recorded=recorded)
    if setup.procedure is ProcedureName.TRANSIENT and programme.transient:
        return Transient(programme, programme.transient, setup, recorded=recorded)
    if setup.procedure is ProcedureName.IDLE and programme.idle:
        return Idle(programme, programme.idle, setup, recorded=recorded)
    raise _not_covered(programme, label(setup.procedure))


def _replayed(programme: Programme, setup: Setup, samples: Sequence[Sample]) -> Run:
    run = _machine(programme, setup, recorded=any(sample.mode_t_s for sample in samples))
    for sample in samples:
        run.feed(sample)
    return run
