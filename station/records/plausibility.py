"""Gives the plausibility rules a stored inspection, in the same way on lane and regulator."""

from collections.abc import Iterable

from procedures.plausibility import EarlierVisit, Flag, flags
from station.records.entries import Entry
from station.records.inspection import Inspection

EARLIER_VISITS = 20


def flags_of(entry: Entry, earlier: Iterable[EarlierVisit], replayed: bool) -> tuple[Flag, ...]:
    inspection = entry.body_as(Inspection)
    return flags(
        setup=inspection.setup,
        samples=inspection.samples,
        verdict=inspection.verdict,
        at=entry.at,
        entered_vin=inspection.registration.vin,
        obd_vin=inspection.obd.vin if inspection.obd else None,
        earlier=earlier,
        replayed=replayed,
    )
