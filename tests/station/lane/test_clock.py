import asyncio
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

from station.lane.clock import LaneClock
from tests.station.lane.scenes import virtual

NOON = datetime(2027, 3, 1, 12, tzinfo=UTC)
HOUR = timedelta(hours=1)


class Host:
    """A system clock that runs with the loop, and can be stepped."""

    def __init__(self, now, source=None):
        self.source = source
        self.step_to(now)

    def step_to(self, now):
        self.epoch_s = now.timestamp() - asyncio.get_running_loop().time()

    def clock(self, last_at=None, last_doubt=None):
        last = last_at and SimpleNamespace(at=last_at, clock_doubt=last_doubt)
        loop = asyncio.get_running_loop()
        return LaneClock(lambda: self.epoch_s + loop.time(), lambda: self.source, last)


@virtual
async def test_a_kept_clock_is_not_doubted():
    clock = Host(NOON, "rtc").clock(NOON - HOUR)
    await asyncio.sleep(90)
    assert (clock.now(), clock.doubt, clock.trusted) == (NOON + timedelta(seconds=90), None, True)


@virtual
async def test_a_clock_that_nothing_has_set_is_doubted_until_the_network_does():
    host = Host(NOON)
    clock = host.clock(NOON - HOUR)
    assert (clock.doubt, clock.trusted) == ("never_set", False)
    host.source = "network"
    assert (clock.doubt, clock.trusted) == (None, True)


@virtual
async def test_1970_is_doubted_whatever_claims_to_keep_it():
    assert Host(datetime(1970, 1, 2, tzinfo=UTC), "rtc").clock().doubt == "never_set"


@virtual
async def test_passing_the_last_entry_again_does_not_end_the_doubt_but_a_sync_does():
    host = Host(NOON - HOUR, "rtc")
    clock = host.clock(NOON)
    assert clock.doubt == "went_backwards"
    await asyncio.sleep(7200)
    assert clock.doubt == "went_backwards"
    host.source = "network"
    assert clock.doubt is None


@virtual
async def test_a_restart_keeps_the_doubt():
    assert Host(NOON, "rtc").clock(NOON - HOUR, "went_backwards").doubt == "went_backwards"


@virtual
async def test_a_step_back_while_running_is_noticed_even_with_network_time():
    host = Host(NOON, "network")
    clock = host.clock()
    assert clock.doubt is None
    host.step_to(NOON - timedelta(seconds=4))
    assert clock.doubt is None
    host.step_to(NOON - HOUR)
    assert clock.doubt == "went_backwards"


@virtual
async def test_a_correction_runs_on_until_the_system_clock_is_stepped():
    host = Host(NOON - 5 * HOUR)
    clock = host.clock(NOON - HOUR)
    clock.set(NOON)
    await asyncio.sleep(3600)
    assert (clock.now(), clock.doubt) == (NOON + HOUR, None)
    host.source = "network"
    host.step_to(NOON + 2 * HOUR)
    assert (clock.now(), clock.doubt) == (NOON + 2 * HOUR, None)
