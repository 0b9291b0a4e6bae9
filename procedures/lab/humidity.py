"""Humidity, and its effect on NOx."""

from procedures.corrections import nox_factor
from procedures.messages import BadInput

REFERENCE_G_KG = 10.71
MOST_HUMID_G_KG = 40
SPARK_IGNITION_SLOPE = 0.0329  # GB 18352.3 CH.1.4 for every fuel; GB 17691 BB.4.2 (b)
DIESEL_SLOPE = 0.0182  # GB 17691 BB.4.2 (a)


def plausible_g_kg(humidity_g_kg: float) -> float:
    """The NOx correction has a pole just above 41 g/kg."""
    if not 0 <= humidity_g_kg <= MOST_HUMID_G_KG:
        raise BadInput(
            f"humidity_pct comes to {humidity_g_kg:.0f} g/kg of water; "
            f"the corrections hold from 0 to {MOST_HUMID_G_KG}"
        )
    return humidity_g_kg


def nox_humidity_factor(humidity_g_kg: float, slope: float) -> float:
    """The lane's own correction, for a humidity that is known to be plausible."""
    factor = nox_factor(humidity_g_kg, slope, REFERENCE_G_KG)
    assert factor is not None
    return factor
