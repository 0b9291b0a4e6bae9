"""A test's result as lines for a terminal."""

from procedures import explain
from procedures.labels import label, mode_label, quantity_label, shown, unchecked_label, unit_of
from procedures.limits import exceeds
from procedures.results import ModeResult, Result


def describe(result: Result) -> str:
    lines = [
        f"{result.verdict.upper()} ({result.reason}): {explain.why(result.reason)}",
        f"{label(result.procedure)}, by {result.programme}",
    ]
    for mode in result.modes:
        lines += ["", *_mode_lines(mode)]
    notes = []
    if result.not_checked:
        rules = (str(unchecked_label(rule)).lower() for rule in result.not_checked)
        notes.append(f"Not checked: {', '.join(rules)}.")
    if advice := explain.advice(result.reason):
        notes.append(str(advice))
    return "\n".join([*lines, "", *notes] if notes else lines)


def _mode_lines(mode: ModeResult) -> list[str]:
    window = explain.deciding_window(mode) or ""
    lines = [f"{mode_label(mode.name)}: {mode.verdict}. {window}".rstrip()]
    for key, measure in mode.results.items():
        limit = "no limit" if measure.limit is None else f"limit {shown(key, measure.limit)}"
        mark = "  FAILS" if exceeds(measure) else ""
        lines.append(f"{_figure(key, measure.value)}  {limit}{mark}")
    return lines + [_figure(key, value).rstrip() for key, value in mode.details.items()]


def _figure(key: str, value: float) -> str:
    return f"  {quantity_label(key)!s:<17}{shown(key, value):>8} {unit_of(key):<4}"
