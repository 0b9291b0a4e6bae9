"""The type I test, from sample bags to grams a kilometre: GB 18352.3 C.8 and annex CH."""

from typing import Annotated

from msgspec import Meta

from procedures.corrections import saturation_pressure_kpa, water_g_kg
from procedures.lab.dilution import dilution_factor, less_background
from procedures.lab.humidity import SPARK_IGNITION_SLOPE, nox_humidity_factor, plausible_g_kg
from procedures.lab.inputs import (
    AirKelvin,
    AirKpa,
    Amount,
    Co2Percent,
    Factor,
    Input,
    Kelvin,
    Percent,
    Positive,
    Ppm,
    SaturationKpa,
    excess,
    located,
    need,
    one_of,
)
from procedures.lab.light_duty.limits import STANDARD, Limits, Pollutant, Vehicle, in_force_g_km
from procedures.lab.sheet import Evaluation, Sheet
from procedures.rounding import below

CYCLE_KM = 11.007
STOICHIOMETRIC = {"petrol": 13.4, "diesel": 13.4, "lpg": 11.9, "natural_gas": 9.5}
HC_G_L = {"petrol": 0.619, "diesel": 0.619, "lpg": 0.649, "natural_gas": 0.714}
CO_G_L = 1.25
NOX_G_L = 2.05
KEYS: dict[Pollutant, str] = {"hc": "hc_ppmc", "co": "co_ppm", "nox": "nox_ppm"}


class Ambient(Input, frozen=True, kw_only=True):
    temperature_k: AirKelvin
    pressure_kpa: AirKpa
    humidity_pct: Percent
    saturation_kpa: SaturationKpa | None = None


class DilutionAir(Input, frozen=True, kw_only=True):
    hc_ppmc: Ppm
    co_ppm: Ppm
    nox_ppm: Ppm


class Diluted(DilutionAir, frozen=True, kw_only=True):
    co2_pct: Co2Percent


class Pump(Input, frozen=True, kw_only=True):
    litres_per_rev: Positive
    revolutions: Positive
    depression_kpa: Amount
    inlet_k: Kelvin


class Bag(Input, frozen=True, kw_only=True):
    distance_km: Annotated[float, Meta(ge=0.1, le=100)]
    diluted: Diluted
    dilution_air: DilutionAir
    volume_m3: Annotated[float, Meta(ge=1, le=2000)] | None = None
    pump: Pump | None = None


class Particulate(Input, frozen=True, kw_only=True):
    first_filter_mg: Amount
    second_filter_mg: Amount
    sample_m3: Positive
    returned: bool
    filter_max_k: Kelvin | None = None
    flow_swing_pct: Percent | None = None
    conditioned_h: Amount | None = None  # before weighing, after the test


class Conditions(Input, frozen=True, kw_only=True):
    soak_h: Amount | None = None
    analysed_after_min: Amount | None = None
    analyser_drift_pct: Percent | None = None


class TypeOne(Input, frozen=True, kw_only=True):
    vehicle: Vehicle
    ambient: Ambient
    bags: Annotated[list[Bag], Meta(min_length=1, max_length=5)]
    particulate: Particulate | None = None
    deterioration: dict[Pollutant, Factor] | None = None
    conditions: Conditions = Conditions()
    limits: Limits = Limits()


def pump_volume_m3(pump: Pump, pressure_kpa: float) -> float:
    """CH.1.2.2 and CH.1.2.3: at 273.2 K and 101.33 kPa."""
    inlet_kpa = excess(pressure_kpa, pump.depression_kpa, "pressure_kpa", "pump.depression_kpa")
    return pump.litres_per_rev * pump.revolutions / 1000 * 273.2 / 101.33 * inlet_kpa / pump.inlet_k


def humidity_g_kg(sheet: Sheet, ambient: Ambient) -> float:
    """CH.1.4."""
    usual_kpa = saturation_pressure_kpa(ambient.temperature_k - 273.15)
    saturation_kpa = sheet.value("saturation_kpa", ambient.saturation_kpa or usual_kpa, "CH.1.4")
    if abs(saturation_kpa / usual_kpa - 1) > 0.03:
        sheet.note(f"Check ambient.saturation_kpa: at this temperature it is {usual_kpa:.3g} kPa.")
    excess(ambient.pressure_kpa, saturation_kpa, "pressure_kpa", "the saturation pressure")
    return plausible_g_kg(water_g_kg(ambient.humidity_pct, saturation_kpa, ambient.pressure_kpa))


def filter_mg(first_mg: float, second_mg: float) -> float:
    """C.8.2: the second filter counts only where the first holds less than 95 %."""
    both_mg = first_mg + second_mg
    return both_mg if below(first_mg, 0.95 * both_mg) else first_mg


def evaluate(test: TypeOne) -> Evaluation:
    sheet = Sheet(STANDARD)
    limits = in_force_g_km(sheet, test.vehicle, test.limits)
    with located("ambient"):
        humidity = sheet.value("humidity_g_kg", humidity_g_kg(sheet, test.ambient), "CH.1.4")
    k_h = sheet.value("nox_factor", nox_humidity_factor(humidity, SPARK_IGNITION_SLOPE), "CH.1.4")
    _check_conditions(sheet, test, humidity)
    densities_g_l = {"hc": HC_G_L[test.vehicle.fuel], "co": CO_G_L, "nox": NOX_G_L * k_h}
    masses_g, total_m3 = dict.fromkeys(KEYS, 0.0), 0.0
    for row, bag in enumerate(test.bags, 1):
        with located(f"bag {row}"):
            volume_m3, net_ppm = _read_bag(sheet, test, row, bag)
        total_m3 += volume_m3
        for gas in KEYS:
            masses_g[gas] += volume_m3 * 1000 * densities_g_l[gas] * net_ppm[gas] * 1e-6
    if test.particulate:
        masses_g["pm"] = _particulate_g(sheet, test.particulate, total_m3)
    elif "pm" in limits:
        sheet.incomplete("A pass needs [particulate].")
    distance_km = sheet.value("distance_km", sum(bag.distance_km for bag in test.bags), "CH.1.1")
    if abs(distance_km / CYCLE_KM - 1) > 0.1:
        sheet.incomplete(f"The bags cover {distance_km:g} km; the whole cycle is {CYCLE_KM} km.")
    for gas, mass_g in masses_g.items():
        sheet.value(f"{gas}_g", mass_g, "CH.2.2" if gas == "pm" else "CH.1.1")
    if "hc_nox" in limits:
        masses_g["hc_nox"] = masses_g["hc"] + masses_g["nox"]
    if test.deterioration is None:
        sheet.note("No deterioration factors are applied.")
    for gas, mass_g in masses_g.items():
        g_km, clause = mass_g / distance_km, "CH.2.2" if gas == "pm" else "CH.1.1"
        if test.deterioration is not None and (gas in limits or gas in test.deterioration):
            factor = need(test.deterioration.get(gas), f"deterioration.{gas}", "it has a limit")
            g_km, clause = sheet.value(f"{gas}_measured_g_km", g_km, clause) * factor, "G.6"
        sheet.result(f"{gas}_g_km", g_km, clause, limits.get(gas))
    sheet.note("The verdict is for this one test. The rule on repeating it is not built in.")
    return sheet.finish()


def _check_conditions(sheet: Sheet, test: TypeOne, humidity: float) -> None:
    given = test.conditions
    sheet.rule("temperature_k", test.ambient.temperature_k, "C.6.1.1", 293, 303)
    sheet.rule("humidity_g_kg", humidity, "C.6.1.1", 5.5, 12.2)
    richest_pct = max(bag.diluted.co2_pct for bag in test.bags)
    sheet.rule("diluted_co2_pct", richest_pct, "CE.2.3.2", None, 3, strict=True)
    longest_h = 36 if test.vehicle.fuel == "diesel" else None
    sheet.rule("soak_h", given.soak_h, "C.5.3.1", 6, longest_h)
    sheet.rule("analysed_after_min", given.analysed_after_min, "C.7.2.1", None, 20)
    sheet.rule("analyser_drift_pct", given.analyser_drift_pct, "C.7.2.6", None, 2)


def _read_bag(
    sheet: Sheet, test: TypeOne, row: int, bag: Bag
) -> tuple[float, dict[Pollutant, float]]:
    """Its standard volume, and its concentrations less the background."""
    one_of(volume_m3=bag.volume_m3, pump=bag.pump)
    volume_m3 = bag.volume_m3 or 0.0
    if bag.pump:
        volume_m3 = pump_volume_m3(bag.pump, test.ambient.pressure_kpa)
    sheet.cell("bags", row, "volume_m3", volume_m3, "CH.1.2")
    read = bag.diluted
    dilution = dilution_factor(
        STOICHIOMETRIC[test.vehicle.fuel], read.co2_pct, read.hc_ppmc, read.co_ppm
    )
    sheet.cell("bags", row, "dilution_factor", dilution, "CH.1.3")
    net_ppm = {}
    for gas, key in KEYS.items():
        net = less_background(getattr(read, key), getattr(bag.dilution_air, key), dilution)
        net = sheet.not_negative(f"{gas} less its background in bag {row}", net)
        net_ppm[gas] = sheet.cell("bags", row, key, net, "CH.1.3")
    return volume_m3, net_ppm


def _particulate_g(sheet: Sheet, filters: Particulate, total_m3: float) -> float:
    """CH.2.2."""
    first_mg, second_mg = filters.first_filter_mg, filters.second_filter_mg
    sheet.rule("second_filter_mg", second_mg, "C.8.2", None, first_mg)
    sheet.rule("filter_max_k", filters.filter_max_k, "C.4.3.2", None, 325)
    sheet.rule("sample_flow_swing_pct", filters.flow_swing_pct, "C.4.3.2", None, 5)
    sheet.rule("conditioned_h", filters.conditioned_h, "C.7.2.1", 2, 36)
    caught_mg = sheet.value("filter_mg", filter_mg(first_mg, second_mg), "C.8.2")
    excess(total_m3, filters.sample_m3, "the bags' volume_m3", "particulate.sample_m3")
    tunnel_m3 = total_m3 if filters.returned else total_m3 + filters.sample_m3
    return tunnel_m3 * caught_mg / 1000 / filters.sample_m3
