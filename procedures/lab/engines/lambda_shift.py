"""How far a fuel gas moves lambda from where pure methane puts it: GB 17691 G.4."""

import re

from procedures.lab.inputs import Input, Name, Percent
from procedures.lab.sheet import Sheet
from procedures.messages import BadInput, quoted

INERT = ("N2", "CO2", "He", "Ar")
HYDROCARBON = re.compile(r"C([1-9]?)H([1-9][0-9]?)")


class FuelGas(Input, frozen=True, kw_only=True):
    name: Name
    volume_pct: dict[str, Percent]  # by chemical formula


def shift(sheet: Sheet, gas: FuelGas) -> None:
    """G.4.1."""
    shares = {formula: pct / 100 for formula, pct in gas.volume_pct.items()}
    # The standard's own third example adds up to 100.6.
    if abs(sum(shares.values()) - 1) > 0.01:
        raise BadInput(f"volume_pct adds up to {100 * sum(shares.values()):g}, not 100")
    oxygen = shares.pop("O2", 0.0)
    inert = sum(shares.pop(formula, 0.0) for formula in INERT)
    if inert + oxygen > 0.5:
        raise BadInput("volume_pct: more than half of this gas does not burn")
    carbon = hydrogen = 0.0
    for formula, share in shares.items():
        if not (atoms := HYDROCARBON.fullmatch(formula)):
            raise BadInput(
                f"volume_pct: {quoted(formula)} is not a hydrocarbon such as C2H6, nor O2, "
                + ", ".join(INERT)
            )
        carbon += int(atoms[1] or 1) * share / (1 - inert - oxygen)
        hydrogen += int(atoms[2]) * share / (1 - inert - oxygen)
    factor = 2 / ((1 - inert) * (carbon + hydrogen / 4) - oxygen)
    for key, value in (("carbon_atoms", carbon), ("hydrogen_atoms", hydrogen), ("shift", factor)):
        sheet.cell("lambda_shift", gas.name, key, value, "G.4.1")
