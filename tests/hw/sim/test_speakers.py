"""Each instrument's bytes, against the frames in its maker's manual."""

import asyncio
from struct import unpack

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from hw.sim.bench import Inlet, Probe
from hw.sim.clock import run_virtual
from hw.sim.gas import Bottle, Gas
from tests.hw.sim.terminal import connected, keep_relay_closed, virtual

MQW_READING = "06601B 05AA 0023 0055 01A4 003C 0226 0352 00FA 07D0 03ED 03F7 03F5 47"


def show_example(lane):
    lane.bench.tamper = lambda _: Gas(85, 0.35, 14.5, 0.6, 420)
    lane.bench.rpm, lane.bench.oil_c, lane.bench.inlet = 2000, 85.0, Inlet.PROBE


@virtual
async def test_mqw_reading():
    async with connected("analyzer") as (lane, mqw):
        show_example(lane)
        assert await mqw.ask("02 60 03 9B") == bytes.fromhex(MQW_READING)


@virtual
async def test_mqw_takes_a_request_in_pieces_after_noise_and_ignores_a_bad_sum():
    async with connected("analyzer") as (lane, mqw):
        assert await mqw.ask("02 80 03 7C FF 02 02 80") == b""
        assert await mqw.ask("03 7B") == bytes.fromhex("06 80 03 77")
        assert lane.bench.inlet is Inlet.BACK_FLUSH


@virtual
async def test_mqw_status():
    async with connected("analyzer") as (lane, mqw):

        async def status():
            frame = await mqw.ask("02 61 03 9A")
            assert (len(frame), sum(frame) % 256) == (11, 0)
            return frame[3:6].hex(" ")

        assert await status() == "00 00 00"
        await mqw.ask("02 67 03 94")
        assert await status() == "40 80 00"
        await mqw.ask("02 66 03 95")
        assert await status() == "10 80 00"
        await asyncio.sleep(11)
        assert await status() == "00 00 01"  # the probe was not capped
        lane.bench.blocked = True
        lane.bench.switch_on()
        await mqw.ask("02 7B 03 80")
        assert await status() == "81 00 01"


@pytest.mark.parametrize(("model", "co"), [("nha-503", "0023"), ("fla-502", "015E")])
@virtual
async def test_nha_and_fla_differ_in_the_scale_of_co(model, co):
    async with connected("analyzer", analyzer=model) as (lane, analyzer):
        show_example(lane)
        frame = await analyzer.ask("01")
        assert frame[:18] == bytes.fromhex(f"06 0055 {co} 05AA 003C 01A4 07D0 0352 0000 00")
        assert int.from_bytes(frame[18:20]) == approx(101.5, abs=0.5)
        assert frame[20:] == bytes([sum(frame[:20]) % 256])
        assert await analyzer.ask("02") == bytes.fromhex("06 00FA 03F5 0226 20")
        lane.bench.blocked = True
        assert int.from_bytes((await analyzer.ask("01"))[15:17]) == 8888


@virtual
async def test_nha_routines_are_polled():
    async with connected("analyzer", analyzer="nha-503") as (lane, nha):
        for command, probe, outcome in (
            ("08", Probe.IN_AIR, 0),
            ("07", Probe.IN_AIR, 1),
            ("07", Probe.CAPPED, 0),
        ):
            lane.bench.probe = probe
            assert await nha.ask(command) == await nha.ask(command, 16) == b"\x05"
            assert await nha.ask(command) == bytes([outcome])


@virtual
async def test_nha_span_and_pef():
    async with connected("analyzer", analyzer="nha-503") as (lane, nha):
        assert await nha.ask("0D") == (500).to_bytes(2)
        lane.bench.cells["co_pct"].gain = 0.9
        lane.bench.bottle = Bottle(propane_ppm=3200, co_pct=8, co2_pct=12, no_ppm=3000)
        assert await nha.ask("09") == b"\x06"
        assert await nha.ask("0C80 0320 04B0 0BB8 26") == b"\x00"
        assert await nha.ask("0A") == b"\x01"  # no gas yet
        await nha.ask("20", 5)
        assert await nha.ask("0A") == b"\x00"
        assert lane.bench.read().co_pct == approx(8)


@virtual
async def test_fla_has_no_gas_valve_span_or_pef():
    async with connected("analyzer", analyzer="fla-502") as (_, fla):
        assert await fla.ask("0D 20 09 0A") == b""


@virtual
async def test_flow_meter():
    async with connected("flow_meter") as (lane, meter):
        standard, actual = await meter.ask("87 02 77 00"), await meter.ask("86 02 78 00")
        assert (standard[:3], actual[:3]) == (b"\x06\x87\x0b", b"\x06\x86\x0b")
        assert standard[11:] == bytes([sum(standard[3:11]) % 256])
        o2, kpa, celsius, flow = unpack(">4h", standard[3:11])
        assert (o2, celsius, flow) == (2090, 250, approx(1200, rel=0.02))
        by_gas_law = flow * 298.15 / 273.15 * 1013.25 / kpa
        assert int.from_bytes(actual[9:11]) == approx(by_gas_law, rel=0.005)
        assert await meter.ask("89 02 75 00") == b"\x15"

        lane.flow_meter.open_share, lane.flow_meter.warming = 0.5, True
        await asyncio.sleep(1)
        status = await meter.ask("88 02 76 00")
        assert (len(status), status[3]) == (7, 0x11)


SET_1000_N, START_FORCE = "58 5346 00207A44 CF 43", "58 4246 00000000 E0 43"
SET_10_KW, START_POWER = "58 5350 9A992141 90 43", "58 4250 00000000 EA 43"
RELEASE = "58 4251 00000000 EB 43"


def last_frame(board):
    return unpack("<c2sfffBc", board.received[-17:])


@virtual
async def test_xincheng_settles_a_force_in_two_to_three_seconds_and_holds_it_for_ever():
    async with connected("dyno") as (lane, board):
        lane.rollers.hold(25.6)
        await board.ask(SET_1000_N, 0.1)
        assert last_frame(board)[1] == b"II"
        await board.ask(START_FORCE, 0)
        await keep_relay_closed(lane, 1.8)
        assert lane.rollers.brake_n < 980
        await keep_relay_closed(lane, 1.2)
        assert lane.rollers.brake_n == approx(1000.5, rel=0.02)
        head, mode, speed_kmh, force_n, _, _, tail = last_frame(board)
        assert (head, mode, tail) == (b"A", b"BF", b"C")
        assert (speed_kmh, force_n) == (approx(25.6, abs=0.1), approx(1000, abs=25))

        board.port.close()
        await keep_relay_closed(lane, 30)
        assert lane.rollers.brake_n == approx(1000.5, rel=0.01)


@virtual
async def test_xincheng_holds_a_power_until_it_is_released():
    async with connected("dyno") as (lane, board):
        lane.rollers.hold(36)
        await board.ask(SET_10_KW, 0.1)
        await board.ask(START_POWER, 0)
        await keep_relay_closed(lane, 5)
        assert lane.rollers.brake_n == approx(1010, rel=0.01)
        await board.ask(RELEASE, 0)
        await keep_relay_closed(lane, 1)
        assert (last_frame(board)[1], lane.rollers.brake_n) == (b"II", approx(0, abs=1))


@virtual
async def test_xincheng_holds_a_speed_against_a_push():
    async with connected("dyno") as (lane, board):
        lane.rollers.set_traction(1200)
        await board.ask("58 5353 00002042 60 43", 0.1)  # 40 km/h
        await board.ask("58 4253 00000000 ED 43", 0)
        await keep_relay_closed(lane, 25)
        assert lane.rollers.speed_kmh == approx(40, abs=0.1)


@virtual
async def test_xincheng_tares_its_load_cell():
    async with connected("dyno") as (lane, board):
        lane.rollers.weights_n = 200
        await board.ask("58 535A 00000000 05 43", 0.2)
        assert last_frame(board)[3] == approx(0, abs=12)


@virtual
async def test_xincheng_misses_a_setting_that_its_start_follows_at_once():
    async with connected("dyno") as (lane, board):
        lane.rollers.hold(25)
        await board.ask(SET_1000_N + START_FORCE, 0)
        await keep_relay_closed(lane, 3)
        assert lane.rollers.brake_n == 0


@virtual
async def test_xincheng_works_the_lift_and_says_so_between_frames():
    async with connected("dyno") as (lane, board):
        said = await board.ask("58 4A44 00000000 E6 43", 3)
        assert (lane.lift.position, b"CDLIFT DOWNCA" in b"C" + said) == (0, True)
        await board.ask("58 4A55 00000000 F7 43", 1)
        assert lane.lift.rising


@pytest.mark.parametrize(
    ("role", "analyzer", "request_", "answer"),
    [
        ("analyzer", "mqw-50a", b"\x02\x60\x03\x9b", b"\x06\x60\x1b"),
        ("analyzer", "nha-503", b"\x02", b"\x06\x00\xfa"),
        ("flow_meter", "mqw-50a", b"\x87\x02\x77\x00", b"\x06\x87\x0b"),
        ("dyno", "mqw-50a", bytes.fromhex(RELEASE), b"AII"),
        ("obd", "mqw-50a", b"ATI\r", b"ELM327"),
    ],
)
@given(noise=st.lists(st.binary(max_size=30), max_size=4))
def test_no_bytes_upset_an_instrument(role, analyzer, request_, answer, noise):
    async def talk():
        async with connected(role, analyzer=analyzer) as (_, instrument):
            for chunk in noise:
                await instrument.ask(chunk, 0.01)
            await instrument.ask(b"?" * 9 + b"\r", 1)  # ends whatever the noise began
            return await instrument.ask(request_, 0.2)

    assert answer in run_virtual(talk())
