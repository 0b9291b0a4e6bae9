"""Conformity of production by sequential sampling: GB 17691 annex FA."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from msgspec import Meta

from procedures.lab.engines.limits import STANDARD
from procedures.lab.inputs import Input, Name, Positive, located, need
from procedures.lab.sheet import Evaluation, Sheet
from procedures.messages import BadInput
from procedures.results import Verdict

FEWEST = 3
# Pass and fail numbers, from three engines up.
# fmt: off
KNOWN_DEVIATION = (
    (3.327, -4.724), (3.261, -4.790), (3.195, -4.856), (3.129, -4.922), (3.063, -4.988),
    (2.997, -5.054), (2.931, -5.120), (2.865, -5.185), (2.799, -5.251), (2.733, -5.317),
    (2.667, -5.383), (2.601, -5.449), (2.535, -5.515), (2.469, -5.581), (2.403, -5.647),
    (2.337, -5.713), (2.271, -5.779), (2.205, -5.845), (2.139, -5.911), (2.073, -5.977),
    (2.007, -6.043), (1.941, -6.109), (1.875, -6.175), (1.809, -6.241), (1.743, -6.307),
    (1.677, -6.373), (1.611, -6.439), (1.545, -6.505), (1.479, -6.571), (-2.112, -2.112),
)
UNKNOWN_DEVIATION = (
    (-0.80381, 16.64743), (-0.76339, 7.68627), (-0.72982, 4.67136), (-0.69962, 3.25573),
    (-0.67129, 2.45431), (-0.64406, 1.94369), (-0.61750, 1.59105), (-0.59135, 1.33295),
    (-0.56542, 1.13566), (-0.53960, 0.97970), (-0.51379, 0.85307), (-0.48791, 0.74801),
    (-0.46191, 0.65928), (-0.43573, 0.58321), (-0.40933, 0.51718), (-0.38266, 0.45922),
    (-0.35570, 0.40788), (-0.32840, 0.36203), (-0.30072, 0.32078), (-0.27263, 0.28343),
    (-0.24410, 0.24943), (-0.21509, 0.21831), (-0.18557, 0.18970), (-0.15550, 0.16328),
    (-0.12483, 0.13880), (-0.09354, 0.11603), (-0.06159, 0.09480), (-0.02892, 0.07493),
    (-0.00449, 0.05629), (0.03876, 0.03876),
)
# Three engines cannot pass, hence the -1.
ATTRIBUTES = (
    (-1, 3), (0, 4), (0, 4), (1, 5), (1, 5), (2, 6), (2, 6), (3, 7), (3, 7),
    (4, 8), (4, 8), (5, 9), (5, 9), (6, 10), (6, 10), (7, 11), (8, 9),
)
# fmt: on
Plan = Literal["known_deviation", "unknown_deviation", "attributes"]
PLANS: dict[Plan, tuple[str, Sequence[tuple[float, float]]]] = {
    "known_deviation": ("FA.1", KNOWN_DEVIATION),
    "unknown_deviation": ("FA.2", UNKNOWN_DEVIATION),
    "attributes": ("FA.3", ATTRIBUTES),
}


class Pollutant(Input, frozen=True, kw_only=True):
    name: Name
    limit: Positive
    results: Annotated[list[Positive], Meta(min_length=FEWEST)]  # in the order of testing
    log_deviation: Annotated[float, Meta(ge=1e-4, le=10)] | None = None


class Conformity(Input, frozen=True, kw_only=True):
    plan: Plan
    pollutants: Annotated[list[Pollutant], Meta(min_length=1, max_length=20)]
    last_pass_number: Annotated[int, Meta(ge=8, le=10)] | None = None


@dataclass(frozen=True)
class Step:
    engines: int
    statistic: float | None  # None where the results have no spread to divide by
    pass_number: float
    fail_number: float
    verdict: Verdict


def _decide(plan: Plan, pollutant: Pollutant, engines: int, numbers: tuple[float, float]) -> Step:
    results, (passing, failing) = pollutant.results[:engines], numbers
    logs = [math.log(result / pollutant.limit) for result in results]
    statistic: float | None
    if plan == "known_deviation":  # FA.1.4 and FA.1.5
        statistic = -sum(logs) / need(pollutant.log_deviation, "log_deviation", "this plan uses it")
        passed, failed = statistic > passing, statistic < failing or passing == failing
    elif plan == "attributes":  # FA.3.4 and FA.3.5
        statistic = sum(result >= pollutant.limit for result in results)
        passed, failed = statistic <= passing, statistic >= failing
    else:  # FA.2.4 and FA.2.5
        mean = statistics.fmean(logs)
        spread = math.sqrt(statistics.fmean((log - mean) ** 2 for log in logs))
        statistic = mean / spread if spread > 1e-12 else None
        # With no spread the ratio is infinite, on the side of the limit that the results are on.
        ratio = statistic if statistic is not None else mean and math.copysign(math.inf, mean)
        passed, failed = ratio <= passing, ratio >= failing
    verdict = Verdict.PASS if passed else Verdict.FAIL if failed else Verdict.UNJUDGED
    return Step(engines, statistic, passing, failing, verdict)


def _last_attributes_row(pollutant: Pollutant, pass_number: int | None) -> tuple[float, float]:
    """The last row of table FA.3 reads 8 and 9, though 18 engines are rejected only at 11.

    For the two counts in between, the user must confirm the row.
    """
    over = sum(result >= pollutant.limit for result in pollutant.results)
    if pass_number is None and over not in (9, 10):
        return ATTRIBUTES[-1]
    why = f"{over} of 19 engines are over the limit; copy it from the last row of table FA.3"
    pass_number = need(pass_number, "last_pass_number", why)
    return pass_number, pass_number + 1


def steps(test: Conformity, pollutant: Pollutant) -> list[Step]:
    """Engine by engine up to the first decision, which later engines do not change."""
    clause, table = PLANS[test.plan]
    if len(pollutant.results) > (most := FEWEST + len(table) - 1):
        raise BadInput(f"results: {clause} ends at {most} engines, not {len(pollutant.results)}")
    taken = []
    for engines in range(FEWEST, len(pollutant.results) + 1):
        numbers = table[engines - FEWEST]
        if test.plan == "attributes" and engines == most:
            numbers = _last_attributes_row(pollutant, test.last_pass_number)
        taken.append(_decide(test.plan, pollutant, engines, numbers))
        if taken[-1].verdict != Verdict.UNJUDGED:
            break
    return taken


def evaluate(test: Conformity) -> Evaluation:
    sheet, clause = Sheet(STANDARD), PLANS[test.plan][0]
    if len({pollutant.name for pollutant in test.pollutants}) < len(test.pollutants):
        raise BadInput("pollutants: each needs a name of its own")
    last = {}
    for number, pollutant in enumerate(test.pollutants, 1):
        with located(f"pollutant {number}"):
            taken = steps(test, pollutant)
        for key in ("statistic", "pass_number", "fail_number"):
            cells = {step.engines: getattr(step, key) for step in taken}
            sheet.column(f"{pollutant.name} by engines", key, cells, clause)
        last[pollutant.name] = taken[-1]
    sheet.column("decisions", "engines", {n: step.engines for n, step in last.items()}, clause)
    sheet.column("decisions", "verdict", {n: step.verdict for n, step in last.items()}, clause)
    verdicts = {step.verdict for step in last.values()}
    if Verdict.FAIL in verdicts:
        return sheet.finish((Verdict.FAIL, "rejected"))
    if Verdict.UNJUDGED in verdicts:
        return sheet.finish((Verdict.UNJUDGED, "test_another_engine"))
    return sheet.finish((Verdict.PASS, "accepted"))
