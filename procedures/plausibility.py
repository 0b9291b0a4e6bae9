"""Signs that a test was not what it seems. They are for a person to look into.

A flag never changes a verdict, and no standard sets these thresholds. Flags are derived from the
record whenever it is read, so they may be improved; only `fingerprints` must never change.
"""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from enum import StrEnum
from hashlib import blake2b
from itertools import groupby
from statistics import fmean, median
from struct import Struct
from typing import NamedTuple

from procedures.machine import Setup
from procedures.messages import Message
from procedures.results import ProcedureName, Verdict
from procedures.samples import Sample
from procedures.vehicle import Category, Fuel


class Flag(StrEnum):
    FROZEN = "frozen_readings"
    REPLAYED = "replayed_readings"
    THINNED = "thinned_sample"
    LOAD_MISMATCH = "gases_unlike_load"
    VIN_MISMATCH = "vin_mismatch"
    REPEATED_ABORTS = "repeated_aborts"


FLAGS = {
    Flag.FROZEN: Message("The gas readings stood still, as those of a running engine never do."),
    Flag.REPLAYED: Message("The gas readings repeat those of an earlier test."),
    Flag.THINNED: Message("The sample held much more air than an engine's exhaust does."),
    Flag.LOAD_MISMATCH: Message("The exhaust did not change with the load on the rollers."),
    Flag.VIN_MISMATCH: Message("The VIN that the vehicle reported differs from the one entered."),
    Flag.REPEATED_ABORTS: Message("The vehicle passed after several tests that were broken off."),
}

FROZEN_S = 15
EXHAUST_PCT = 3.0  # of CO + CO2
# CO + CO2 in dry exhaust at lambda 1. A rich engine gives more.
FULL_CARBON_PCT = {Fuel.PETROL: 15.3, Fuel.LPG: 13.8, Fuel.CNG: 11.7}
THINNED_BELOW_SHARE = 0.7
LOADED_KW = 2.0
GAS_LAG_S = 4  # no sample line is quicker
LOADED_S = 15
# Within these, a gas has not moved by more than an analyzer's noise and drift.
STILL_HC_PPM, STILL_CO_PCT, STILL_NO_PPM = 6.0, 0.02, 15.0
CRUISE_KMH = 30.0
CRUISE_OXYGEN_TIMES_IDLE = 1.4  # an engine under way burns three or four times as much
VIN_LENGTH = 17
BROKEN_OFF_TESTS = 3
BROKEN_OFF_WITHIN = timedelta(hours=24)

PRINT_S = 16
PRINT_DISTINCT_ROWS = 12  # with fewer, two honest tests could agree by chance
PRINTS = 8
_ROW = Struct("<5d")


class EarlierVisit(NamedTuple):
    at: datetime
    verdict: Verdict


def flags(
    *,
    setup: Setup,
    samples: Sequence[Sample],
    verdict: Verdict,
    at: datetime,
    entered_vin: str = "",
    obd_vin: str | None = None,
    earlier: Iterable[EarlierVisit] = (),
    replayed: bool = False,
) -> tuple[Flag, ...]:
    """`replayed`: an earlier test has one of these samples' `fingerprints`.

    The readings of a test that came to no verdict are not looked at: its reason explains them.
    """
    judged = verdict not in (Verdict.INVALID, Verdict.ABORTED)
    raised = {
        Flag.FROZEN: judged and is_frozen(samples),
        Flag.REPLAYED: judged and replayed,
        Flag.THINNED: judged and is_thinned(setup, samples),
        Flag.LOAD_MISMATCH: judged and ignores_load(setup.procedure, samples),
        Flag.VIN_MISMATCH: vins_differ(entered_vin, obd_vin),
        Flag.REPEATED_ABORTS: verdict is Verdict.PASS and _often_broken_off(at, earlier),
    }
    return tuple(flag for flag, is_raised in raised.items() if is_raised)


def fingerprints(samples: Sequence[Sample]) -> tuple[int, ...]:
    """The least few hashes of all 16 s stretches of the gases, as signed 64-bit numbers.

    Tests that share most of their seconds share one, wherever in each test those seconds lie.
    """
    # Adding zero turns -0.0 into 0.0.
    rows = [_ROW.pack(*[(gas or 0) + 0.0 for gas in _gases(sample)]) for sample in samples]
    stretches = (rows[at : at + PRINT_S] for at in range(len(rows) - PRINT_S + 1))
    digests = {
        blake2b(b"".join(stretch), digest_size=8).digest()
        for stretch in stretches
        if len(set(stretch)) >= PRINT_DISTINCT_ROWS
    }
    return tuple(int.from_bytes(digest, signed=True) for digest in sorted(digests)[:PRINTS])


def is_frozen(samples: Sequence[Sample]) -> bool:
    """All five gases the same, to the last digit, for 15 s. Air does read so, and is let be."""
    runs = groupby(_gases(sample) for sample in samples if _carbon_pct(sample) >= EXHAUST_PCT)
    return any(sum(1 for _ in run) >= FROZEN_S for _, run in runs)


def is_thinned(setup: Setup, samples: Sequence[Sample]) -> bool:
    """For most of the test, CO + CO2 was under 70 % of what the fuel burns to.

    Motorcycles are spared: many pump air into their exhaust by design.
    """
    full_pct = FULL_CARBON_PCT.get(setup.vehicle.fuel)
    carbon_pct = [_carbon_pct(sample) for sample in samples if sample.co2_pct is not None]
    if not full_pct or not carbon_pct or setup.vehicle.category is Category.MOTORCYCLE:
        return False
    return median(carbon_pct) < THINNED_BELOW_SHARE * full_pct


def ignores_load(procedure: ProcedureName, samples: Sequence[Sample]) -> bool:
    """The gas seems to come from another engine than the one that turns the rollers."""
    if procedure is ProcedureName.TRANSIENT:
        return _burns_no_more_under_way(samples)
    return procedure is ProcedureName.ASM and _still_as_load_comes(samples)


def vins_differ(entered: str, reported: str | None) -> bool:
    """Many older control units report blanks, or only a part, which says nothing."""
    reported = (reported or "").upper()
    whole = len(reported) == VIN_LENGTH and reported.isalnum() and len(set(reported)) > 1
    return whole and bool(entered) and not reported.endswith(entered.upper())


def _often_broken_off(at: datetime, earlier: Iterable[EarlierVisit]) -> bool:
    broken_off = sum(
        visit.verdict in (Verdict.ABORTED, Verdict.INVALID) and at - visit.at <= BROKEN_OFF_WITHIN
        for visit in earlier
    )
    return broken_off >= BROKEN_OFF_TESTS


def _still_as_load_comes(samples: Sequence[Sample]) -> bool:
    """From idle into full load, neither HC, CO nor NO moved. It needs the test's lead-in."""
    loaded = [
        at
        for at, sample in enumerate(samples)
        if (sample.force_n or 0) * (sample.speed_kmh or 0) >= LOADED_KW * 3600
    ]
    if len(loaded) < LOADED_S:
        return False
    # The line's own filling with exhaust is not a change in the exhaust.
    filled_pct = 0.9 * median(map(_carbon_pct, samples))
    filled = [at for at, sample in enumerate(samples) if _carbon_pct(sample) >= filled_pct]
    if not filled or loaded[0] == 0 or filled[0] >= loaded[0] + GAS_LAG_S:
        return False
    hc, co, _, _, no = zip(*(_gases(samples[at]) for at in filled), strict=True)
    return all(
        None not in gas and max(gas) - min(gas) <= still
        for gas, still in ((hc, STILL_HC_PPM), (co, STILL_CO_PCT), (no, STILL_NO_PPM))
    )


def _burns_no_more_under_way(samples: Sequence[Sample]) -> bool:
    """The oxygen missing from the diluted flow is what the engine burns."""
    standing, cruising = [], []
    for sample in samples:
        air_pct, diluted_pct = sample.ambient_o2_pct, sample.diluted_o2_pct
        if air_pct is None or diluted_pct is None or sample.speed_kmh is None:
            continue
        burnt = (air_pct - diluted_pct) * (sample.diluted_flow_std_lps or 0)
        if sample.speed_kmh >= CRUISE_KMH:
            cruising.append(burnt)
        elif sample.speed_kmh < 1:
            standing.append(burnt)
    if min(len(standing), len(cruising)) < LOADED_S:
        return False
    return fmean(cruising) <= CRUISE_OXYGEN_TIMES_IDLE * median(standing)


def _gases(sample: Sample) -> tuple[float | None, ...]:
    return sample.hc_ppm, sample.co_pct, sample.co2_pct, sample.o2_pct, sample.no_ppm


def _carbon_pct(sample: Sample) -> float:
    return (sample.co_pct or 0) + (sample.co2_pct or 0)
