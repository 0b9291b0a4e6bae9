"""The name that people see for each code, quantity and unit."""

from enum import StrEnum

from procedures.findings import Lamp, VisualDefect
from procedures.messages import Message, verbatim
from procedures.results import (
    HIGH_IDLE,
    IDLE,
    PRECONDITIONING,
    TRACE,
    Limit,
    ProcedureName,
    Unchecked,
    Verdict,
)
from procedures.vehicle import Category, Drive, Fuel, Gearbox

PROCEDURES = {
    ProcedureName.ASM: Message("Steady-state (ASM)"),
    ProcedureName.TRANSIENT: Message("Simple transient"),
    ProcedureName.IDLE: Message("Two-speed idle"),
}
VERDICTS = {
    Verdict.PASS: Message("Pass"),
    Verdict.FAIL: Message("Fail"),
    Verdict.INVALID: Message("Invalid"),
    Verdict.ABORTED: Message("Aborted"),
    Verdict.UNJUDGED: Message("Not judged"),
}
FUELS = {
    Fuel.PETROL: Message("Petrol"),
    Fuel.LPG: Message("LPG"),
    Fuel.CNG: Message("Natural gas"),
    Fuel.DIESEL: Message("Diesel"),
}
CATEGORIES = {
    Category.CAR: Message("Car"),
    Category.OTHER: Message("Van, truck or bus"),
    Category.MOTORCYCLE: Message("Motorcycle"),
}
DRIVES = {
    Drive.FRONT: Message("Front-wheel drive"),
    Drive.REAR: Message("Rear-wheel drive"),
    Drive.PERMANENT_ALL: Message("Permanent all-wheel drive"),
}
GEARBOXES = {Gearbox.MANUAL: Message("Manual"), Gearbox.AUTOMATIC: Message("Automatic")}
LAMPS = {
    Lamp.NORMAL: Message("Lights, then goes out"),
    Lamp.ON: Message("Stays on"),
    Lamp.DEAD: Message("Never lights"),
}
DEFECTS = {
    VisualDefect.EMISSION_CONTROLS: Message("Emission controls missing or unsound"),
    VisualDefect.SMOKE: Message("Burning oil or heavy smoke"),
    VisualDefect.EVAPORATIVE_SYSTEM: Message("Evaporative system damaged"),
    VisualDefect.LEAKS: Message("Exhaust or fluid leaks"),
    VisualDefect.TYRES: Message("Tyres unsound or wet"),
    VisualDefect.ACCESSORIES_ON: Message("Accessories or traction aids still on"),
    VisualDefect.UNFIT_FOR_ROLLERS: Message("Not fit for the rollers"),
}
UNCHECKED = {
    Unchecked.FORCE: Message("Dynamometer load"),
    Unchecked.STALL: Message("Engine stall"),
    Unchecked.OIL: Message("Oil or coolant temperature"),
}
# By field of `Vehicle`.
FACTS = {
    "fuel": Message("Fuel"),
    "category": Message("Vehicle type"),
    "reference_mass_kg": Message("Reference mass (kg)"),
    "gross_mass_kg": Message("Gross mass (kg)"),
    "seats": Message("Seats"),
    "built": Message("Build date"),
    "drive": Message("Driven wheels"),
    "gearbox": Message("Gearbox"),
    "strokes": Message("Engine strokes"),
    "rated_rpm": Message("Rated engine speed (r/min)"),
    "lambda_range": Message("Maker's lambda range"),
}
# By key of `ModeResult.results` and `.details`: its name, its unit and its decimal places.
QUANTITIES = {
    "hc_ppm": (Message("HC"), "ppm", 0),
    "co_pct": (Message("CO"), "%", 2),
    "no_ppm": (Message("NO"), "ppm", 0),
    "lambda": (Message("Lambda"), "", 2),
    "co_g_km": (Message("CO"), "g/km", 2),
    "hc_g_km": (Message("HC"), "g/km", 2),
    "nox_g_km": (Message("NOx"), "g/km", 2),
    "co2_g_km": (Message("CO2"), "g/km", 2),
    "dilution_factor": (Message("Dilution factor"), "", 3),
    "humidity_factor": (Message("Humidity factor"), "", 3),
    "restarts": (Message("Clock restarts"), "", 0),
    "distance_km": (Message("Distance driven"), "km", 3),
    "out_of_band_s": (Message("Time out of band"), "s", 0),
    "work_demanded_kj": (Message("Work demanded"), "kJ", 1),
    "work_delivered_kj": (Message("Work delivered"), "kJ", 1),
}
MODES = {
    PRECONDITIONING: Message("Preconditioning"),
    HIGH_IDLE: Message("High idle"),
    IDLE: Message("Idle"),
    TRACE: Message("Driving cycle"),
}

_BY_VALUE: dict[tuple[type, StrEnum], Message] = {
    (type(member), member): message
    for table in (
        *(PROCEDURES, VERDICTS, FUELS, CATEGORIES, DRIVES),
        *(GEARBOXES, LAMPS, DEFECTS, UNCHECKED),
    )
    for member, message in table.items()
}


def label(member: StrEnum) -> Message:
    """The name of a member of any enum above."""
    return _BY_VALUE[type(member), member]


def mode_label(name: str) -> Message:
    return MODES.get(name) or Message("ASM %(mode)s", {"mode": name})


def unchecked_label(rule: str) -> Message:
    return next((name for code, name in UNCHECKED.items() if code == rule), verbatim(rule))


def _quantity(key: str) -> tuple[Message, str, int]:
    """A forged record may name anything, and must still be shown."""
    return QUANTITIES.get(key) or (verbatim(key), "", 0)


def quantity_label(key: str) -> Message:
    return _quantity(key)[0]


def unit_of(key: str) -> str:
    """A symbol, the same in every language. Empty for a ratio or a count."""
    return _quantity(key)[1]


def shown(key: str, value: Limit) -> str:
    """A value or a limit, at its quantity's resolution unless it is finer. No limit is a dash."""
    if value is None:
        return "-"
    if isinstance(value, tuple):
        return "-".join(shown(key, end) for end in value)
    text = f"{value:.{_quantity(key)[2]}f}"
    return text if float(text) == value else f"{value:.10g}"
