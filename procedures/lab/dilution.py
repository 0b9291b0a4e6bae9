"""Exhaust diluted with air, as every standard here treats it."""

from procedures.messages import BadInput


def dilution_factor(stoichiometric: float, co2_pct: float, hc_ppmc: float, co_ppm: float) -> float:
    """GB 18352.3 CH.1.3; GB 17691 BB.4.3.1.1."""
    carbon_pct = co2_pct + (hc_ppmc + co_ppm) * 1e-4
    if carbon_pct > stoichiometric:
        raise BadInput(
            f"co2_pct with CO and HC comes to {carbon_pct:.4g} %, more than the "
            f"{stoichiometric:.4g} % of undiluted exhaust"
        )
    return stoichiometric / carbon_pct


def air_share(dilution: float) -> float:
    """How much of the diluted exhaust is dilution air."""
    return 1 - 1 / dilution


def less_background(diluted: float, background: float, dilution: float) -> float:
    """GB 18352.3 CH.1.3; GB 17691 BB.4.3.1.1."""
    return diluted - background * air_share(dilution)
