"""Zero, ambient air and HC hang-up: done before every test, and as quickly as they can be."""

import asyncio
from collections.abc import Callable

from hw.analyzers.analyzer import Analyzer, GasPath
from hw.instrument import InstrumentError
from hw.readings import GasReading
from procedures.checks.zero import Air, ZeroCheck, ambient_points, judge_zero
from procedures.messages import Message
from procedures.programme import Programme
from procedures.results import ProcedureName
from station.checks.listening import Unable, collect, mean

MEAN_S = 2.0
# The inlet for ambient air is at the analyzer; air from the probe has the whole line to travel.
AMBIENT_SETTLE_S = 4.0
PROBE_SETTLE_S = 10.0
# How long stale exhaust and hung-up HC are given to clear, in means of `MEAN_S`.
AMBIENT_TRIES = 10
HANG_UP_TRIES = 15
BACK_FLUSH_S = 15.0


async def zero_check(
    analyzer: Analyzer,
    programme: Programme,
    procedure: ProcedureName | None,
    prompt: Callable[[Message], None],
) -> ZeroCheck:
    """A pass leaves the pump drawing from the probe. Raises `InstrumentError` on silence."""
    rules = programme.checks.zero
    prompt(Message("Zeroing the analyzer. Keep the probe in clean air."))
    if not await analyzer.zero():
        return judge_zero(rules, procedure, zeroed=False)

    prompt(Message("Measuring the ambient air. Keep the probe in clean air."))
    await analyzer.select(GasPath.AMBIENT)
    await asyncio.sleep(AMBIENT_SETTLE_S)
    for _ in range(AMBIENT_TRIES):
        readings = await _listen(analyzer)
        air = Air(**{gas: mean(readings, gas) for gas in Air.__struct_fields__})
        if all(point.passed for point in ambient_points(rules, procedure, air)):
            break
    else:
        return judge_zero(rules, procedure, True, air)

    async def hang_up() -> ZeroCheck:
        await analyzer.select(GasPath.PROBE)
        await asyncio.sleep(PROBE_SETTLE_S)
        for _ in range(HANG_UP_TRIES):
            check = judge_zero(rules, procedure, True, air, mean(await _listen(analyzer), "hc_ppm"))
            if check.passed:
                break
        return check

    prompt(Message("Checking the sample line for HC. Keep the probe in clean air."))
    if (check := await hang_up()).passed:
        return check
    prompt(Message("Flushing HC out of the sample line. Keep the probe in clean air."))
    await analyzer.select(GasPath.BACK_FLUSH)
    await asyncio.sleep(BACK_FLUSH_S)
    return await hang_up()


async def _listen(analyzer: Analyzer) -> list[GasReading]:
    """One lost reply takes the link longer than a mean lasts, so silence gets more chances."""
    for _ in range(3):
        try:
            return await collect(analyzer.readings, MEAN_S)
        except Unable:
            continue
    raise InstrumentError("the analyzer fell silent during its zero check")
