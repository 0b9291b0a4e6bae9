"""The load of the transient test, and the work that it asks of the vehicle."""

from collections.abc import Sequence
from math import fsum

from procedures.machine import Load, Rollers
from procedures.messages import BadInput, Message
from procedures.rules import RoadLoad
from procedures.vehicle import Category, Drive, Vehicle


def road_load(rules: RoadLoad, vehicle: Vehicle, rollers: Rollers | None) -> Load | None:
    """The table's power at 50 km/h, as a force that grows with speed squared, and the inertia.

    None if the vehicle's mass is unknown.
    """
    mass_kg = vehicle.reference_mass_kg
    if mass_kg is None:
        return None
    row = next((r for r in rules.rows if r.up_to_kg is None or mass_kg <= r.up_to_kg), None)
    if row is None:
        raise BadInput(
            Message(
                "The programme's load table ends at a reference mass of %(most)s kg.",
                {"most": f"{rules.rows[-1].up_to_kg:g}"},
            )
        )
    heavy_non_car = (
        vehicle.category is Category.OTHER
        and rules.non_car_above_kg is not None
        and mass_kg > rules.non_car_above_kg
    )
    all_wheels = vehicle.drive is Drive.PERMANENT_ALL and rollers is not None and rollers.axles > 1
    power_kw = row.power_kw * (rules.heavier_factor if heavy_non_car or all_wheels else 1)
    force_n = 3600 * power_kw / rules.at_kmh
    return Load(drag_n_per_kmh2=force_n / rules.at_kmh**2, inertia_kg=row.inertia_kg or mass_kg)


def demanded_forces_n(load: Load, rollers: Rollers, speeds_kmh: Sequence[float]) -> list[float]:
    """Road load, plus the inertia that the rollers lack times the acceleration, each second."""
    simulated_kg = (load.inertia_kg or rollers.inertia_kg) - rollers.inertia_kg
    around = [speeds_kmh[0], *speeds_kmh, speeds_kmh[-1]]
    return [
        load.drag_n_per_kmh2 * speed_kmh**2 + simulated_kg * (after - before) / 2 / 3.6
        for before, speed_kmh, after in zip(around, speeds_kmh, around[2:], strict=False)
    ]


def work_kj(forces_n: Sequence[float], speeds_kmh: Sequence[float]) -> float:
    """What the vehicle puts in. An eddy brake only absorbs, so nothing is counted back."""
    pairs = zip(forces_n, speeds_kmh, strict=True)
    return fsum(max(force_n, 0) * speed_kmh / 3.6 for force_n, speed_kmh in pairs) / 1000
