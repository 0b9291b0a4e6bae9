"""Where to measure across a duct: GB/T 16157 4.2.4."""

import math
from typing import Annotated

from msgspec import Meta

from procedures.lab.inputs import Input
from procedures.lab.sheet import Sheet
from procedures.messages import BadInput
from procedures.rounding import above

WALL_M = 0.025
# Table 1: up to this diameter in metres, at least so many rings.
RINGS = ((0.6, 1), (1.0, 2), (2.0, 3), (4.0, 4), (math.inf, 5))
# Table 3: up to this area in m2, cells no longer than this in metres, and at least so many.
CELLS = (
    *((0.1, 0.32, 1), (0.5, 0.35, 1), (1.0, 0.50, 4)),
    *((4.0, 0.67, 6), (9.0, 0.75, 9), (math.inf, 1.0, 1)),
)
Metres = Annotated[float, Meta(ge=0.05, le=50)]
Count = Annotated[int, Meta(ge=1, le=20)]


class Shape(Input, frozen=True, kw_only=True, tag_field="shape"):
    pass


class Round(Shape, frozen=True, kw_only=True, tag="round"):
    diameter_m: Metres
    rings: Annotated[int, Meta(ge=0, le=5)]  # none is one point, at the centre
    lines: Annotated[int, Meta(ge=1, le=2)] = 1


class Rectangular(Shape, frozen=True, kw_only=True, tag="rectangular"):
    width_m: Metres
    depth_m: Metres
    ports: Count  # across the width
    points_per_port: Count


Section = Round | Rectangular


def ring_positions(rings: int) -> list[float]:
    """Table 2, as shares of the diameter from the wall: each point halves its ring's area."""
    radii = [math.sqrt((2 * ring + 1) / (2 * rings)) / 2 for ring in range(rings)]
    return sorted(0.5 + side * radius for radius in radii for side in (-1, 1)) or [0.5]


def lay_out(sheet: Sheet, section: Section) -> tuple[float, int]:
    """Gives the area in m2 and the number of points."""
    if isinstance(section, Round):
        return _round(sheet, section)
    area_m2 = section.width_m * section.depth_m
    across_m, along_m = section.width_m / section.ports, section.depth_m / section.points_per_port
    cells = [(p, n) for p in range(section.ports) for n in range(section.points_per_port)]
    for row, (port, point) in enumerate(cells, 1):
        sheet.cell("points", row, "port_at_m", (port + 0.5) * across_m, "4.2.4.2")
        sheet.cell("points", row, "from_wall_m", (point + 0.5) * along_m, "4.2.4.2")
    longest_m, fewest = next((side, n) for up_to, side, n in CELLS if not above(area_m2, up_to))
    sheet.rule("points", len(cells), "4.2.4.2", fewest)
    sheet.rule("cell_side_m", max(across_m, along_m), "4.2.4.2", None, longest_m)
    return area_m2, len(cells)


def _round(sheet: Sheet, section: Round) -> tuple[float, int]:
    diameter_m = section.diameter_m
    if section.rings == 0 and section.lines > 1:
        raise BadInput("section.lines: with no rings there is one point, on one line")
    shares = ring_positions(section.rings) * section.lines
    for row, share in enumerate(shares, 1):
        from_wall_m = min(max(share * diameter_m, WALL_M), diameter_m - WALL_M)
        sheet.cell("points", row, "from_wall_m", from_wall_m, "4.2.4.1")
    fewest = 0 if diameter_m < 0.3 else next(n for up_to, n in RINGS if diameter_m <= up_to)
    sheet.rule("rings", section.rings, "4.2.4.1", fewest)
    return math.pi * diameter_m**2 / 4, len(shares)
