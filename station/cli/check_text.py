"""What `station check` prints, as text and as JSON."""

from collections.abc import Iterator

import msgspec

from procedures.checks.wording import CHECKS, figures, point_name
from station.checks.api import CheckStatus, EquipmentStatus, RunStep, StepState
from station.checks.survey import CAUSES
from station.records.equipment import CheckRecord
from station.terminal import printable, table

Results = list[tuple[RunStep, CheckRecord | None]]


def due_json(status: EquipmentStatus) -> dict[str, object]:
    checks = [
        {**msgspec.structs.asdict(each), "drift": each.drift and str(each.drift)}
        for each in status.checks
    ]
    return {"checks": checks, "due": status.due, **_locks_json(status)}


def due_text(status: EquipmentStatus) -> str:
    rows = [("CHECK", "STATE", "LAST DONE", "LOCKS")] + [
        (
            each.check,
            _state(each),
            f"{each.done:%Y-%m-%d %H:%M}" if each.done else "",
            ", ".join(each.locks),
        )
        for each in status.checks
    ]
    papers = [status.hold] if status.hold else []
    lines = [str(line) for line in (*papers, *status.lacking)]
    if status.unaccepted:
        lines.append("A supervisor must accept the programme's unverified entries, on the page.")
    return "\n".join([table(rows), "", *lines, *_locks_text(status)])


def results_json(results: Results, status: EquipmentStatus) -> dict[str, object]:
    checks = [
        {
            "check": step.check,
            "state": step.state,
            "seq": step.seq,
            "note": step.note and str(step.note),
            "points": [
                {**msgspec.structs.asdict(point), "passed": point.passed}
                for point in (record.points if record else ())
            ],
            "figures": record.figures if record else {},
        }
        for step, record in results
    ]
    passed = not (status.progress and status.progress.outstanding)
    return {"passed": passed, "checks": checks, **_locks_json(status)}


def results_text(results: Results, status: EquipmentStatus) -> str:
    lines = [] if results else ["No check is due."]
    for step, record in results:
        lines.append(f"{CHECKS[step.check]}: {step.state.replace('_', ' ').upper()}")
        if record:
            rows = [
                ("", point_name(point), *figures(point), "" if point.passed else "FAILS")
                for point in record.points
            ]
            lines.append(table(rows))
        if step.note and step.state is not StepState.PASSED:
            lines.append(f"  {printable(str(step.note))}")
    return "\n".join([*lines, "", *_locks_text(status)])


def _state(status: CheckStatus) -> str:
    if status.due:
        return f"DUE: {CAUSES[status.due]}"
    if status.valid_until:
        return f"valid until {status.valid_until:%Y-%m-%d %H:%M}"
    return {True: "passed", False: "failed", None: "not needed now"}[status.passed]


def _locks_json(status: EquipmentStatus) -> dict[str, object]:
    return {
        "locks": {test.value: [str(why) for why in whys] for test, whys in status.locks.items()},
        "warnings": [str(warning) for warning in status.warnings],
    }


def _locks_text(status: EquipmentStatus) -> Iterator[str]:
    yield from (f"Warning: {warning}" for warning in status.warnings)
    yield f"Locked: {', '.join(status.locks)}." if status.locks else "No test is locked."
