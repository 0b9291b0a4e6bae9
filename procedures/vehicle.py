"""The facts about a vehicle that the rules depend on."""

from datetime import date
from enum import StrEnum

import msgspec


class Fuel(StrEnum):
    PETROL = "petrol"
    LPG = "lpg"
    CNG = "cng"
    DIESEL = "diesel"


class Category(StrEnum):
    CAR = "car"
    OTHER = "other"  # vans, trucks and buses
    MOTORCYCLE = "motorcycle"


class Drive(StrEnum):
    FRONT = "front"
    REAR = "rear"
    PERMANENT_ALL = "permanent_all"


class Gearbox(StrEnum):
    MANUAL = "manual"
    AUTOMATIC = "automatic"


class Vehicle(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """`None` is unknown. A rule that needs an unknown fact refuses, and names it."""

    fuel: Fuel = Fuel.PETROL
    category: Category = Category.CAR
    reference_mass_kg: float | None = None
    gross_mass_kg: float | None = None
    seats: int | None = None
    built: date | None = None
    drive: Drive | None = None
    gearbox: Gearbox | None = None
    strokes: int | None = None
    rated_rpm: int | None = None
    lambda_range: tuple[float, float] | None = None  # the maker's, in place of the programme's
