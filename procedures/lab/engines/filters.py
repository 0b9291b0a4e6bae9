"""Particulate filters, as the ESC, the ETC and the ship rules all handle and weigh them."""

from dataclasses import dataclass
from typing import Annotated, Literal

from msgspec import Meta

from procedures.lab.inputs import Amount, Input, Kelvin, Positive
from procedures.lab.sheet import Sheet

# The least recommended loading by diameter in mm: GB 17691 table BD.2, and the ship rules' 5.2.
LEAST_LOADING_MG = {47: 0.5, 70: 1.3, 90: 2.3, 110: 3.6}


class Background(Input, frozen=True, kw_only=True):
    """A filter through which only dilution air was drawn."""

    filter_mg: Amount
    air_kg: Positive


class Reference(Input, frozen=True, kw_only=True):
    """Unused filters, weighed with the sample filters before and after the test."""

    diameter_mm: Literal[47, 70, 90, 110]
    pairs: bool
    change_mg: Annotated[float, Meta(ge=-1000, le=1000)]  # of their mean


class Filters(Input, frozen=True, kw_only=True):
    filter_max_k: Kelvin | None = None
    conditioned_h: Amount | None = None  # in the weighing room, after the test
    reference: Reference | None = None
    background: Background | None = None


@dataclass(frozen=True)
class Clauses:
    temperature: str
    conditioning: str
    reference: str


def check_filters(sheet: Sheet, filters: Filters, clauses: Clauses) -> None:
    sheet.rule("filter_max_k", filters.filter_max_k, clauses.temperature, None, 325)
    sheet.rule("conditioned_h", filters.conditioned_h, clauses.conditioning, 1, 80)
    if (blank := filters.reference) is None:
        sheet.not_checked("reference_change_mg")
        return
    most_mg = (0.075 if blank.pairs else 0.05) * LEAST_LOADING_MG[blank.diameter_mm]
    sheet.rule("reference_change_mg", blank.change_mg, clauses.reference, -most_mg, most_mg)
