"""Particulate of a steady-state cycle: GB 17691 BA.5, and 7.4 of the ship rules."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from msgspec import Meta

from procedures.lab.dilution import air_share, dilution_factor
from procedures.lab.engines.filters import Filters, check_filters
from procedures.lab.engines.modal import Code, require_modes, weighted
from procedures.lab.inputs import (
    Amount,
    Co2Percent,
    Input,
    Percent,
    Positive,
    Seconds,
    excess,
    located,
    need,
)
from procedures.lab.sheet import Sheet
from procedures.messages import BadInput

TABLE = "particulate"


class Sampled(Input, frozen=True, kw_only=True, tag_field="system"):
    """One mode's sample. The subclass says how its equivalent diluted flow is found."""

    sample_kg: Positive
    sample_s: Seconds | None = None
    filter_mg: Amount | None = None
    dilution_factor: Annotated[float, Meta(ge=1, le=1e5)] | None = None
    diluted_co2_pct: Co2Percent | None = None


class FullFlow(Sampled, frozen=True, kw_only=True, tag="full_flow"):
    diluted_kg_h: Positive
    exhaust_kg_h: Positive | None = None


class Isokinetic(Sampled, frozen=True, kw_only=True, tag="isokinetic"):
    exhaust_kg_h: Positive
    dilution_air_kg_h: Positive
    area_ratio: Annotated[float, Meta(ge=1e-6, le=1)]


class Tracer(Sampled, frozen=True, kw_only=True, tag="tracer"):
    exhaust_kg_h: Positive
    tracer_raw: Amount
    tracer_diluted: Amount
    tracer_air: Amount


class CarbonBalance(Sampled, frozen=True, kw_only=True, tag="carbon_balance"):
    fuel_kg_h: Positive
    air_co2_pct: Percent
    exhaust_kg_h: Positive | None = None


class Metered(Sampled, frozen=True, kw_only=True, tag="flow"):
    exhaust_kg_h: Positive
    total_kg_h: Positive
    dilution_air_kg_h: Positive


System = FullFlow | Isokinetic | Tracer | CarbonBalance | Metered


class Particulate(Filters, frozen=True, kw_only=True):
    modes: list[System]
    filter_mg: Amount | None = None  # of the single filter pair
    sample_kg: Positive | None = None  # through that pair, if metered as a whole too


@dataclass(frozen=True)
class Collected:
    flow_g_h: float  # weighted, less any background
    gross_g_h: float
    weight_errors: list[float]  # effective less nominal weight; none for multiple filters
    dilution_ratios: list[float | None]


def equivalent_flow_kg_h(mode: System, code: Code) -> float:
    """G_EDFW of BA.5.2.1 to BA.5.2.4 and BA.5.3."""
    match mode:
        case FullFlow():
            return mode.diluted_kg_h
        case Isokinetic():
            return mode.exhaust_kg_h + mode.dilution_air_kg_h / mode.area_ratio
        case Tracer():
            excess(mode.tracer_raw, mode.tracer_diluted, "tracer_raw", "tracer_diluted")
            left = excess(mode.tracer_diluted, mode.tracer_air, "tracer_diluted", "tracer_air")
            return mode.exhaust_kg_h * (mode.tracer_raw - mode.tracer_air) / left
        case CarbonBalance():
            diluted = need(mode.diluted_co2_pct, "diluted_co2_pct", "a carbon balance needs it")
            rise = excess(diluted, mode.air_co2_pct, "diluted_co2_pct", "air_co2_pct")
            return code.carbon_balance * mode.fuel_kg_h / rise
        case Metered():
            drawn = excess(
                mode.total_kg_h, mode.dilution_air_kg_h, "total_kg_h", "dilution_air_kg_h"
            )
            return mode.exhaust_kg_h * mode.total_kg_h / drawn


def _air_share(mode: System, code: Code) -> float:
    if mode.dilution_factor is not None:
        return air_share(mode.dilution_factor)
    co2_pct = need(
        mode.diluted_co2_pct, "dilution_factor or diluted_co2_pct", "the background needs it"
    )
    return air_share(dilution_factor(code.stoichiometric, co2_pct, 0, 0))


def _whole_sample_kg(given: Particulate) -> float:
    """The modes' masses are small and rounded, so a metered total that agrees is preferred."""
    summed_kg = sum(mode.sample_kg for mode in given.modes)
    if given.sample_kg and abs(given.sample_kg / summed_kg - 1) > 0.01:
        raise BadInput(
            f"particulate.sample_kg is {given.sample_kg:g}, but the modes add up to {summed_kg:g}"
        )
    return given.sample_kg or summed_kg


def collect(
    sheet: Sheet,
    code: Code,
    given: Particulate,
    weights: Sequence[float],
    humidity_factors: Sequence[float],
) -> Collected:
    """BA.5.4 and BA.5.6. `humidity_factors` holds one for each filter pair."""
    require_modes(given.modes, weights, "particulate.modes")
    clauses = code.clauses
    full_flow = all(isinstance(mode, FullFlow) for mode in given.modes)
    flow_clause = clauses["full_flow" if full_flow else "partial_flow"]
    flows_kg_h, shares, ratios = [], [], []
    for row, mode in enumerate(given.modes, 1):
        with located(f"particulate mode {row}"):
            flow_kg_h = equivalent_flow_kg_h(mode, code)
            shares.append(_air_share(mode, code) if given.background else 0.0)
            if (mode.filter_mg is None) == (given.filter_mg is None):
                raise BadInput("give filter_mg once in [particulate], or else in every mode")
        flows_kg_h.append(sheet.cell(TABLE, row, "equivalent_kg_h", flow_kg_h, flow_clause))
        ratios.append(flow_kg_h / mode.exhaust_kg_h if mode.exhaust_kg_h else None)
    sheet.column(TABLE, "dilution_ratio", dict(enumerate(ratios, 1)), flow_clause)
    check_filters(sheet, given, code.filter_clauses)
    air_mg_kg = given.background.filter_mg / given.background.air_kg if given.background else 0.0

    def flows_g_h(mg_kg: float, share: float, flow_kg_h: float) -> tuple[float, float]:
        net_mg_kg = sheet.not_negative("Particulate less its background", mg_kg - air_mg_kg * share)
        return mg_kg * flow_kg_h / 1000, net_mg_kg * flow_kg_h / 1000

    if given.filter_mg is None:
        gross, net = [], []
        for at, mode in enumerate(given.modes):
            mg_kg = (mode.filter_mg or 0.0) / mode.sample_kg
            both = flows_g_h(mg_kg, shares[at], flows_kg_h[at] * humidity_factors[at])
            gross.append(both[0])
            net.append(sheet.cell(TABLE, at + 1, "pm_g_h", both[1], clauses["pm"]))
        return Collected(weighted(net, weights), weighted(gross, weights), [], ratios)

    mean_kg_h = sheet.value("equivalent_kg_h", weighted(flows_kg_h, weights), clauses["pm"])
    sample_kg = sheet.value("sample_kg", _whole_sample_kg(given), clauses["pm"])
    share = weighted(shares, weights)
    if given.background:
        sheet.value("dilution_air_share", share, clauses["pm"])
    errors = []
    for at, mode in enumerate(given.modes):
        effective = mode.sample_kg * mean_kg_h / (sample_kg * flows_kg_h[at])
        sheet.cell(TABLE, at + 1, "effective_weight", effective, clauses["weight"])
        errors.append(effective - weights[at])
    gross_g_h, net_g_h = flows_g_h(
        given.filter_mg / sample_kg, share, mean_kg_h * humidity_factors[0]
    )
    return Collected(net_g_h, gross_g_h, errors, ratios)


def specific_g_kwh(sheet: Sheet, code: Code, collected: Collected, power_kw: float) -> float:
    """BA.5.5."""
    if collected.gross_g_h != collected.flow_g_h:
        gross_g_h = sheet.value("pm_uncorrected_g_h", collected.gross_g_h, code.clauses["pm"])
        sheet.value("pm_uncorrected_g_kwh", gross_g_h / power_kw, code.clauses["pm_specific"])
    return sheet.value("pm_g_h", collected.flow_g_h, code.clauses["pm"]) / power_kw
