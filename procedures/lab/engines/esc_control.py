"""The ESC's NOx control points: GB 17691 BA.4.6."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from msgspec import Meta

from procedures.lab.engines.modal import Point
from procedures.lab.inputs import Amount, Input, Positive, Rpm, excess
from procedures.messages import BadInput

# The modes at 25, 50, 75 and 100 % load, at speeds A, B and C.
GRID = ((7, 5, 6, 2), (9, 3, 4, 8), (11, 13, 12, 10))


class Envelope(Input, frozen=True, kw_only=True):
    """The four modes around a point, in the order R, S, T, U of figure BA.2."""

    speed_rt_rpm: Rpm
    speed_su_rpm: Rpm
    nox_g_kwh: Annotated[list[Positive], Meta(min_length=4, max_length=4)]
    torque_nm: Annotated[list[Amount], Meta(min_length=4, max_length=4)]


class ControlPoint(Point, frozen=True, kw_only=True):
    speed_rpm: Rpm
    torque_nm: Amount
    envelope: Envelope | None = None


@dataclass(frozen=True)
class Measured:
    speed_rpm: float
    torque_nm: float
    nox_g_kwh: float


@dataclass(frozen=True)
class Interpolated:
    """Along the lower (RS) and the upper (TU) edge of the envelope, and then at the point."""

    nox_rs_g_kwh: float
    nox_tu_g_kwh: float
    torque_rs_nm: float
    torque_tu_nm: float
    nox_interpolated_g_kwh: float


def interpolate(point: ControlPoint, around: Envelope) -> Interpolated | None:
    """BA.4.6.2, or None for a point outside these four modes."""
    span_rpm = excess(around.speed_su_rpm, around.speed_rt_rpm, "speed_su_rpm", "speed_rt_rpm")
    along = (point.speed_rpm - around.speed_rt_rpm) / span_rpm
    if not 0 <= along <= 1:
        return None

    def edges(corners: Sequence[float]) -> tuple[float, float]:
        r, s, t, u = corners
        return r + (s - r) * along, t + (u - t) * along

    e_rs, e_tu = edges(around.nox_g_kwh)
    m_rs, m_tu = edges(around.torque_nm)
    up = (point.torque_nm - m_rs) / excess(m_tu, m_rs, "the upper modes' torque_nm", "the lower's")
    if not 0 <= up <= 1:
        return None
    return Interpolated(e_rs, e_tu, m_rs, m_tu, e_rs + (e_tu - e_rs) * up)


def envelopes(modes: dict[int, Measured]) -> list[Envelope]:
    """The six cells of the control area. A test speed is the mean of its four modes."""
    speeds_rpm = [sum(modes[n].speed_rpm for n in numbers) / 4 for numbers in GRID]
    if not speeds_rpm[0] + 1 < speeds_rpm[1] < speeds_rpm[2] - 1:
        raise BadInput("speed_rpm of the modes must rise from speed A to B to C")
    cells = []
    for speed in range(2):
        for load in range(3):
            corners = [modes[GRID[speed + s][load + up]] for up in (0, 1) for s in (0, 1)]
            cells.append(
                Envelope(
                    speed_rt_rpm=speeds_rpm[speed],
                    speed_su_rpm=speeds_rpm[speed + 1],
                    nox_g_kwh=[corner.nox_g_kwh for corner in corners],
                    torque_nm=[corner.torque_nm for corner in corners],
                )
            )
    return cells


def locate(point: ControlPoint, cells: Sequence[Envelope]) -> Interpolated:
    for cell in cells:
        if found := interpolate(point, cell):
            return found
    raise BadInput(
        f"speed_rpm {point.speed_rpm:g} with torque_nm {point.torque_nm:g} is not between "
        "the modes that should surround it"
    )
