import asyncio
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hw.dynos.dyno import Brake, Lift, Orders
from hw.dynos.xincheng import Xincheng
from hw.dynos.xincheng_frames import Stream, command
from hw.instrument import InstrumentError
from hw.settings import XinchengSettings
from hw.sim.clock import run_virtual
from tests.hw.scripted import ScriptedLine, hexes, running, splits

FRAME = hexes("41 42 53 CD CC CC 41 CD AC 54 44 00 00 A0 41 00 43")
RELEASE = hexes("58 42 51 00 00 00 00 EB 43")
START_FORCE = hexes("58 42 46 00 00 00 00 E0 43")
SETTINGS = XinchengSettings(port="/dev/dyno", serial_number="1", max_mass_kg=3500, inertia_kg=911)


def frame(mode=b"II", speed_kmh=25.0, force_n=0.0, duty_pct=0.0):
    return b"A" + mode + struct.pack("<3f", speed_kmh, force_n, duty_pct) + b"\0C"


def values(*pieces):
    stream = Stream()
    stream.feed(FRAME * 5)
    frames = [one for piece in pieces for one, _ in stream.feed(piece)[0]]
    return [(round(one.speed_kmh, 3), round(one.brake_n, 3)) for one in frames]


@pytest.mark.parametrize(
    ("letters", "value", "sent"),
    [
        (b"SF", 1000.5, "58 53 46 00 20 7A 44 CF 43"),
        (b"SP", 10.1, "58 53 50 9A 99 21 41 90 43"),
        (b"BF", 0, "58 42 46 00 00 00 00 E0 43"),
        (b"BQ", 0, "58 42 51 00 00 00 00 EB 43"),
        (b"JU", 0, "58 4A 55 00 00 00 00 F7 43"),
        (b"JD", 0, "58 4A 44 00 00 00 00 E6 43"),
    ],
)
def test_commands(letters, value, sent):
    assert command(letters, value) == hexes(sent)


def test_a_frame_split_at_every_byte():
    for pieces in splits(FRAME):
        assert values(*pieces, *pieces) == [(25.6, 850.7)] * 2


def test_text_messages_between_frames():
    assert values(b"DABS ALARM C", FRAME, b"DAII0123456789abcC", FRAME) == [(25.6, 850.7)] * 2


@given(st.lists(st.tuples(st.binary(max_size=40), st.integers(0, 16)), min_size=1, max_size=9))
def test_noise_and_torn_frames_never_give_a_wild_reading(bursts):
    pieces = [noise + FRAME[:cut] + FRAME * 3 for noise, cut in bursts]
    found = values(FRAME * 2, *pieces)
    assert found.count((25.6, 850.7)) >= 2 * len(bursts)
    assert all(abs(speed - 25.6) <= 1.5 and abs(force - 850.7) < 400 for speed, force in found)


def test_no_flipped_bit_gives_a_reading_that_would_trip():
    for at in range(len(FRAME)):
        for bit in range(8):
            damaged = FRAME[:at] + bytes([FRAME[at] ^ 1 << bit]) + FRAME[at + 1 :]
            found = values(FRAME * 2, damaged, FRAME)
            assert found[-1] == (25.6, 850.7)
            assert all(abs(v - 25.6) <= 1.5 and abs(f - 850.7) < 400 for v, f in found)


@pytest.mark.parametrize("wild", [float("nan"), float("inf"), 1e9])
def test_impossible_values_are_noise(wild):
    assert values(frame(speed_kmh=wild) * 9, frame(force_n=wild) * 9) == []


def test_a_real_jump_is_believed_at_the_fifth_frame():
    assert values(frame(speed_kmh=0) * 4, FRAME, frame(speed_kmh=0) * 5) == [(25.6, 850.7), (0, 0)]


def drive(*stages):
    """Each stage is seconds, orders and the board's frame. Gives the commands with their times."""

    async def main():
        loop, line, sent, powered = asyncio.get_running_loop(), ScriptedLine(), [], []
        async with running(Xincheng(SETTINGS, line)) as dyno:
            for seconds, orders, streamed in stages:
                for _ in range(round(seconds * 100)):
                    await asyncio.sleep(0.01)
                    line.say(streamed)
                    dyno.drive(loop.time(), orders)
                    sent += [(loop.time(), one) for one in line.sent]
                    line.sent.clear()
                powered.append(dyno.wants_power)
            return sent, powered, dyno.disobeys

    return run_virtual(main())


LOAD = Orders(Brake.FORCE, 1000.5)


def test_it_begins_with_a_release_and_a_motor_stop():
    sent, _, _ = drive((0.1, Orders(), frame(b"BF")))
    assert [one for _, one in sent] == [RELEASE, command(b"ES")]


def test_the_start_follows_the_set_point_by_100_ms_and_power_follows_the_start():
    sent, powered, disobeys = drive(
        (0.1, Orders(), frame()), (0.2, LOAD, frame()), (3, LOAD, frame(b"BF", force_n=1000))
    )
    first_s = {one: at_s for at_s, one in reversed(sent)}
    assert first_s[START_FORCE] - first_s[hexes("58 53 46 00 20 7A 44 CF 43")] >= 0.1 - 1e-9
    assert [one for _, one in sent].count(START_FORCE) == 1
    assert (powered, disobeys) == ([False, False, True], False)


def test_constant_power_is_the_boards_own_mode():
    sent, _, _ = drive((0.1, Orders(), frame(speed_kmh=36)), (0.2, Orders(Brake.POWER, 1010), b""))
    assert {hexes("58 53 50 9A 99 21 41 90 43"), command(b"BP")} <= {one for _, one in sent}


def test_a_release_is_repeated_until_the_stream_shows_it():
    sent, _, _ = drive((1.0, Orders(), frame(b"BF")))
    assert [one for _, one in sent].count(RELEASE) == 4


@pytest.mark.parametrize("stuck_in", [b"II", b"BF"])
def test_a_deaf_board_gets_no_power(stuck_in):
    _, powered, disobeys = drive((1, Orders(), frame(stuck_in)), (3, LOAD, frame(stuck_in)))
    assert (powered, disobeys) == ([False, False], True)


def test_full_duty_with_no_force_is_a_dead_load_cell():
    assert drive((0.1, Orders(), frame()), (1.5, LOAD, frame(b"BF", duty_pct=100)))[2]


def test_a_lift_command_is_repeated_only_while_it_is_ordered():
    sent, _, _ = drive((1, Orders(lift=Lift.DOWN), frame()), (2, Orders(), frame()))
    assert [one[1:3] for _, one in sent if one[1:2] == b"J"] == [b"JD"] * 4


def test_a_release_from_cold_must_be_confirmed():
    line = ScriptedLine({RELEASE: [frame(b"BF") * 5, frame()]})
    run_virtual(Xincheng(SETTINGS, line).release_from_cold())
    assert line.sent == [RELEASE, command(b"ES")] * 2
    with pytest.raises(InstrumentError, match="/dev/dyno has not confirmed"):
        run_virtual(Xincheng(SETTINGS, ScriptedLine({RELEASE: frame(b"BF")})).release_from_cold())
