import asyncio
from pathlib import Path

import pytest

from hw.instrument import InstrumentError
from hw.sim.lane import SimLane
from hw.sim.settings import sim_settings
from tests.hw.sim.terminal import Terminal, connected, virtual

STOP, STOPPED = "02 78 03 83", bytes.fromhex("06 78 03 7F")


@pytest.mark.parametrize("ptys", [False, True])
@virtual
async def test_a_pulled_cable_takes_its_port_away_until_it_is_back(tmp_path, ptys):
    with SimLane(sim_settings(ports=tmp_path, dyno="direct"), ptys=ptys) as lane:
        url = lane.settings.analyzer.port
        first = await Terminal().open(lane, "analyzer")
        assert await first.ask(STOP) == STOPPED
        lane.cables["analyzer"].pull()
        await asyncio.sleep(0.1)
        assert (len(first.lost), lane.platform.has_port(url)) == (1, False)
        with pytest.raises(OSError):
            await Terminal().open(lane, "analyzer")

        lane.cables["analyzer"].plug()
        second = await Terminal().open(lane, "analyzer")
        assert await second.ask(STOP) == STOPPED
    await asyncio.sleep(0.1)
    assert not lane.platform.has_port(url)


@virtual
async def test_a_port_is_never_made_over_a_file_or_without_a_full_path(tmp_path):
    precious = tmp_path / "obd"
    precious.write_text("precious")
    for ports in (tmp_path, Path("relative")):
        with (
            pytest.raises(InstrumentError, match="cannot make the port"),
            SimLane(sim_settings(ports=ports), ptys=True),
        ):
            pass
    assert precious.read_text() == "precious"
    assert list(tmp_path.iterdir()) == [precious]


@virtual
async def test_a_port_has_one_user_and_one_speed():
    async with connected("analyzer") as (lane, first):
        with pytest.raises(OSError, match="busy"):
            await Terminal().open(lane, "analyzer")
        first.port.close()
        hasty = await Terminal().open(lane, "analyzer", baud=38400)
        assert await hasty.ask(STOP) == b""


@virtual
async def test_a_reply_takes_the_time_of_its_bytes():
    async with connected("analyzer") as (_, mqw):
        assert await mqw.ask("02 60 03 9B", 28 * 10 / 9600) == b""
        await asyncio.sleep(0.01)
        assert len(mqw.received) == 28


@virtual
async def test_noise_garbles_replies_for_as_long_as_it_lasts():
    async with connected("analyzer") as (lane, mqw):
        lane.cables["analyzer"].disturb(0.5)
        assert mqw.received
        assert await mqw.ask(STOP, 0.5) not in (STOPPED, b"")
        assert await mqw.ask(STOP) == STOPPED


@virtual
async def test_an_analyzer_that_is_not_simulated_is_named(monkeypatch):
    monkeypatch.setattr("hw.sim.lane.ANALYZERS", {"nha-503": None})
    with pytest.raises(InstrumentError, match=r"analyzer\.model.*nha-503, not 'mqw-50a'"):
        SimLane(sim_settings())
