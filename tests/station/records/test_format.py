"""Format 1 is frozen. "Changing the format" in docs/records.md says what to do when these fail."""

from pathlib import Path

import msgspec
import pytest
from msgspec import inspect
from msgspec.structs import asdict, replace

from procedures import programme
from procedures.results import Abort, Measure, ModeResult, Reason, Result, Unchecked
from station.records import entries, examiner
from station.records.verify import verify_directory
from tests.station.records.lanes import forge

FROZEN = Path(__file__).with_name("format_1.txt")
# A record holds these codes as plain text.
ENTRY = (entries.Entry, Reason, Abort, Unchecked)


def terms(*types):
    """Each (type, term) that stored text may use: a kind, a code, or a field with its default."""
    found, waiting, seen = set(), list(inspect.multi_type_info(types)), set()
    while waiting:
        node = waiting.pop()
        if isinstance(node, inspect.EnumType):
            found |= {(node.cls.__name__, member.value) for member in node.cls}
        elif isinstance(node, inspect.StructType) and node.cls not in seen:
            seen.add(node.cls)
            own = [*map(spelt, node.fields), *([f"kind:{node.tag}"] if node.tag else [])]
            found |= {(node.cls.__name__, term) for term in own}
            waiting += [field.type for field in node.fields]
        else:
            for name in ("type", "item_type", "key_type", "value_type"):
                waiting += [getattr(node, name)] if hasattr(node, name) else []
            waiting += [*getattr(node, "types", ()), *getattr(node, "item_types", ())]
    return found


def spelt(field):
    if field.required:
        return field.encode_name
    default = field.default_factory() if field.default is msgspec.NODEFAULT else field.default
    return f"{field.encode_name}={msgspec.json.encode(default).decode()}"


def frozen(part):
    lines = (line.split() for line in FROZEN.read_text().splitlines())
    return {(name, term) for of, name, *rest in lines if of == part for term in rest}


@pytest.mark.parametrize(
    ("part", "types", "version"),
    [("entry", ENTRY, entries.FORMAT), ("programme", [programme.ProgrammeFile], programme.FORMAT)],
)
def test_what_is_stored_keeps_its_meaning(part, types, version):
    then, now = frozen(part), terms(*types)
    assert then - now == set(), "stored text relies on these names, codes and defaults"
    assert version > 1 or now - then == set(), "older verifiers do not know these: raise FORMAT"


class LaterMeasure(Measure, frozen=True):
    unit: str = "ppm"


class LaterMode(ModeResult, frozen=True):
    seconds: int = 90


class LaterResult(Result, frozen=True):
    remark: str = "new"


def test_a_release_that_derives_more_still_verifies_older_records(lane, monkeypatch):
    def later(mode):
        results = {name: LaterMeasure(**asdict(one)) for name, one in mode.results.items()}
        results["co2_pct"] = Measure(14.5, None)
        more = replace(mode, results=results, details=mode.details | {"power_kw": 9.0})
        return LaterMode(**asdict(more))

    def judge(*record, today=examiner.judge):
        result = today(*record)
        return LaterResult(**asdict(replace(result, modes=tuple(map(later, result.modes)))))

    monkeypatch.setattr(examiner, "judge", judge)
    assert verify_directory(lane.dir).problems == []


@pytest.mark.parametrize(
    "change",
    [
        lambda mode: mode["results"].pop("no_ppm"),
        lambda mode: mode["results"].update(co2_pct={"value": 1, "limit": None}),
        lambda mode: mode["results"]["hc_ppm"].update(limit=900),
        lambda mode: mode["details"].update(dilution_factor=0.5),
        lambda mode: mode["details"].update(power_kw=9),
        lambda mode: mode.update(window=[1, 10]),
    ],
)
def test_all_that_a_record_says_must_derive(lane, change):
    forge(lane.dir, lane.failed, lambda entry: change(entry["body"]["result"]["modes"][0]))
    [problem] = verify_directory(lane.dir).problems
    assert (problem.seq, problem.fault) == (lane.failed, "wrong_verdict")
