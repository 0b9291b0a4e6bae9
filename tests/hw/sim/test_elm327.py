"""The adapter's text, against the layouts in the ELM327's data sheet."""

import asyncio
from contextlib import asynccontextmanager
from dataclasses import replace

import pytest

from hw.sim.cars import CARS
from hw.sim.ecu import Bus, Diagnostics
from tests.hw.sim.terminal import connected, virtual

VIN = "1D4GP00R55B123456"


@asynccontextmanager
async def adapter(*setup, **ecu):
    async with connected("obd") as (lane, terminal):
        lane.arrive(replace(CARS["clean"], obd=Diagnostics(vin=VIN, **ecu)))

        async def say(command):
            await terminal.ask(command.encode() + b"\r", 0)
            while not terminal.received.endswith(b">"):  # noqa: ASYNC110
                await asyncio.sleep(0.05)
            return [line.strip() for line in terminal.received[:-1].decode().split("\r") if line]

        for command in setup:
            await say(command)
        say.lane, say.terminal = lane, terminal
        yield say


@virtual
async def test_it_echoes_until_told_not_to_and_a_clone_for_ever():
    async with adapter() as say:
        assert await say("at z") == ["at z", "ELM327 v1.5"]
        assert await say("ATE0") == ["ATE0", "OK"]
        assert await say("ATXYZ") == ["?"]
        say.lane.obd.clone = True
        assert await say("ATL0") == ["ATL0", "OK"]


@virtual
async def test_it_searches_once_and_then_names_the_bus():
    async with adapter("ATE0", bus=Bus.KWP_FAST) as say:
        assert await say("ATDPN") == ["A0"]
        assert await say("0100") == ["SEARCHING...", "41 00 88 18 00 01"]  # 01 05 0C 0D 20
        assert await say("0120") == ["41 20 80 00 00 00"]
        assert await say("ATDPN") == ["A5"]
        assert await say("0111") == await say("F0") == ["NO DATA"]


@virtual
async def test_the_wrong_bus_or_no_vehicle_cannot_be_reached():
    async with adapter("ATE0", "ATSP3") as say:
        assert await say("0100") == ["UNABLE TO CONNECT"]
        await say("ATSP0")
        say.lane.leave()
        assert await say("0100") == ["SEARCHING...", "UNABLE TO CONNECT"]


@virtual
async def test_a_command_sent_before_the_prompt_stops_the_last():
    async with adapter("ATE0") as say:
        assert await say.terminal.ask(b"0100\rX", 5) == b"SEARCHING...\rSTOPPED\r\r>"


@pytest.mark.parametrize(
    ("bus", "headers", "lines"),
    [
        (
            Bus.CAN_11,
            0,
            ["014", "0: 49 02 01 31 44 34", "1: 47 50 30 30 52 35 35", "2: 42 31 32 33 34 35 36"],
        ),
        (
            Bus.CAN_11,
            1,
            [
                "7E8 10 14 49 02 01 31 44 34",
                "7E8 21 47 50 30 30 52 35 35",
                "7E8 22 42 31 32 33 34 35 36",
            ],
        ),
        (
            Bus.ISO_9141,
            0,
            [
                "49 02 01 00 00 00 31",
                "49 02 02 44 34 47 50",
                "49 02 03 30 30 52 35",
                "49 02 04 35 42 31 32",
                "49 02 05 33 34 35 36",
            ],
        ),
    ],
)
@virtual
async def test_the_vin(bus, headers, lines):
    async with adapter("ATE0", f"ATH{headers}", "0100", bus=bus) as say:
        assert await say("0902") == lines


@pytest.mark.parametrize(
    ("bus", "line"),
    [
        (Bus.CAN_11, "7E8 06 43 02 01 33 C1 00"),
        (Bus.CAN_29, "18 DA F1 10 06 43 02 01 33 C1 00"),
        (Bus.ISO_9141, "48 6B 10 43 01 33 C1 00 00 00 FB"),
        (Bus.KWP_FAST, "87 F1 10 43 01 33 C1 00 00 00 C0"),
    ],
)
@virtual
async def test_stored_codes_on_each_bus(bus, line):
    async with adapter("ATE0", "ATH1", "0100", bus=bus, stored=("P0133", "U0100")) as say:
        assert await say("03") == [line]


@virtual
async def test_two_units_answer_and_their_frames_take_turns():
    async with adapter("ATE0", "ATH1", "ATS0", "0100", gearbox_ecu=True, lamp_on=True) as say:
        assert await say("0101") == ["7E806410180076500", "7E906410100040000"]
        heads = [line[:5] for line in await say("0904")]
        assert heads == ["7E810", "7E910", "7E821", "7E921", "7E822", "7E922"]


@virtual
async def test_it_notes_an_attempt_to_clear_the_codes():
    async with adapter("ATE0", "0100") as say:
        assert not say.lane.obd.codes_cleared
        assert (await say("04"), say.lane.obd.codes_cleared) == (["44"], True)
