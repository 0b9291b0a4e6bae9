"""The transient cycle's emissions: GB 17691 BB.4 and BB.5."""

from typing import Annotated, Literal

from msgspec import Meta

from procedures.lab.dilution import dilution_factor, less_background
from procedures.lab.engines import air, etc_cycle, lambda_shift, limits
from procedures.lab.engines.cvs import Cvs, continuous_mean, diluted_kg
from procedures.lab.engines.etc_cycle import Cycle
from procedures.lab.engines.filters import Clauses, Filters, check_filters
from procedures.lab.engines.lambda_shift import FuelGas
from procedures.lab.engines.modal import GRAMS_PER_KG, HydrogenRatio
from procedures.lab.humidity import DIESEL_SLOPE, SPARK_IGNITION_SLOPE, nox_humidity_factor
from procedures.lab.inputs import (
    Amount,
    Co2Percent,
    Fraction,
    Humidity,
    Input,
    Percent,
    Positive,
    Ppm,
    excess,
    located,
    need,
    one_of,
)
from procedures.lab.sheet import Evaluation, Sheet
from procedures.messages import BadInput

STOICHIOMETRIC = {"diesel": 13.4, "lpg": 11.6, "natural_gas": 9.5}
# BB.4.3.1, in grams for each ppm and kilogram.
HYDROCARBONS = {
    "diesel": {"hc": GRAMS_PER_KG["hc"]},
    "lpg": {"hc": 0.000502},
    "natural_gas": {"nmhc": 0.000516, "ch4": 0.000552},
}
KEYS = {"nox": "nox_ppm", "co": "co_ppm", "hc": "hc_ppmc", "ch4": "ch4_ppm", "co2": "co2_pct"}


class Composition(Input, frozen=True, kw_only=True):
    """Atoms for each atom of carbon."""

    hydrogen: HydrogenRatio
    oxygen: Fraction = 0.0
    nitrogen: Fraction = 0.0


class Cutter(Input, frozen=True, kw_only=True):
    hc_ppmc: Ppm  # read through the cutter
    methane_efficiency: Fraction
    ethane_efficiency: Fraction


class Diluted(Input, frozen=True, kw_only=True):
    nox_ppm: Ppm | None = None
    co_ppm: Ppm | None = None
    hc_ppmc: Ppm | None = None
    ch4_ppm: Ppm | None = None
    co2_pct: Co2Percent | None = None
    dry: tuple[Literal["nox", "co", "co2"], ...] = ()
    cutter: Cutter | None = None


class DilutionAir(Input, frozen=True, kw_only=True):
    nox_ppm: Ppm
    co_ppm: Ppm
    hc_ppmc: Ppm
    ch4_ppm: Ppm | None = None
    humidity_g_kg: Humidity | None = None


class Particulate(Filters, frozen=True, kw_only=True):
    primary_mg: Amount
    backup_mg: Amount
    through_filters_kg: Positive
    secondary_air_kg: Amount = 0.0
    returned: bool = False
    flow_swing_pct: Percent | None = None


class EtcLimits(limits.Limits, frozen=True, kw_only=True):
    nmhc_g_kwh: Positive | None = None
    ch4_g_kwh: Positive | None = None


class Etc(Input, frozen=True, kw_only=True):
    stage: limits.Stage
    fuel: Literal["diesel", "lpg", "natural_gas"]
    intake: air.Humid
    cvs: Cvs
    diluted: Diluted
    dilution_air: DilutionAir
    work_kwh: Annotated[float, Meta(ge=0.1, le=2000)] | None = None
    analyser_drift_pct: Percent | None = None
    analysed_after_min: Amount | None = None
    limits: EtcLimits = EtcLimits()
    composition: Composition | None = None
    atmosphere: air.Atmosphere | None = None
    cycle: Cycle | None = None
    particulate: Particulate | None = None
    fuel_gases: Annotated[tuple[FuelGas, ...], Meta(max_length=50)] = ()


def stoichiometric_factor(fuel: Composition) -> float:
    """F_S of BB.4.3.1.1."""
    air_moles = 3.76 * (1 + fuel.hydrogen / 4 - fuel.oxygen / 2)
    return 100 / (1 + fuel.hydrogen / 2 + air_moles + fuel.nitrogen / 2)


def cutter_nmhc_ppmc(hc_ppmc: float, cutter: Cutter) -> float:
    """BB.4.3.1 (b)."""
    methane, ethane = cutter.methane_efficiency, cutter.ethane_efficiency
    selectivity = excess(ethane, methane, "cutter.ethane_efficiency", "methane_efficiency")
    return (hc_ppmc * (1 - methane) - cutter.hc_ppmc) / selectivity


def evaluate(test: Etc) -> Evaluation:
    _require_fit_for_fuel(test)
    sheet = Sheet(limits.STANDARD)
    in_force = limits.in_force(sheet, limits.ETC_G_KWH[test.stage], test.limits)
    air.check_atmosphere(sheet, test.atmosphere)
    sheet.rule("analyser_drift_pct", test.analyser_drift_pct, "BB.3.8.5", None, 2, strict=True)
    sheet.rule("analysed_after_min", test.analysed_after_min, "BB.3.8.5", None, 20)
    work_kwh = sheet.value("work_kwh", _work_kwh(sheet, test), "BB.3.9.2")
    total_kg = sheet.value("diluted_kg", _total_kg(sheet, test), "BB.4.1")
    masses_g, dilution = _gas_masses_g(sheet, test, total_kg)
    if "hc" in masses_g and "hc" not in in_force:
        in_force["hc"] = in_force["nmhc"]
        sheet.note("Total HC is held to the NMHC limit.")
    if "ch4" in masses_g and "ch4" not in in_force:
        sheet.incomplete("A pass needs limits.ch4_g_kwh.")
    for gas, mass_g in masses_g.items():
        sheet.result(f"{gas}_g_kwh", mass_g / work_kwh, "BB.4.4", in_force.get(gas))
    if test.particulate:
        pm_g = _particulate_g(sheet, test.particulate, total_kg, dilution, work_kwh)
        sheet.result("pm_g_kwh", pm_g / work_kwh, "BB.5.2", in_force["pm"])
    elif test.fuel == "diesel" or test.limits.pm_g_kwh:
        sheet.incomplete("A pass needs [particulate].")
    if len({gas.name for gas in test.fuel_gases}) < len(test.fuel_gases):
        raise BadInput("fuel_gases: two have the same name")
    for number, fuel_gas in enumerate(test.fuel_gases, 1):
        with located(f"fuel gas {number}"):
            lambda_shift.shift(sheet, fuel_gas)
    return sheet.finish()


def _require_fit_for_fuel(test: Etc) -> None:
    """An input that this fuel never uses would otherwise seem to have counted."""
    unused: dict[str, object] = {"limits.hc_g_kwh": test.limits.hc_g_kwh}
    if test.fuel != "natural_gas":
        unused = {"limits.ch4_g_kwh": test.limits.ch4_g_kwh, "diluted.cutter": test.diluted.cutter}
    for key, value in unused.items():
        if value is not None:
            raise BadInput(f"{key} does not apply where fuel is {test.fuel}")


def _work_kwh(sheet: Sheet, test: Etc) -> float:
    cycle = test.cycle
    one_of(**{"work_kwh": test.work_kwh, "cycle.feedback": cycle and cycle.feedback})
    if cycle:
        reference = etc_cycle.denormalise(sheet, cycle)
        if cycle.feedback:
            done_kwh = etc_cycle.validate(sheet, cycle, reference, cycle.feedback)
            return excess(done_kwh, 0, "the work of cycle.feedback", "zero")
    sheet.not_checked("work_error_pct")
    sheet.not_checked("regression")
    return test.work_kwh or 0.0


def _sample_kg(filters: Particulate) -> float:
    """BB.5.1."""
    return excess(
        filters.through_filters_kg,
        filters.secondary_air_kg,
        "particulate.through_filters_kg",
        "secondary_air_kg",
    )


def _total_kg(sheet: Sheet, test: Etc) -> float:
    """BB.4.1: a sample of more than 0.5 % that bypasses the flow meter is added to its reading."""
    metered_kg = diluted_kg(sheet, test.cvs)
    if test.particulate and not test.particulate.returned:
        sample_kg = _sample_kg(test.particulate)
        if sample_kg > 0.005 * metered_kg:
            sheet.note("The particulate sample is added to the diluted mass.")
            return metered_kg + sample_kg
    return metered_kg


def _wet_readings(sheet: Sheet, test: Etc) -> tuple[dict[str, float], dict[str, float]]:
    """The diluted exhaust and the dilution air, each with NMHC for a natural-gas engine."""
    diluted, background = {}, {}
    for gas, key in KEYS.items():
        if gas == "ch4" and test.fuel != "natural_gas":
            continue
        bag, mean = getattr(test.diluted, key), continuous_mean(test.cvs, key)
        if bag is not None and mean is not None:
            raise BadInput(f"diluted.{key} and cvs.intervals.{key} are alternatives: give only one")
        why = "this fuel needs it"
        diluted[gas] = need(mean if bag is None else bag, f"diluted.{key}", why)
        background[gas] = need(getattr(test.dilution_air, key, 0.0), f"dilution_air.{key}", why)
    if dry := test.diluted.dry:
        why = "dry readings need it"
        humidity = need(test.dilution_air.humidity_g_kg, "dilution_air.humidity_g_kg", why)
        hydrogen = need(test.composition, "composition", why).hydrogen
        k_w = air.diluted_wet_factor(diluted["co2"], "co2" in dry, hydrogen, humidity)
        sheet.value("wet_factor", k_w, "BA.4.2")
        for gas in set(dry):
            diluted[gas] *= k_w
            background[gas] *= 1 - air.water_share(humidity)
    if test.fuel == "natural_gas":
        nmhc = diluted["hc"] - diluted["ch4"]
        if test.diluted.cutter:
            nmhc = cutter_nmhc_ppmc(diluted["hc"], test.diluted.cutter)
        diluted["nmhc"] = sheet.not_negative("NMHC", nmhc)
        sheet.value("nmhc_diluted_ppmc", diluted["nmhc"], "BB.4.3.1")
        background["nmhc"] = sheet.not_negative(
            "The NMHC background", background["hc"] - background["ch4"]
        )
    return diluted, background


def _gas_masses_g(sheet: Sheet, test: Etc, total_kg: float) -> tuple[dict[str, float], float]:
    """BB.4.2 and BB.4.3. Gives the dilution factor too."""
    with located("intake"):
        humidity = sheet.value("humidity_g_kg", test.intake.water_g_kg(), "BB.4.2")
    slope = DIESEL_SLOPE if test.fuel == "diesel" else SPARK_IGNITION_SLOPE
    k_h = sheet.value("nox_factor", nox_humidity_factor(humidity, slope), "BB.4.2")
    f_s = stoichiometric_factor(test.composition) if test.composition else STOICHIOMETRIC[test.fuel]
    sheet.value("stoichiometric_factor", f_s, "BB.4.3.1.1")
    diluted, background = _wet_readings(sheet, test)
    hc_ppmc = diluted.get("nmhc", diluted["hc"])
    with located("diluted"):
        dilution = dilution_factor(f_s, diluted["co2"], hc_ppmc, diluted["co"])
    sheet.value("dilution_factor", dilution, "BB.4.3.1.1")
    grams_per_kg = {"nox": GRAMS_PER_KG["nox"] * k_h, "co": GRAMS_PER_KG["co"]}
    masses_g = {}
    for gas, grams in (grams_per_kg | HYDROCARBONS[test.fuel]).items():
        net = less_background(diluted[gas], background[gas], dilution)
        net = sheet.not_negative(f"{gas} less its background", net)
        sheet.value(KEYS.get(gas, "nmhc_ppmc"), net, "BB.4.3.1.1")
        masses_g[gas] = sheet.value(f"{gas}_g", grams * net * total_kg, "BB.4.3.1")
    return masses_g, dilution


def _particulate_g(
    sheet: Sheet, filters: Particulate, total_kg: float, dilution: float, work_kwh: float
) -> float:
    """BB.5.1."""
    check_filters(sheet, filters, Clauses("BB.3.5", "BB.3.8.5", "BD.4.2.2"))
    sheet.rule("sample_flow_swing_pct", filters.flow_swing_pct, "BB.3.8.3", None, 5)
    filter_mg = sheet.value("filter_mg", filters.primary_mg + filters.backup_mg, "BB.5.1")
    mg_kg = filter_mg / sheet.value("sample_kg", _sample_kg(filters), "BB.5.1")
    if clean := filters.background:
        gross_g = sheet.value("pm_uncorrected_g", mg_kg * total_kg / 1000, "BB.5.1")
        sheet.value("pm_uncorrected_g_kwh", gross_g / work_kwh, "BB.5.2")
        mg_kg = less_background(mg_kg, clean.filter_mg / clean.air_kg, dilution)
        mg_kg = sheet.not_negative("Particulate less its background", mg_kg)
    return sheet.value("pm_g", mg_kg * total_kg / 1000, "BB.5.1")
