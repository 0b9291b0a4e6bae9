"""The mass of diluted exhaust that a constant-volume sampler moved: GB 17691 BB.4.1."""

from typing import Annotated

from msgspec import Meta

from procedures.lab.inputs import (
    AirKpa,
    Amount,
    Co2Percent,
    Input,
    Kelvin,
    Positive,
    Ppm,
    Series,
    excess,
)
from procedures.lab.sheet import Sheet

AIR_KG_M3 = 1.293


class Intervals(Series, frozen=True, kw_only=True):
    """The diluted mass of each interval, with any gases that were analysed continuously."""

    REQUIRED = ("diluted_kg",)
    diluted_kg: tuple[Positive, ...] = ()
    nox_ppm: tuple[Ppm, ...] = ()
    co_ppm: tuple[Ppm, ...] = ()
    hc_ppmc: tuple[Ppm, ...] = ()
    ch4_ppm: tuple[Ppm, ...] = ()
    co2_pct: tuple[Co2Percent, ...] = ()


class Sampler(Input, frozen=True, kw_only=True, tag_field="system"):
    pass


class Pump(Sampler, frozen=True, kw_only=True, tag="pump"):
    volume_m3_per_rev: Positive
    revolutions: Positive
    pressure_kpa: AirKpa
    depression_kpa: Amount
    inlet_k: Kelvin
    inlet_swing_k: Amount | None = None


class Venturi(Sampler, frozen=True, kw_only=True, tag="venturi"):
    coefficient: Positive
    duration_s: Positive
    inlet_kpa: Annotated[float, Meta(ge=10, le=200)]
    inlet_k: Kelvin
    inlet_swing_k: Amount | None = None


class Compensated(Sampler, frozen=True, kw_only=True, tag="compensated"):
    intervals: Intervals


class Totalled(Sampler, frozen=True, kw_only=True, tag="total"):
    diluted_kg: Positive


Cvs = Pump | Venturi | Compensated | Totalled


def diluted_kg(sheet: Sheet, cvs: Cvs) -> float:
    """M_TOTW. The formulas for a whole cycle hold only while the inlet temperature is steady."""
    match cvs:
        case Pump():
            sheet.rule("inlet_swing_k", cvs.inlet_swing_k, "BB.4.1", None, 6)
            inlet_kpa = excess(
                cvs.pressure_kpa, cvs.depression_kpa, "cvs.pressure_kpa", "cvs.depression_kpa"
            )
            swept_m3 = cvs.volume_m3_per_rev * cvs.revolutions
            return AIR_KG_M3 * swept_m3 * inlet_kpa * 273 / (101.3 * cvs.inlet_k)
        case Venturi():
            sheet.rule("inlet_swing_k", cvs.inlet_swing_k, "BB.4.1", None, 11)
            flow_m3_s: float = cvs.coefficient * cvs.inlet_kpa / cvs.inlet_k**0.5
            return AIR_KG_M3 * cvs.duration_s * flow_m3_s
        case Compensated():
            cvs.intervals.require("cvs.intervals", 2)
            return sum(cvs.intervals.diluted_kg)
        case Totalled():
            return cvs.diluted_kg


def continuous_mean(cvs: Cvs, key: str) -> float | None:
    """A gas's mean by mass, which turns the sums of BB.4.3.2 into the products of BB.4.3.1."""
    if not isinstance(cvs, Compensated) or not (readings := getattr(cvs.intervals, key)):
        return None
    masses_kg = cvs.intervals.diluted_kg
    total: float = sum(reading * kg for reading, kg in zip(readings, masses_kg, strict=True))
    return total / sum(masses_kg)
