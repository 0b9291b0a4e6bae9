"""Is the clock right? A Pi's restarts in the past after a power cut."""

from datetime import datetime, timedelta

from procedures.messages import Message
from station.diagnostics.finding import Finding, Status, Topic
from station.lane.clock import EARLIEST, TOLERANCE_S, WENT_BACKWARDS, TimeSource

MAX_SKEW = timedelta(minutes=5)
LONG_SILENCE = timedelta(days=365)
# A simulated lane's clock runs faster than the real one, so its entries may lie ahead.
SIMULATED_LEAD = timedelta(days=30)

SET_CLOCK = Message(
    "Connect the lane to network time, or have a supervisor set the clock on the touchscreen. "
    "Fit a hardware clock, or renew its battery."
)


def _minute(moment: datetime) -> str:
    return f"{moment.astimezone():%Y-%m-%d %H:%M}"


def check_clock(
    now: datetime,
    *,
    source: TimeSource | None,
    last_entry: datetime | None = None,
    regulator: datetime | None = None,
    doubt: str | None = None,
    vouched: bool = False,
    simulated: bool = False,
) -> Finding:
    """`now` against every witness at hand.

    `doubt` is a running controller's own. If it has none the time is `vouched` for, perhaps by a
    supervisor alone.
    """
    reads = _minute(now)
    if now < EARLIEST:
        unset = Message(
            "The clock is wrong: it reads %(now)s, before this software was made.", {"now": reads}
        )
        return Finding(Topic.CLOCK, Status.FAIL, unset, SET_CLOCK)
    lead = SIMULATED_LEAD if simulated else timedelta(seconds=TOLERANCE_S)
    if last_entry and last_entry - now > lead:
        behind = Message(
            "The clock is wrong: it reads %(now)s, before the last record at %(last)s.",
            {"now": reads, "last": _minute(last_entry)},
        )
        return Finding(Topic.CLOCK, Status.FAIL, behind, SET_CLOCK)
    if regulator and abs(regulator - now) > MAX_SKEW and not simulated:
        apart = Message(
            "The clock is wrong: it reads %(now)s, and the regulator's reads %(theirs)s.",
            {"now": reads, "theirs": _minute(regulator)},
        )
        return Finding(Topic.CLOCK, Status.FAIL, apart, SET_CLOCK)
    if doubt == WENT_BACKWARDS:
        back = Message("The clock went backwards, so records are marked as doubtful.")
        return Finding(Topic.CLOCK, Status.FAIL, back, SET_CLOCK)
    if last_entry and now - last_entry > LONG_SILENCE and source != "network":
        ahead = Message(
            "The clock reads %(now)s, over a year after the last record at %(last)s.",
            {"now": reads, "last": _minute(last_entry)},
        )
        return Finding(Topic.CLOCK, Status.WARNING, ahead, SET_CLOCK)
    if doubt or not (source or vouched):
        adrift = Message(
            "The clock reads %(now)s, but neither network time nor a hardware clock keeps it.",
            {"now": reads},
        )
        return Finding(Topic.CLOCK, Status.WARNING, adrift, SET_CLOCK)
    return Finding(Topic.CLOCK, Status.OK, Message("The clock reads %(now)s.", {"now": reads}))
