import math
import random
from statistics import NormalDist

import pytest

from procedures.lab.engines.conformity import PLANS, Conformity, Pollutant, steps
from tests.procedures.lab.cases import agrees, evaluate, numbers, outcome, refusal


def sample(plan, results):
    pollutant = {"name": "NOx", "limit": 5, "results": results, "log_deviation": 0.1}
    return {"plan": plan, "pollutants": [pollutant]}


def test_the_known_deviation_statistic():
    expected = math.log(5**4 / (4.71 * 4.88 * 4.62 * 4.55)) / 0.06
    found = evaluate("conformity")
    agrees(found, {"NOx by engines.4.statistic": expected, "decisions.PM.engines": 3})
    assert outcome(found) == ("pass", "accepted")


def test_the_unknown_deviation_statistic_follows_the_recursion_of_fa26():
    results = [4.8, 5.3, 4.9, 5.1, 4.7]
    mean = variance = 0
    for n, result in enumerate(results, 1):
        d = math.log(result / 5)
        mean = (1 - 1 / n) * mean + d / n
        variance = (1 - 1 / n) * variance + (mean - d) ** 2 / (n - 1) if n > 1 else 0
    found = evaluate("conformity", sample("unknown_deviation", results))
    agrees(found, {"NOx by engines.5.statistic": mean / math.sqrt(variance)})


@pytest.mark.parametrize(
    ("plan", "results", "verdict"),
    [
        ("known_deviation", [6, 6, 6], "fail"),
        ("known_deviation", [5, 5, 5], "unjudged"),
        ("known_deviation", [5] * 32, "pass"),
        ("known_deviation", [4, 4, 4, 50], "pass"),  # a decision stands
        ("unknown_deviation", [4, 4, 4], "pass"),
        ("unknown_deviation", [6, 6, 6], "fail"),
        ("unknown_deviation", [5, 5, 5], "unjudged"),
        ("attributes", [4, 4, 4], "unjudged"),
        ("attributes", [4, 4, 4, 4], "pass"),
        ("attributes", [5, 5, 5], "fail"),
    ],
)
def test_decisions(plan, results, verdict):
    assert evaluate("conformity", sample(plan, results)).verdict == verdict


def test_one_rejected_pollutant_rejects_the_series():
    found = evaluate("conformity", {"pollutants.1.results": [0.2, 0.2, 0.2]})
    assert outcome(found) == ("fail", "rejected")


def test_the_doubtful_last_row_is_asked_for_only_where_it_decides():
    nine = [6, 4] * 9 + [4]
    eight = [6, 6, 4, 4] + [6, 4] * 6 + [4, 4, 4]
    assert (
        numbers(evaluate("conformity", sample("attributes", eight)))["decisions.NOx.engines"] == 19
    )
    assert evaluate("conformity", sample("attributes", eight)).verdict == "pass"
    assert "last_pass_number is missing" in refusal("conformity", sample("attributes", nine))
    for number, verdict in ((8, "fail"), (9, "pass")):
        changes = sample("attributes", nine) | {"last_pass_number": number}
        assert evaluate("conformity", changes).verdict == verdict


def test_table_fa1_steps_evenly():
    for n, row in enumerate(PLANS["known_deviation"][1][:-1]):
        assert row == pytest.approx((3.327 - 0.066 * n, -4.724 - 0.066 * n), abs=0.0011)


def accepted_share(plan, defective, lots):
    chance = random.Random(1)
    centre = NormalDist().inv_cdf(defective) * 0.1
    accepted = 0
    for _ in range(lots):
        results = [math.exp(chance.gauss(centre, 0.1)) for _ in range(len(PLANS[plan][1]) + 2)]
        pollutant = Pollutant(name="x", limit=1, results=results, log_deviation=0.1)
        test = Conformity(plan=plan, pollutants=[pollutant], last_pass_number=8)
        accepted += steps(test, pollutant)[-1].verdict == "pass"
    return accepted / lots


@pytest.mark.parametrize(
    ("plan", "defective", "accepted"),
    [
        ("known_deviation", 0.40, 0.95),
        ("known_deviation", 0.65, 0.10),
        ("unknown_deviation", 0.40, 0.95),
        ("unknown_deviation", 0.65, 0.10),
        ("attributes", 0.30, 0.90),
        ("attributes", 0.65, 0.10),
    ],
)
def test_each_plan_runs_the_risks_that_it_states(plan, defective, accepted):
    assert accepted_share(plan, defective, 500) == pytest.approx(accepted, abs=0.05)
