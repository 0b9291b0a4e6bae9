"""Made-up traces whose results follow from plain arithmetic.

With these gases the dilution factor is held at 1, and in this weather kH is 1 within 1e-6, so a
corrected value is its reading.
"""

from itertools import pairwise

from msgspec.structs import replace

from procedures.judge import judge
from procedures.machine import Rollers, Setup
from procedures.programme import DEFAULT, parse_programme
from procedures.results import ProcedureName
from procedures.samples import Sample
from procedures.vehicle import Vehicle
from station.files.programmes import load_programme

MASS_KG = 1480  # 10 kW, so 1440 N in 5025; 8 kW, so 720 N in 2540
ROLLERS = Rollers(kind="car", axles=1, max_mass_kg=3000, inertia_kg=900)
BIKE_ROLLERS = Rollers(kind="motorcycle", axles=1, max_mass_kg=500, inertia_kg=150)
WEATHER = {"ambient_c": 20.0, "humidity_pct": 72.4928745, "pressure_kpa": 100.0}
EXHAUST = {"hc_ppm": 60, "co_pct": 0.3, "co2_pct": 15.5, "o2_pct": 0.3, "no_ppm": 500}
CLEAN = {"hc_ppm": 10, "co_pct": 0.05, "no_ppm": 100}
AIR = {"hc_ppm": 0, "co_pct": 0.0, "co2_pct": 0.0, "o2_pct": 20.8, "no_ppm": 0}
POINTS = [
    *[(0, 0), (11, 0), (15, 15), (23, 15), (25, 10), (28, 0), (49, 0), (54, 15), (56, 15)],
    *[(61, 32), (85, 32), (93, 10), (96, 0), (117, 0), (122, 15), (124, 15), (133, 35)],
    *[(135, 35), (143, 50), (155, 50), (163, 35), (176, 35), (178, 32), (185, 10), (188, 0)],
    (195, 0),
]
SPEEDS = [
    v0 + (v1 - v0) * (t - t0) / (t1 - t0)
    for (t0, v0), (t1, v1) in pairwise(POINTS)
    for t in range(t0 + 1, t1 + 1)
]


def steady(seconds, mode="5025", **readings):
    """In band. Unless told otherwise, within limit a but not within half of it."""
    speed_kmh, force_n = {"5025": (25.0, 1440.0), "2540": (40.0, 720.0)}[mode]
    values = {"speed_kmh": speed_kmh, "force_n": force_n, "rpm": 2000, **WEATHER, **EXHAUST}
    return [Sample(t_s=0, **values | readings)] * seconds


def revving(seconds, rpm, **readings):
    values = {"hc_ppm": 20, "co_pct": 0.1, "co2_pct": 15.0, "o2_pct": 0.1, "oil_c": 90}
    return [Sample(t_s=0, rpm=rpm, **values | readings)] * seconds


def driving(speeds=SPEEDS, **readings):
    """With K = 0.1 and 100 L/s of diluted flow: 10 L/s of exhaust."""
    flow = {"diluted_flow_std_lps": 100.0, "diluted_o2_pct": 18.8, "ambient_o2_pct": 20.8}
    values = {"force_n": 100.0, "rpm": 1500, **WEATHER, **EXHAUST, "o2_pct": 0.8, **flow}
    return [Sample(t_s=0, speed_kmh=speed, **values | readings) for speed in speeds]


def clocked(mode, samples):
    return [replace(each, mode=mode, mode_t_s=n) for n, each in enumerate(samples, 1)]


def changed(samples, *seconds, **readings):
    """With other readings in these seconds, counted from 1."""
    return [replace(s, **readings) if n in seconds else s for n, s in enumerate(samples, 1)]


def timed(samples):
    return [replace(each, t_s=n) for n, each in enumerate(samples, 1)]


def edited(*changes, programme=DEFAULT):
    """A programme with each (old, new) pair of texts swapped."""
    text = load_programme(programme).text
    for old, new in changes:
        assert old in text, old
        text = text.replace(old, new, 1)
    return parse_programme(text)


def setup_for(procedure, rollers=None, delays_s=None, **facts):
    vehicle = Vehicle(**{"reference_mass_kg": MASS_KG} | facts)
    return Setup(
        procedure=ProcedureName(procedure),
        vehicle=vehicle,
        rollers=rollers,
        delays_s=delays_s or {},
    )


def judged(procedure, samples, programme=DEFAULT, **facts):
    rules = load_programme(programme) if isinstance(programme, str) else programme
    return judge(rules, setup_for(procedure, **facts), timed(samples))


def outcome(result):
    return f"{result.verdict} {result.reason}"


def values(mode):
    return {key: measure.value for key, measure in mode.results.items()}
