import asyncio

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hw.flow_meter import FlowMeter
from hw.instrument import LinkState
from hw.sim.clock import run_virtual
from tests.hw.scripted import ScriptedLine, hexes, running, splits

READ, STATUS = hexes("87 02 77 00"), hexes("88 02 76 00")
READING = hexes("06 87 0B 07 C1 03 F5 05 48 04 52 63")


def status(bits):
    return bytes([6, 0x88, 6, bits, 0, 0, bits])


def after(seconds, reading=READING, told=None):
    async def main():
        line = ScriptedLine({READ: reading, STATUS: told or status(0)})
        async with running(FlowMeter(line, "/dev/flow")) as meter:
            await asyncio.sleep(seconds)
            return meter.readings.latest, meter.health().state

    return run_virtual(main())


def test_a_reading_split_at_every_byte_behind_noise():
    for pieces in splits(READING):
        reading, _ = after(0.15, (hexes("15 06 87 0B 06"), *pieces))
        assert (reading.flow_std_lps, reading.o2_pct, reading.fault) == (110.6, 19.85, False)


@pytest.mark.parametrize(
    "reply",
    [hexes("15"), READING[:-1] + b"\x64", hexes("06 86 0B 07 C1 03 F5 05 48 04 52 63")],
    ids=["refusal", "bad sum", "actual flow"],
)
def test_what_is_not_a_standard_flow(reply):
    assert after(4, reply) == (None, LinkState.SILENT)


@pytest.mark.parametrize(("bits", "fault"), [(0x01, False), (0x04, True), (0x08, True), (16, True)])
def test_status(bits, fault):
    assert after(0.1, told=status(bits))[0].fault is fault


def test_one_damaged_status_is_no_fault():
    assert not after(0.1, told=[status(0xFF), status(0)])[0].fault


@given(before=st.binary(max_size=60), cut=st.integers(0, 11), trailing=st.binary(max_size=9))
def test_noise_and_a_torn_frame_around_a_reading(before, cut, trailing):
    reading, _ = after(0.15, (before, READING[:cut], READING + trailing))
    assert (reading.flow_std_lps, reading.o2_pct) == (110.6, 19.85)


@given(st.binary(max_size=40), st.binary(max_size=20))
def test_no_reply_stops_the_meter(reply, told):
    reading, _ = after(1, b"\x06\x87\x0b" + reply, b"\x06\x88\x06" + told)
    assert reading is None or (abs(reading.flow_std_lps) < 400 and abs(reading.o2_pct) < 30)
