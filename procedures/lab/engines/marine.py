"""Ship engines: appendices 7 (calculation) and 8 (deterioration) of the ship survey rules."""

from dataclasses import replace
from typing import Annotated, Literal

from msgspec import Meta, structs

from procedures.lab.engines import filters, modal, modal_particulate
from procedures.lab.engines.air import particulate_humidity_factor
from procedures.lab.engines.cvs import AIR_KG_M3
from procedures.lab.engines.limits import Limits
from procedures.lab.engines.modal import GASES, Analysers, Point, Tunnel
from procedures.lab.engines.modal_particulate import Particulate
from procedures.lab.inputs import (
    Amount,
    Input,
    Positive,
    Series,
    array,
    located,
    need,
    one_of,
    rising,
)
from procedures.lab.regression import fit_line
from procedures.lab.sheet import Evaluation, Sheet
from procedures.messages import BadInput

STANDARD = "Ship survey rules, appendices 7 and 8"
# Load in per cent and weight, as in field use. C1 runs four modes at rated speed, then three
# at intermediate speed.
_PROPULSION = ((100, 0.20), (75, 0.50), (50, 0.15), (25, 0.15))
CYCLES = {
    "E2": _PROPULSION,
    "E3": _PROPULSION,
    "E5": ((100, 0.08), (75, 0.13), (50, 0.17), (25, 0.32), (0, 0.30)),
    "D2": ((100, 0.05), (75, 0.25), (50, 0.30), (25, 0.30), (10, 0.10)),
    "C1": (
        *((100, 0.15), (75, 0.15), (50, 0.15), (10, 0.10)),
        *((100, 0.10), (75, 0.10), (50, 0.10), (0, 0.15)),
    ),
}
C1_BY_LOAD = ((8, 4, 3, 2, 1), (8, 7, 6, 5))
DIESEL = modal.Code(
    clauses={
        "cycle": "7.3.5",
        "wet": "7.3.2",
        "nox": "7.3.3",
        "mass": "7.3.4",
        "specific": "7.3.5",
        "partial_flow": "7.4.2",
        "full_flow": "7.4.3",
        "pm": "7.4.4",
        "pm_specific": "7.4.5",
        "weight": "7.4.6",
    },
    filter_clauses=filters.Clauses("5.6", "7.2", "5.6.2.2"),
    grams_per_kg=modal.GRAMS_PER_KG,
    stoichiometric=13.4,
    carbon_balance=206.6,
    mixes_humidities=True,
)
NATURAL_GAS = replace(
    DIESEL, grams_per_kg=modal.GRAMS_PER_KG | {"hc": 0.000516}, stoichiometric=9.5
)


class Mode(Point, frozen=True, kw_only=True):
    """Its flow may be a wet volume at 273 K and 101.3 kPa, in place of a mass."""

    exhaust_m3_h: Positive | None = None
    diluted_m3_h: Positive | None = None


class MarineLimits(Limits, frozen=True, kw_only=True):
    hc_nox_g_kwh: Positive | None = None


class Ageing(Series, frozen=True, kw_only=True):
    """Emission tests through the durability run."""

    REQUIRED = ("hours", "co_g_kwh", "hc_g_kwh", "nox_g_kwh")
    hours: tuple[Amount, ...] = ()
    co_g_kwh: tuple[Amount, ...] = ()
    hc_g_kwh: tuple[Amount, ...] = ()
    nox_g_kwh: tuple[Amount, ...] = ()
    pm_g_kwh: tuple[Amount, ...] = ()


class Deterioration(Input, frozen=True, kw_only=True):
    aftertreatment: bool
    useful_life_h: Positive | None = None
    tests: Ageing | None = None
    assigned: (
        dict[Literal["co", "hc", "nox", "hc_nox", "pm"], Annotated[float, Meta(ge=0, le=100)]]
        | None
    ) = None


class Marine(Input, frozen=True, kw_only=True):
    cycle: Literal["E2", "E3", "E5", "D2", "C1"]
    fuel: Literal["diesel", "natural_gas"]
    analysers: Analysers
    modes: list[Mode]
    wet_from_carbon: bool = False
    limits: MarineLimits = MarineLimits()
    tunnel: Tunnel | None = None
    particulate: Particulate | None = None
    deterioration: Deterioration | None = None


def evaluate(test: Marine) -> Evaluation:
    sheet = Sheet(STANDARD)
    sheet.note("The cycles' loads and weights are not checked against the rules' text.")
    code = DIESEL if test.fuel == "diesel" else NATURAL_GAS
    loads_pct = [float(load_pct) for load_pct, _ in CYCLES[test.cycle]]
    weights = [weight for _, weight in CYCLES[test.cycle]]
    sheet.column("modes", "load_pct", dict(enumerate(loads_pct, 1)), "7.3.5")
    bench = modal.Bench(sheet, code, test.analysers, test.tunnel, test.wet_from_carbon)
    modes = [_by_mass(number, mode) for number, mode in enumerate(test.modes, 1)]
    cycle = modal.weigh_cycle(bench, modes, weights, GASES)
    modal.require_order(modes, C1_BY_LOAD if test.cycle == "C1" else [range(len(modes), 0, -1)])
    specific = dict(cycle.specific_g_kwh)
    specific["hc_nox"] = specific["hc"] + specific["nox"]
    if test.particulate:
        factors = _humidity_factors(sheet, test, weights, test.particulate.filter_mg is not None)
        collected = modal_particulate.collect(sheet, code, test.particulate, weights, factors)
        if collected.weight_errors:
            sheet.worst("effective_weight_error", collected.weight_errors, "7.4.6", 0.005)
        specific["pm"] = modal_particulate.specific_g_kwh(sheet, code, collected, cycle.power_kw)
    elif test.limits.pm_g_kwh:
        sheet.incomplete("A pass needs [particulate].")
    clauses = {name: "7.4.5" if name == "pm" else "7.3.5" for name in specific}
    if test.deterioration:
        for name, measured in specific.items():
            sheet.value(f"{name}_measured_g_kwh", measured, clauses[name])
        with located("deterioration"):
            aged = _deteriorated(sheet, test.deterioration, specific, test.limits)
        specific |= aged
        clauses |= dict.fromkeys(aged, "8.2.7")
    else:
        sheet.note("No deterioration is applied.")
    for name, value in specific.items():
        sheet.result(f"{name}_g_kwh", value, clauses[name], test.limits.given().get(name))
    return sheet.finish()


def _by_mass(number: int, mode: Mode) -> Mode:
    """7.3.4: each coefficient for a wet volume is that for a mass, times the density of air."""
    for flow in ("exhaust", "diluted"):
        if (m3_h := getattr(mode, f"{flow}_m3_h")) is not None:
            with located(f"mode {number}"):
                one_of(**{f"{flow}_kg_h": getattr(mode, f"{flow}_kg_h"), f"{flow}_m3_h": m3_h})
            mode = structs.replace(mode, **{f"{flow}_kg_h": AIR_KG_M3 * m3_h})
    return mode


def _humidity_factors(
    sheet: Sheet, test: Marine, weights: list[float], single_filter: bool
) -> list[float]:
    """7.4.1. A single filter sees every mode, so it takes their weighted humidity."""
    humidities = []
    for number, mode in enumerate(test.modes, 1):
        with located(f"mode {number}"):
            humidities.append(mode.water_g_kg())
    key = "pm_humidity_factor"
    if single_filter:
        factor = particulate_humidity_factor(modal.weighted(humidities, weights))
        return [sheet.value(key, factor, "7.4.1")]
    return [
        sheet.cell(modal_particulate.TABLE, row, key, particulate_humidity_factor(h), "7.4.1")
        for row, h in enumerate(humidities, 1)
    ]


def _from_tests(sheet: Sheet, given: Deterioration, tests: Ageing) -> dict[str, float]:
    """8.2.9 to 8.2.11: the fitted end of the useful life against the first test."""
    tests.require("tests", 3)
    life_h = need(given.useful_life_h, "useful_life_h", "the tests are carried forward to it")
    hours = rising(tests.hours, "tests.hours")
    if hours[-1] > 2 * life_h:
        raise BadInput(f"tests.hours runs to {hours[-1]:g}, far past useful_life_h ({life_h:g})")
    series = {name: array(getattr(tests, f"{name}_g_kwh")) for name in (*GASES, "pm")}
    if not given.aftertreatment:
        series["hc_nox"] = series["hc"] + series["nox"]
    found = {}
    for name, emissions in series.items():
        if not emissions.size:
            continue
        line = fit_line(hours, emissions, "tests.hours")
        start = sheet.cell("deterioration", name, "start_g_kwh", emissions[0], "8.2.10")
        end = sheet.cell("deterioration", name, "end_g_kwh", line.at(life_h), "8.2.9")
        if not given.aftertreatment:
            found[name] = max(end - start, 0.0)
        elif start < 1e-6:
            raise BadInput(f"tests.{name}_g_kwh starts at zero, which gives no factor")
        else:
            found[name] = max(end / start, 1.0)
    return found


def _deteriorated(
    sheet: Sheet, given: Deterioration, specific: dict[str, float], limits: MarineLimits
) -> dict[str, float]:
    """8.2.7: factors act on HC and NOx apart, and a correction on their sum."""
    one_of(tests=given.tests, assigned=given.assigned)
    found: dict[str, float] = {str(name): value for name, value in (given.assigned or {}).items()}
    if given.tests is not None:
        found = _from_tests(sheet, given, given.tests)
    needed = limits.given().keys() & specific.keys()
    if given.aftertreatment:
        if "hc_nox" in found:
            raise BadInput("assigned.hc_nox: with aftertreatment, hc and nox each have a factor")
        if "hc_nox" in needed:
            needed = needed - {"hc_nox"} | {"hc", "nox"}
    if missing := sorted(needed - found.keys()):
        raise BadInput(f"{missing[0]} is missing, and has a limit")
    aged = {}
    for name, value in found.items():
        if not given.aftertreatment:
            sheet.cell("deterioration", name, "correction_g_kwh", value, "8.2.11")
        elif sheet.cell("deterioration", name, "factor", value, "8.2.10") < 1:
            raise BadInput(f"assigned.{name} is a factor, so it is at least 1")
        if name in specific:
            aged[name] = specific[name] * value if given.aftertreatment else specific[name] + value
    if given.aftertreatment and {"hc", "nox"} <= aged.keys():
        aged["hc_nox"] = aged["hc"] + aged["nox"]
    return aged
