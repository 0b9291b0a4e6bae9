"""Builds inputs from the examples, and reads evaluations."""

import copy
import tomllib
from functools import cache

import msgspec
import pytest

from procedures.messages import BadInput
from station.lab.methods import METHODS, example

GONE = object()


@cache
def _parsed(case):
    return tomllib.loads(example(*case.split("-", 1)))


def edited(case, changes=None):
    """The example `METHOD[-VARIANT]`, with values set or removed by their dotted paths."""
    data = copy.deepcopy(_parsed(case))
    for path, value in (changes or {}).items():
        *steps, last = (int(step) if step.isdigit() else step for step in path.split("."))
        table = data
        for step in steps:
            table = table[step] if isinstance(step, int) else table.setdefault(step, {})
        if value is GONE:
            del table[last]
        else:
            table[last] = copy.deepcopy(value)
    return data


def evaluate(case, changes=None):
    method = METHODS[case.split("-")[0]]
    return method.evaluate(msgspec.convert(edited(case, changes), method.input_type))


def numbers(evaluation):
    """Every figure by its key; a table's cells as `table.row.key`."""
    found = {rule.rule: rule.value for rule in evaluation.validity}
    found |= {key: v.value for key, v in (evaluation.values | evaluation.results).items()}
    for name, table in evaluation.tables.items():
        for key, column in table.items():
            found |= {f"{name}.{row}.{key}": cell for row, cell in column.values.items()}
    return found


def agrees(evaluation, expected, rel=1e-6):
    found = numbers(evaluation)
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=rel)


def broken(evaluation):
    return [rule.rule for rule in evaluation.validity if not rule.passed]


def outcome(evaluation):
    return evaluation.verdict, evaluation.reason


def refusal(case, changes):
    with pytest.raises((BadInput, msgspec.ValidationError)) as caught:
        evaluate(case, changes)
    return str(caught.value)
