"""From a pitot traverse and samples to an emission rate: GB/T 16157 clauses 6 to 8 and 11."""

import math
import statistics
from dataclasses import dataclass
from typing import Annotated, Literal

from msgspec import Meta

from procedures.lab.duct import gas as gases
from procedures.lab.duct import samples, traverse
from procedures.lab.duct.gas import Gas, GaugePa, MeterCelsius, Moisture
from procedures.lab.duct.samples import Sample
from procedures.lab.duct.traverse import Section
from procedures.lab.inputs import Amount, Input, Positive, excess, located, need
from procedures.lab.sheet import Evaluation, Sheet
from procedures.messages import BadInput

Pressures = list[Annotated[float, Meta(ge=0, le=50_000)]]


class Pitot(Input, frozen=True, kw_only=True):
    coefficient: Annotated[float, Meta(ge=0.5, le=1.1)]
    dynamic_pa: Pressures
    dynamic_after_pa: Pressures | None = None


class Nozzle(Input, frozen=True, kw_only=True):
    diameter_mm: Annotated[float, Meta(ge=1, le=50)]
    meter_c: MeterCelsius
    meter_pa: GaugePa


class Limits(Input, frozen=True, kw_only=True):
    concentration_mg_m3: Positive | None = None
    emission_kg_h: Positive | None = None


class Duct(Input, frozen=True, kw_only=True):
    section: Section
    gas: Gas
    moisture: Moisture
    pitot: Pitot
    nozzle: Nozzle | None = None
    samples: Annotated[tuple[Sample, ...], Meta(max_length=400)] = ()
    mean: Literal["plain", "by_velocity", "by_time"] = "plain"
    reference_excess_air: Annotated[float, Meta(ge=1, le=20)] | None = None
    leak_kpa_min: Amount | None = None
    limits: Limits = Limits()


@dataclass(frozen=True)
class Stream:
    velocities_m_s: list[float]
    dry_kg_kmol: float
    water: float  # its share by volume
    dry_share: float  # standard dry volume for each unit of actual volume


def velocity_m_s(coefficient: float, dynamic_pa: float, gas: Gas, molar_mass: float) -> float:
    """7.6.1.1, equation 10."""
    state = (273 + gas.temperature_c) / (molar_mass * gas.absolute_pa)
    return 128.9 * coefficient * math.sqrt(state * dynamic_pa)


def isokinetic_l_min(nozzle: Nozzle, velocity: float, gas: Gas, stream: Stream) -> float:
    """8.3.2, equation 19: what the rotameter must read."""
    in_duct = gas.absolute_pa / (273 + gas.temperature_c)
    at_meter = stream.dry_kg_kmol * (273 + nozzle.meter_c) / (gas.barometric_pa + nozzle.meter_pa)
    drawn = 0.00047 * nozzle.diameter_mm**2 * velocity
    return drawn * in_duct * math.sqrt(at_meter) * (1 - stream.water)


def evaluate(test: Duct) -> Evaluation:
    sheet = Sheet("GB/T 16157-1996")
    area_m2, points = traverse.lay_out(sheet, test.section)
    sheet.value("area_m2", area_m2, "4.2.4")
    stream = _stream(sheet, test, points)
    mean_m_s = statistics.fmean(stream.velocities_m_s)
    sheet.result("velocity_m_s", mean_m_s, "7.6.1.2")
    wet_m3_h = sheet.value("wet_flow_m3_h", 3600 * area_m2 * mean_m_s, "7.6.2.1")
    dry_m3_h = wet_m3_h * stream.dry_share
    sheet.result("standard_dry_flow_m3_h", dry_m3_h, "7.6.2.2")
    if test.nozzle:
        for row, velocity in enumerate(stream.velocities_m_s, 1):
            rate = isokinetic_l_min(test.nozzle, velocity, test.gas, stream)
            sheet.cell("points", row, "isokinetic_l_min", rate, "8.3.2")
    if test.samples:
        _emission(sheet, test, stream, dry_m3_h)
    elif test.limits != Limits():
        sheet.incomplete("The limits need [[samples]].")
    return sheet.finish()


def _stream(sheet: Sheet, test: Duct, points: int) -> Stream:
    gas, pitot = test.gas, test.pitot
    water = gases.water_share(sheet, test.moisture, gas)
    dry = sheet.value("dry_molar_mass_kg_kmol", gases.dry_molar_mass_kg_kmol(gas), "6.2.2")
    wet = dry * (1 - water) + gases.WATER_KG_KMOL * water
    sheet.value("molar_mass_kg_kmol", wet, "6.2.3")
    sheet.value("standard_density_kg_m3", wet / 22.4, "6.1.2")
    density = wet * gas.absolute_pa / (gases.GAS_CONSTANT * (273 + gas.temperature_c))
    sheet.value("density_kg_m3", density, "6.1.1")

    def velocities(key: str, dynamic_pa: list[float]) -> list[float]:
        if len(dynamic_pa) != points:
            raise BadInput(f"pitot.{key} has {len(dynamic_pa)} values for {points} points")
        return [velocity_m_s(pitot.coefficient, pa, gas, wet) for pa in dynamic_pa]

    before = velocities("dynamic_pa", pitot.dynamic_pa)
    excess(sum(before), 0, "the velocity from pitot.dynamic_pa", "zero")
    sheet.column("points", "velocity_m_s", dict(enumerate(before, 1)), "7.6.1.1")
    if pitot.dynamic_after_pa is not None:
        change = sum(velocities("dynamic_after_pa", pitot.dynamic_after_pa)) / sum(before) - 1
        sheet.rule("velocity_change_pct", 100 * change, "8.3.5", -20, 20)
    elif test.nozzle and test.samples:
        sheet.not_checked("velocity_change_pct")
    dry_share = gases.to_standard(gas.temperature_c, gas.absolute_pa) * (1 - water)
    return Stream(before, dry, water, dry_share)


def _emission(sheet: Sheet, test: Duct, stream: Stream, dry_m3_h: float) -> None:
    sheet.rule("leak_kpa_min", test.leak_kpa_min, "9.4.1.3", None, 0.15)
    found_mg_m3, weights, errors_pct, minutes = [], [], [], []
    for row, sample in enumerate(test.samples, 1):
        with located(f"sample {row}"):
            litres = samples.volume_l(sample, test.gas.barometric_pa, stream.dry_kg_kmol)
            sheet.cell("samples", row, "standard_dry_l", litres, "10")
            mg_m3 = sample.mass_g / litres * 1e6
            found_mg_m3.append(sheet.cell("samples", row, "concentration_mg_m3", mg_m3, "11.1.1"))
            velocity = _velocity_at(sample, stream)
            weights.append(_weight(test, sample, velocity))
            if test.nozzle:
                duration_min = need(sample.duration_min, "duration_min", "[nozzle] needs it")
                nozzle_m2 = math.pi * (test.nozzle.diameter_mm / 2000) ** 2
                ideal_l = 60_000 * nozzle_m2 * velocity * duration_min * stream.dry_share
                ratio_pct = 100 * litres / ideal_l
                errors_pct.append(
                    sheet.cell("samples", row, "isokinetic_pct", ratio_pct, "8.4.1") - 100
                )
                minutes.append(duration_min / (1 if sample.point else len(stream.velocities_m_s)))
    if test.nozzle:
        sheet.worst("isokinetic_error_pct", errors_pct, "8.4.1", 10)
        sheet.least("time_per_point_min", minutes, "8.3.5", 3)
    clause = {"plain": "11.1.2", "by_velocity": "11.1.3", "by_time": "11.1.4"}[test.mean]
    measured = statistics.fmean(found_mg_m3, weights)
    judged, alpha = measured, gases.excess_air(test.gas)
    if alpha is not None:
        sheet.value("excess_air", alpha, "11.3")
    if test.reference_excess_air:
        if alpha is None:
            raise BadInput("gas.o2_pct is that of air, so reference_excess_air cannot apply")
        sheet.value("measured_mg_m3", measured, clause)
        judged, clause = measured * alpha / test.reference_excess_air, "11.2.1"
    sheet.result("concentration_mg_m3", judged, clause, test.limits.concentration_mg_m3)
    sheet.result("emission_kg_h", measured * dry_m3_h * 1e-6, "11.4", test.limits.emission_kg_h)


def _velocity_at(sample: Sample, stream: Stream) -> float:
    if sample.point is None:
        return statistics.fmean(stream.velocities_m_s)
    if sample.point > len(stream.velocities_m_s):
        raise BadInput(f"point is {sample.point}, of only {len(stream.velocities_m_s)}")
    velocity = stream.velocities_m_s[sample.point - 1]
    return excess(velocity, 0, f"the velocity at point {sample.point}", "zero")


def _weight(test: Duct, sample: Sample, velocity: float) -> float:
    """11.1.2 to 11.1.4. Every point stands for the same area, which therefore cancels."""
    if test.mean == "by_velocity":
        need(sample.point, "point", "a mean by velocity needs it")
        return velocity
    if test.mean == "by_time":
        return need(sample.duration_min, "duration_min", "a mean by time needs it")
    return 1.0
