"""A check's earlier results, and the warning that their trend gives."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import takewhile

from procedures.checks.dependence import AFTER_REPAIR, device_of
from procedures.checks.drift import MAX_RESULTS, Crossing, next_crossing
from procedures.checks.names import Check
from procedures.checks.points import Point
from procedures.checks.wording import CHECKS, point_name
from procedures.messages import Message
from station.records.entries import Entry
from station.records.equipment import CheckRecord, Installed, Repair
from station.records.reader import Reader

DAY = timedelta(days=1)
REPAIRS_READ = 20
SET_BY_SPAN = (Check.SPAN, Check.LOW_GAS, Check.FIVE_POINT)


def since_adjustment(reader: Reader, check: Check) -> list[Entry]:
    """The latest passes, newest first. A failure, a span or a repair begins a new trend."""
    entries = reader.newest(CheckRecord, check.value, MAX_RESULTS)
    if len(entries) < 3:
        return []
    adjustments = reader.newest(Installed, device_of(check).value) + [
        entry
        for entry in reader.newest(Repair, None, REPAIRS_READ)
        if check in AFTER_REPAIR[entry.body_as(Repair).part]
    ]
    if check in SET_BY_SPAN:
        adjustments += reader.newest(CheckRecord, Check.SPAN.value)
    since = max((entry.seq for entry in adjustments), default=0)
    return list(takewhile(lambda e: e.seq > since and e.body_as(CheckRecord).passed, entries))


def by_point(entries: Sequence[Entry]) -> list[list[tuple[Entry, Point]]]:
    """For each point of the newest record, its results from the oldest on."""
    series: dict[tuple[str, str, str], list[tuple[Entry, Point]]] = {}
    for entry in entries:
        for point in entry.body_as(CheckRecord).points:
            key = (point.quantity, point.at, point.bound)
            if entry is entries[0] or key in series:
                series.setdefault(key, []).insert(0, (entry, point))
    return list(series.values())


def crossing(results: Sequence[tuple[Entry, Point]], now: datetime) -> Crossing | None:
    """When one point's trend will meet its tolerance, if that is soon."""
    return next_crossing([((entry.at - now) / DAY, point) for entry, point in results])


def drift_warning(check: Check, entries: Sequence[Entry], now: datetime) -> Message | None:
    """Names the point that will cross its tolerance first."""
    soon = [(c, results[-1][1]) for results in by_point(entries) if (c := crossing(results, now))]
    if not soon:
        return None
    first, point = min(soon, key=lambda pair: pair[0])
    at = now + first.in_days * DAY
    return Message(
        "%(check)s: %(point)s is drifting, and will be out of tolerance by about %(date)s.",
        {"check": CHECKS[check], "point": point_name(point), "date": at.date().isoformat()},
    )
