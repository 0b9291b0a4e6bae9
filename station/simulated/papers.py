"""What each simulated vehicle's documents say, and the vehicle that answers to them."""

from dataclasses import replace
from datetime import date, timedelta

from hw.sim.cars import CARS, Car
from procedures.vehicle import Category, Drive, Fuel, Gearbox, Vehicle
from station.records.inspection import PlateColour, Registration

Papers = tuple[Registration, Vehicle]

PAYLOAD_KG = 350
KM_A_YEAR = 12_000
ODOMETERS_READ_IN = 2026


def _papers(name: str, plate: str, built: date, drive: Drive = Drive.FRONT) -> Papers:
    car, two_wheels = CARS[name], name == "motorcycle"
    registration = Registration(
        plate=plate,
        plate_colour=PlateColour.YELLOW if two_wheels else PlateColour.BLUE,
        vin=car.obd.vin if car.obd else "LZZSM8A14JA000808",
        make="Simulator",
        model=name,
        registered=built + timedelta(days=60),
        engine=f"SIM{car.displacement_l * 1000:.0f}",
        displacement_l=car.displacement_l,
        cylinders=1 if two_wheels else 4,
        odometer_km=KM_A_YEAR * (ODOMETERS_READ_IN - built.year) // (3 if two_wheels else 1),
    )
    vehicle = Vehicle(
        category=Category.MOTORCYCLE if two_wheels else Category.CAR,
        reference_mass_kg=car.mass_kg,
        gross_mass_kg=car.mass_kg + (75 if two_wheels else PAYLOAD_KG),
        seats=2 if two_wheels else 5,
        built=built,
        drive=drive,
        gearbox=Gearbox.MANUAL,
        strokes=4,
        rated_rpm=8000 if two_wheels else 5600,
    )
    return registration, vehicle


PAPERS = {
    "clean": _papers("clean", "京AS0001", date(2019, 4, 12)),
    "marginal": _papers("marginal", "京AS0002", date(2015, 8, 3)),
    "worn-catalyst": _papers("worn-catalyst", "京AS0003", date(2012, 5, 21)),
    "gross": _papers("gross", "京AS0004", date(2007, 3, 9)),
    "lamp-on": _papers("lamp-on", "京AS0005", date(2017, 6, 15)),
    "not-ready": _papers("not-ready", "京AS0006", date(2018, 9, 27)),
    "all-wheel-drive": _papers(
        "all-wheel-drive", "京AS0007", date(2020, 1, 8), Drive.PERMANENT_ALL
    ),
    "motorcycle": _papers("motorcycle", "京BS0008", date(2018, 5, 2), Drive.REAR),
}


def name_of(registration: Registration) -> str | None:
    """The simulated vehicle that has this plate."""
    return next(
        (name for name, (its, _) in PAPERS.items() if its.plate == registration.plate), None
    )


def car_for(name: str, registration: Registration, vehicle: Vehicle) -> Car:
    """A vehicle in the named one's state of health, with the mass, fuel and VIN entered."""
    car = CARS[name]
    if vehicle.reference_mass_kg:
        car = car.weighing(vehicle.reference_mass_kg)
    if vehicle.fuel is not Fuel.DIESEL:
        car = replace(car, fuel=vehicle.fuel.value)
    if car.obd and len(registration.vin) == len(car.obd.vin):
        car = replace(car, obd=replace(car.obd, vin=registration.vin))
    return car
