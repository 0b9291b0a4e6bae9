"""Inertia classes and the load that stands in for a road test: GB 18352.3 tables C.1 and CB.1."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class TableLoad:
    up_to_kg: float  # of reference mass
    inertia_kg: float
    power_kw: float  # at 80 km/h, as is the force
    force_n: float
    a_n: float
    b_n_per_kmh2: float


TABLE = (
    TableLoad(480, 455, 3.8, 171, 3.8, 0.0261),
    TableLoad(540, 510, 4.1, 185, 4.2, 0.0282),
    TableLoad(595, 570, 4.3, 194, 4.4, 0.0296),
    TableLoad(650, 625, 4.5, 203, 4.6, 0.0309),
    TableLoad(710, 680, 4.7, 212, 4.8, 0.0323),
    TableLoad(765, 740, 4.9, 221, 5.0, 0.0337),
    TableLoad(850, 800, 5.1, 230, 5.2, 0.0351),
    TableLoad(965, 910, 5.6, 252, 5.7, 0.0385),
    TableLoad(1080, 1020, 6.0, 270, 6.1, 0.0412),
    TableLoad(1190, 1130, 6.3, 284, 6.4, 0.0433),
    TableLoad(1305, 1250, 6.7, 302, 6.8, 0.0460),
    TableLoad(1420, 1360, 7.0, 315, 7.1, 0.0481),
    TableLoad(1530, 1470, 7.3, 329, 7.4, 0.0502),
    TableLoad(1640, 1590, 7.5, 338, 7.6, 0.0515),
    TableLoad(1760, 1700, 7.8, 351, 7.9, 0.0536),
    TableLoad(1870, 1810, 8.1, 365, 8.2, 0.0557),
    TableLoad(1980, 1930, 8.4, 378, 8.5, 0.0577),
    TableLoad(2100, 2040, 8.6, 387, 8.7, 0.0591),
    TableLoad(2210, 2150, 8.8, 396, 8.9, 0.0605),
    TableLoad(2380, 2270, 9.0, 405, 9.1, 0.0619),
    TableLoad(2610, 2270, 9.4, 423, 9.5, 0.0646),
    TableLoad(math.inf, 2270, 9.8, 441, 9.9, 0.0674),
)


def table_load(reference_mass_kg: float) -> TableLoad:
    return next(row for row in TABLE if reference_mass_kg <= row.up_to_kg)


def table_factor(reference_mass_kg: float, passenger_car: bool, all_wheel_drive: bool) -> float:
    """CB.3.2.2."""
    return 1.3 if all_wheel_drive or (reference_mass_kg > 1700 and not passenger_car) else 1.0
