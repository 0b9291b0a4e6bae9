"""The literal frames are those of the makers' protocols. None is a capture from an instrument."""

import asyncio
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hw.analyzers import MODELS
from hw.analyzers.analyzer import GasPath, SpanGas
from hw.instrument import InstrumentError, LinkState
from hw.readings import GasReading
from hw.sim.clock import run_virtual
from tests.hw.scripted import ScriptedLine, hexes, running, splits, until

MQW_READ, MQW_STATUS = hexes("02 60 03 9B"), hexes("02 61 03 9A")
MQW = hexes("06 60 1B 05 AA 00 23 00 55 01 A4 00 3C 02 26 03 52 00 FA 07 D0 03 ED 03 F7 03 F5 47")
NHA = hexes("06 00 55 00 23 05 AA 00 3C 01 A4 07 D0 03 52 00 00 00 00 66 A0")
FLA = hexes("06 00 55 01 5E 05 AA 00 3C 01 A4 07 D0 03 52 00 00 00 00 66 DC")
WEATHER = hexes("06 00 FA 03 F5 02 26 20")
READS = {"mqw-50a": (MQW_READ, MQW), "nha-503": (b"\x01", NHA), "fla-502": (b"\x01", FLA)}
EXPECTED = GasReading(0, 85, 0.35, 14.5, 0.6, 420, 2000, 85.0, 25.0, 55.0, 101.3, 1.02, False)


def status(third=0, fourth=0, fifth=0):
    body = bytes([6, 0x61, 0x0A, third, fourth, fifth, 0, 0, 0, 0])
    return body + bytes([-sum(body) % 256])


def line_for(model, more=()):
    return ScriptedLine([READS[model], (MQW_STATUS, status()), (b"\x02", WEATHER), *more])


def on(line, model, act):
    async def main():
        async with running(MODELS[model](line, "/dev/gas", 0.5)) as analyzer:
            return await act(analyzer)

    return run_virtual(main())


async def first_reading(analyzer):
    await until(lambda: analyzer.readings.latest, within_s=1)
    return replace(analyzer.readings.latest, at_s=0)


def expected(model):
    return replace(EXPECTED, own_lambda=1.015) if model == "mqw-50a" else EXPECTED


@pytest.mark.parametrize("model", READS)
def test_a_reading_split_at_every_byte(model):
    request, frame = READS[model]
    for pieces in [frame, *splits(frame)]:
        assert on(line_for(model, [(request, pieces)]), model, first_reading) == expected(model)


@pytest.mark.parametrize("model", READS)
@given(before=st.binary(max_size=60), cut=st.integers(0, 20), after=st.binary(max_size=9))
def test_noise_and_a_torn_frame_around_a_reading(model, before, cut, after):
    request, frame = READS[model]
    line = line_for(model, [(request, (before, frame[:cut], frame + after))])
    assert on(line, model, first_reading) == expected(model)


@pytest.mark.parametrize("model", READS)
def test_no_frame_with_a_flipped_bit_is_believed(model):
    request, frame = READS[model]
    damaged = [
        frame[:at] + bytes([frame[at] ^ 1 << bit]) + frame[at + 1 :]
        for at in range(len(frame))
        for bit in range(8)
    ]
    line = line_for(model, [(request, [*damaged, frame])])

    async def act(analyzer):
        await until(lambda: analyzer.readings.latest, within_s=200, step_s=0.1)

    on(line, model, act)
    assert line.sent.count(request) > len(damaged)


@pytest.mark.parametrize("model", READS)
def test_a_shifted_frame_whose_checksum_happens_to_fit_is_not_believed(model):
    request, frame = READS[model]
    body = frame[:8] + b"\x55" + frame[8:-2]
    torn = body + bytes([(-sum(body) if model == "mqw-50a" else sum(body)) % 256])
    assert on(line_for(model, [(request, [torn, frame])]), model, first_reading) == expected(model)


def test_it_is_read_five_times_a_second():
    async def act(analyzer):
        readings = []
        with analyzer.readings.listening(readings.append):
            await asyncio.sleep(10)
        return len(readings)

    assert on(line_for("mqw-50a"), "mqw-50a", act) == 50


def test_readings_below_zero_are_signed():
    body = MQW[:7] + hexes("FF FD") + MQW[9:-1]
    line = line_for("mqw-50a", [(MQW_READ, body + bytes([-sum(body) % 256]))])
    assert on(line, "mqw-50a", first_reading).hc_ppm == -3


@pytest.mark.parametrize(
    ("model", "path", "asked", "answer"),
    [
        ("mqw-50a", GasPath.PROBE, "02 7B 03 80", "06 7B 03 7C"),
        ("mqw-50a", GasPath.PROBE, "02 7B 03 80", "06 7C 03 7B"),
        ("mqw-50a", GasPath.AMBIENT, "02 7C 03 7F", "06 7B 03 7C"),
        ("mqw-50a", GasPath.BACK_FLUSH, "02 80 03 7B", "06 80 03 77"),
        ("mqw-50a", GasPath.STOP, "02 78 03 83", "06 78 03 7F"),
        ("mqw-50a", GasPath.SPAN_GAS, "02 7E 03 7D", "06 7E 03 79"),
        ("mqw-50a", GasPath.CHECK_GAS, "02 7F 03 7C", "06 7F 03 78"),
        ("fla-502", GasPath.AMBIENT, "03", "06"),
        ("fla-502", GasPath.PROBE, "04", "06"),
        ("nha-503", GasPath.BACK_FLUSH, "05", "06"),
        ("nha-503", GasPath.STOP, "06", "06"),
    ],
)
def test_gas_paths(model, path, asked, answer):
    line = line_for(model, [(hexes(asked), hexes(answer))])
    on(line, model, lambda analyzer: analyzer.select(path))
    assert line.sent.count(hexes(asked)) == 1


def test_the_check_gas_is_shut_before_any_other_path():
    line = line_for("nha-503", [(b"\x04", b"\x06"), (b"\x06", b"\x06")])

    async def act(analyzer):
        await analyzer.select(GasPath.CHECK_GAS)
        await analyzer.select(GasPath.PROBE)

    on(line, "nha-503", act)
    assert b"".join(r for r in line.sent if r not in b"\x01\x02") == hexes("06 20 21 04")


def test_what_a_model_lacks_is_refused():
    with pytest.raises(InstrumentError, match="check_gas"):
        on(line_for("fla-502"), "fla-502", lambda analyzer: analyzer.select(GasPath.CHECK_GAS))
    with pytest.raises(InstrumentError, match="keypad"):
        on(line_for("mqw-50a"), "mqw-50a", lambda one: one.span(SpanGas(3200, 8, 12, 3000)))


def test_mqw_status():
    async def act(analyzer):
        return (await first_reading(analyzer)).low_flow, analyzer.warming

    for third, outcome in ((0x80, (True, False)), (0x01, (False, True))):
        assert on(line_for("mqw-50a", [(MQW_STATUS, status(third))]), "mqw-50a", act) == outcome


@pytest.mark.parametrize(
    ("routine", "asked", "answer", "runs", "end", "good"),
    [
        ("zero", "02 67 03 94", "06 67 03 90", 0x40, status(0, 0, 0x01), True),
        ("zero", "02 67 03 94", "06 67 03 90", 0x40, status(0, 0, 0x04), False),
        ("zero", "02 67 03 94", "06 67 03 90", 0x40, status(0x01), False),
        ("leak_check", "02 66 03 95", "06 66 03 91", 0x10, status(0, 0, 0x04), True),
        ("leak_check", "02 66 03 95", "06 66 03 91", 0x10, status(0, 0, 0x01), False),
    ],
)
def test_mqw_routines_wait_for_their_own_outcome(routine, asked, answer, runs, end, good):
    statuses = [status(), status(), status(runs), b"", status(0, 0x80), end]
    line = line_for("mqw-50a", [(hexes(asked), hexes(answer)), (MQW_STATUS, statuses)])
    assert on(line, "mqw-50a", lambda analyzer: getattr(analyzer, routine)()) is good


@pytest.mark.parametrize(("third", "cause"), [(0, "did not carry it out"), (0x40, "not finish")])
def test_a_zero_that_never_starts_or_never_ends_is_an_error(third, cause):
    script = [(hexes("02 67 03 94"), hexes("06 67 03 90")), (MQW_STATUS, status(third))]
    with pytest.raises(InstrumentError, match=cause):
        on(line_for("mqw-50a", script), "mqw-50a", lambda analyzer: analyzer.zero())


@pytest.mark.parametrize(("routine", "asked"), [("zero", b"\x08"), ("leak_check", b"\x07")])
@pytest.mark.parametrize(("end", "good"), [(b"\x00", True), (b"\x01", False)])
def test_one_byte_routines_are_not_decided_by_noise(routine, asked, end, good):
    line = line_for("fla-502", [(asked, [b"\x05", (b"\x00", b"\x05"), (b"\x01", b"\x05"), end])])
    assert on(line, "fla-502", lambda analyzer: getattr(analyzer, routine)()) is good
    assert line.sent.count(asked) == 4


def test_the_outcome_of_an_abandoned_leak_check_is_not_taken_for_the_next():
    line = line_for("fla-502", [(b"\x07", [b"\x00", b"\x05", b"\x01"])])
    assert not on(line, "fla-502", lambda analyzer: analyzer.leak_check())


def test_nha_low_flow_and_aged_cells():
    body = NHA[:15] + (8888).to_bytes(2) + b"\x02" + NHA[18:20]
    line = line_for("nha-503", [(b"\x01", body + bytes([sum(body) % 256]))])

    async def act(analyzer):
        return (await first_reading(analyzer)).low_flow, analyzer.aged_cells

    assert on(line, "nha-503", act) == (True, ("no",))


def test_pef_is_the_analyzers_own_where_it_has_one():
    script = [(b"\x0d", hexes("01 F1"))]
    assert on(line_for("nha-503", script), "nha-503", lambda one: one.pef()) == 0.497
    assert on(line_for("fla-502", script), "fla-502", lambda one: one.pef()) == 0.5


@pytest.mark.parametrize(("end", "good"), [(b"\x00", True), (b"\x01", False)])
def test_nha_span(end, good):
    values = hexes("0C 80 03 20 04 B0 0B B8 26")
    line = line_for("nha-503", [(b"\x09", b"\x06"), (values, b"\x00"), (b"\x0a", end)])
    assert on(line, "nha-503", lambda one: one.span(SpanGas(3200, 8.0, 12.0, 3000))) is good
    assert line.sent[:3] == [b"\x09", values, b"\x0a"]


def test_a_pulled_cable_is_reported_and_the_gas_path_restored():
    probe = hexes("02 7B 03 80")
    line = line_for("mqw-50a", [(probe, hexes("06 7B 03 7C"))])

    async def act(analyzer):
        await analyzer.select(GasPath.PROBE)
        line.unplug()
        await asyncio.sleep(10)
        assert analyzer.health().state is LinkState.UNPLUGGED
        with pytest.raises(InstrumentError, match="/dev/gas cannot be opened"):
            await analyzer.select(GasPath.PROBE)
        line.plugged = True
        await asyncio.sleep(2)
        return analyzer.health()

    health = on(line, "mqw-50a", act)
    assert (health.state, health.reconnects, line.sent.count(probe)) == (LinkState.OK, 1, 2)
    assert health.frames[-1].startswith(("< 06 6", "> 02 6"))


def test_a_quiet_adapter_is_closed_and_opened_again():
    line = line_for("fla-502")

    async def act(analyzer):
        await first_reading(analyzer)
        script, line.script = line.script, {}
        await until(lambda: analyzer.health().state is LinkState.SILENT, within_s=3)
        await until(lambda: line.opens == 2, within_s=6)
        assert analyzer.health().state is LinkState.SILENT
        line.script = script
        await until(lambda: analyzer.health().state is LinkState.OK, within_s=3)
        return analyzer.health()

    assert on(line, "fla-502", act).timeouts >= 2


def test_an_endless_babble_is_bounded_and_counted():
    line = line_for("fla-502", [(b"\x02", (b"\xff" * 3000,) * 400)])

    async def act(analyzer):
        await asyncio.sleep(1)
        return analyzer.readings.latest, analyzer.health().noise_bytes

    reading, noise_bytes = on(line, "fla-502", act)
    assert reading is None
    assert noise_bytes > 100_000
