"""Likely causes of a fail, from the five gases and lambda. They are hints, never a diagnosis.

The thresholds are a mechanic's rules of thumb. No standard sets them and no verdict uses them.
"""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

import msgspec

from procedures.corrections import FuelRules, lambda_of
from procedures.judge import exported
from procedures.limits import exceeds
from procedures.machine import Setup
from procedures.messages import Message
from procedures.programme import Programme
from procedures.results import ModeResult, Result, Verdict
from procedures.rounding import mean
from procedures.samples import Sample

RICH_BELOW = 0.97
LEAN_ABOVE = 1.03
AIR_ABOVE = 1.15  # few engines run this lean, so the air came in after them
MISFIRE_HC_PPM = 400
MISFIRE_O2_PCT = 1.5
BURNING_PCT = 9  # with less CO + CO2 the second is a fuel cut, and says nothing of the mixture


class Cause(StrEnum):
    RICH = "rich"
    LEAN = "lean"
    MISFIRE = "misfire"
    CATALYST = "catalyst"
    EGR = "egr"
    EXHAUST_LEAK = "exhaust_leak"


class Hint(msgspec.Struct, frozen=True):
    cause: Cause
    name: Message
    detail: Message


_WORDS = {
    Cause.RICH: (
        Message("Rich mixture"),
        Message("Too much fuel. Check the oxygen sensor, air filter, injectors and fuel pressure."),
    ),
    Cause.LEAN: (
        Message("Lean mixture"),
        Message("Too much air. Check for intake leaks, low fuel pressure and dirty injectors."),
    ),
    Cause.MISFIRE: (
        Message("Misfire"),
        Message("Fuel and oxygen both leave unburnt. Check the plugs, coils and compression."),
    ),
    Cause.CATALYST: (
        Message("Worn catalytic converter"),
        Message("The mixture is right but the exhaust is not cleaned. The converter may be worn."),
    ),
    Cause.EGR: (
        Message("Exhaust gas recirculation"),
        Message("Only NO is high. Check the EGR valve, the cooling system and ignition timing."),
    ),
    Cause.EXHAUST_LEAK: (
        Message("Exhaust leak"),
        Message("Air is getting into the exhaust. Check the pipes, joints and silencer."),
    ),
}


class Gases(NamedTuple):
    hc_ppm: float
    co_pct: float
    co2_pct: float
    o2_pct: float


def hints(
    programme: Programme, setup: Setup, samples: Sequence[Sample], result: Result
) -> tuple[Hint, ...]:
    """The likeliest first. There are none unless the test failed, nor without O2."""
    if result.verdict is not Verdict.FAIL:
        return ()
    rows = exported(programme, setup, samples)
    fuel = programme.fuels[setup.vehicle.fuel]
    causes = [
        cause
        for mode in result.modes
        if mode.verdict is Verdict.FAIL and (gases := _mean_gases(mode, rows))
        for cause in _causes(mode, gases, fuel)
    ]
    return tuple(Hint(cause, *_WORDS[cause]) for cause in dict.fromkeys(causes))


def _mean_gases(mode: ModeResult, rows: Sequence[Sample]) -> Gases | None:
    first_s, last_s = mode.window or (0, 0)
    # After a restart, the later run of the clock takes each second's place.
    by_second = {row.mode_t_s: row for row in rows if row.mode == mode.name}
    window = [by_second[second] for second in range(first_s, last_s + 1) if second in by_second]
    read = [Gases(*(getattr(row, gas) for gas in Gases._fields)) for row in window]
    whole = [gases for gases in read if None not in gases]
    burning = [gases for gases in whole if gases.co_pct + gases.co2_pct >= BURNING_PCT] or whole
    return Gases(*map(mean, zip(*burning, strict=True))) if burning else None


def _causes(mode: ModeResult, gases: Gases, fuel: FuelRules) -> list[Cause]:
    ratio = lambda_of(**gases._asdict(), fuel=fuel)
    if ratio is None:
        return []
    over = {
        key.partition("_")[0].removesuffix("x")
        for key, measure in mode.results.items()
        if exceeds(measure)
    }
    misfire = "hc" in over and gases.hc_ppm > MISFIRE_HC_PPM and gases.o2_pct > MISFIRE_O2_PCT
    causes = [Cause.MISFIRE] if misfire else []
    if ratio < RICH_BELOW:
        return [*causes, Cause.RICH]
    if misfire:
        return [*causes, Cause.LEAN] if ratio > LEAN_ABOVE else causes
    if ratio > AIR_ABOVE:
        return [Cause.EXHAUST_LEAK, Cause.LEAN]
    if ratio > LEAN_ABOVE:
        # A lean engine makes NO or HC. Air with neither has come in behind it.
        return [Cause.LEAN] if over & {"no", "hc"} else [Cause.EXHAUST_LEAK, Cause.LEAN]
    if over == {"no"}:
        return [Cause.EGR, Cause.CATALYST]
    if over == {"lambda"}:  # outside a maker's narrow range
        return [Cause.LEAN if ratio > 1 else Cause.RICH]
    return [Cause.CATALYST]
