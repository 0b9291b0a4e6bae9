"""A vehicle's papers: read from the form, or recalled from its last visit."""

import msgspec

from procedures.labels import FACTS
from procedures.messages import BadInput, Message
from procedures.vehicle import Category, Drive, Fuel, Gearbox, Vehicle
from station.records.inspection import PlateColour, Registration
from station.records.reader import Reader, Record
from web_ui import forms

NEW_ENERGY_PLATE_LENGTH = 8  # GA 36: one character more than other plates, and green
LABELS = {
    **FACTS,
    "plate_colour": Message("Plate colour"),
    "registered": Message("Registration date"),
    "displacement_l": Message("Displacement (L)"),
    "cylinders": Message("Cylinders"),
    "odometer_km": Message("Odometer (km)"),
}


def _named(field: str) -> tuple[str, Message]:
    return field, LABELS[field]


def typed_registration() -> Registration:
    return Registration(
        plate=forms.text("plate"),
        plate_colour=forms.choice(*_named("plate_colour"), PlateColour) or PlateColour.BLUE,
        vin=forms.text("vin"),
        make=forms.text("make"),
        model=forms.text("model"),
        registered=forms.day(*_named("registered")),
        engine=forms.text("engine"),
        displacement_l=forms.number(*_named("displacement_l")),
        cylinders=forms.whole(*_named("cylinders")),
        odometer_km=forms.whole(*_named("odometer_km")),
        owner=forms.text("owner"),
    )


def typed_vehicle() -> Vehicle:
    category = forms.required(*_named("category"), forms.choice(*_named("category"), Category))
    two_wheels = category is Category.MOTORCYCLE
    return Vehicle(
        fuel=forms.required(*_named("fuel"), forms.choice(*_named("fuel"), Fuel)),
        category=category,
        reference_mass_kg=forms.number(*_named("reference_mass_kg")),
        gross_mass_kg=forms.number(*_named("gross_mass_kg")),
        seats=forms.whole(*_named("seats")),
        built=forms.day(*_named("built")),
        # The form hides what does not apply to the category, but still sends it.
        drive=None if two_wheels else forms.choice(*_named("drive"), Drive),
        strokes=forms.whole(*_named("strokes")) if two_wheels else None,
        gearbox=forms.choice(*_named("gearbox"), Gearbox),
        rated_rpm=forms.whole(*_named("rated_rpm")),
    )


def field_named_in(refusal: Message) -> str | None:
    """The controller names a missing or impossible fact by its label."""
    return next((name for name, label in LABELS.items() if label in refusal.values.values()), None)


def last_visit(journal: Reader, plate: str) -> Record | None:
    """A record that cannot be trusted fills in nothing, and does not bar the vehicle."""
    try:
        return next((journal.record(row.seq) for row in journal.visits(plate, 1)), None)
    except BadInput:
        return None


def recalled(plate: str, visit: Record | None, motorcycles: bool) -> tuple[Registration, Vehicle]:
    """The form's first values. The odometer has moved on since any visit."""
    if visit is None:
        green = len(plate) == NEW_ENERGY_PLATE_LENGTH
        usual = PlateColour.YELLOW if motorcycles else PlateColour.BLUE
        colour = PlateColour.GREEN if green else usual
        vehicle = Vehicle(category=Category.MOTORCYCLE) if motorcycles else Vehicle()
        return Registration(plate=plate, plate_colour=colour), vehicle
    registration = visit.inspection.registration
    return (
        msgspec.structs.replace(registration, plate=plate, odometer_km=None),
        visit.inspection.setup.vehicle,
    )
