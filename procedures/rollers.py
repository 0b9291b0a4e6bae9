"""Whether a vehicle may go on a lane's rollers."""

from procedures.limits import MissingFact
from procedures.machine import Rollers
from procedures.messages import Message
from procedures.vehicle import Category, Drive, Vehicle


def kept_off(vehicle: Vehicle, rollers: Rollers) -> Message | None:
    """Why the vehicle must stay off this dynamometer, if it must."""
    if vehicle.category is Category.MOTORCYCLE and rollers.kind != "motorcycle":
        return Message("A motorcycle cannot go on a car dynamometer.")
    if vehicle.category is not Category.MOTORCYCLE and rollers.kind == "motorcycle":
        return Message("This dynamometer is for motorcycles only.")
    if vehicle.drive is Drive.PERMANENT_ALL and rollers.axles < 2:
        return Message("Permanent all-wheel drive cannot go on a one-axle dynamometer.")
    if vehicle.reference_mass_kg is None:
        raise MissingFact("reference_mass_kg")
    if vehicle.reference_mass_kg > rollers.max_mass_kg:
        return Message(
            "The vehicle is heavier than the dynamometer's %(most)s kg.",
            {"most": f"{rollers.max_mass_kg:g}"},
        )
    return None
