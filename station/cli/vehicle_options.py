"""The flags that `test` and `judge` share: the programme, and the facts about the vehicle."""

import functools
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta
from enum import StrEnum
from typing import Any

import click
import msgspec

from procedures.limits import MissingFact
from procedures.messages import BadInput, quoted
from procedures.programme import DEFAULT
from procedures.proposal import ImpossibleFact, check_vehicle
from procedures.vehicle import Category, Drive, Fuel, Vehicle
from station.files.programmes import load_programme


def _day(text: str) -> date:
    """Year first, as on a vehicle's papers. A nameplate gives only the month."""
    found = re.fullmatch(
        r"(\d{4})(?:[-/.年](\d\d?)(?:[-/.月](\d\d?)日?|月)?|(\d\d)(\d\d))",
        unicodedata.normalize("NFKC", text).strip(),
    )
    if found is None:
        raise ValueError(f"{quoted(text)} is not a date such as 2015-06-30")
    return date(int(found[1]), int(found[2] or found[4]), int(found[3] or found[5] or 1))


def _choice(enum: type[StrEnum]) -> click.Choice[str]:
    return click.Choice([member.value for member in enum], case_sensitive=False)


# By field of `Vehicle`: its flag, and the flag's settings.
FLAGS: dict[str, tuple[str, dict[str, Any]]] = {
    "reference_mass_kg": (
        "--reference-mass",
        {"type": float, "metavar": "KG", "help": "Kerb mass plus 100 kg, for a car."},
    ),
    "fuel": ("--fuel", {"type": _choice(Fuel), "help": "Petrol, unless given."}),
    "category": ("--category", {"type": _choice(Category), "help": "Other: a van, truck or bus."}),
    "gross_mass_kg": (
        "--gross-mass",
        {"type": float, "metavar": "KG", "help": "For the 2005 class, and the high idle speed."},
    ),
    "seats": ("--seats", {"type": int, "help": "For the 2005 class."}),
    "built": ("--built", {"type": _day, "metavar": "YYYY-MM-DD", "help": "The build date."}),
    "drive": ("--drive", {"type": _choice(Drive), "help": "The driven wheels."}),
    "strokes": ("--strokes", {"type": int, "metavar": "2|4", "help": "Of a motorcycle's engine."}),
    "lambda_range": (
        "--lambda-range",
        {"type": (float, float), "metavar": "LOW HIGH", "help": "The maker's, for high idle."},
    ),
}
ENUMS = {"fuel": Fuel, "category": Category, "drive": Drive}

programme_option = click.option(
    "--programme",
    default=DEFAULT,
    show_default=True,
    metavar="ID-OR-FILE",
    callback=lambda _context, _option, value: load_programme(value),
    help="The rules to judge by.",
)


def vehicle_options(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the flags. The command gets those that were given as `facts`, by field of `Vehicle`."""

    @functools.wraps(command)
    def with_facts(*args: Any, **options: Any) -> None:
        given = {fact: value for fact in FLAGS if (value := options.pop(fact)) is not None}
        facts = {fact: ENUMS[fact](v) if fact in ENUMS else v for fact, v in given.items()}
        with naming_flags():
            command(*args, facts=facts, **options)

    for fact, (flag, settings) in reversed(FLAGS.items()):
        click.option(flag, fact, **settings)(with_facts)
    return with_facts


def vehicle_from(base: Vehicle, facts: dict[str, Any]) -> Vehicle:
    """`base` with the flags' facts in place of its own. Raises `BadInput` for an absurd one."""
    vehicle = msgspec.structs.replace(base, **facts)
    if "gross_mass_kg" not in facts and base.gross_mass_kg and base.reference_mass_kg:
        # A heavier vehicle than the base keeps its payload, rather than outweigh its gross mass.
        mass_kg = vehicle.reference_mass_kg or 0
        if base.gross_mass_kg < mass_kg:
            gross_kg = base.gross_mass_kg + mass_kg - base.reference_mass_kg
            vehicle = msgspec.structs.replace(vehicle, gross_mass_kg=gross_kg)
    check_vehicle(vehicle, datetime.now(UTC).date() + timedelta(days=1))  # today, in any zone
    return vehicle


@contextmanager
def naming_flags() -> Iterator[None]:
    """Words an unknown or impossible fact as the flag that gives it."""
    try:
        yield
    except MissingFact as missing:
        flags = ", ".join(FLAGS[fact][0] for fact in missing.facts)
        raise BadInput(f"the rules depend on more of the vehicle's data: give {flags}") from None
    except ImpossibleFact as impossible:
        flag = f"{FLAGS[impossible.fact][0]}: " if impossible.fact in FLAGS else ""
        raise BadInput(f"{flag}{impossible}") from None
