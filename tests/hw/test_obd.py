"""Replies as an ELM327 prints them with headers on, worked out from ISO 15765 and SAE J1979."""

import asyncio
from dataclasses import asdict

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hw.instrument import LinkState
from hw.obd.adapter import ObdAdapter, ObdReport
from hw.sim.clock import run_virtual
from procedures.findings import ObdFindings
from tests.hw.scripted import ScriptedLine, running, until

ADAPTER = {"ATZ": "\r\rELM327 v1.5", "ATE0": "OK", "ATL0": "OK", "ATH1": "OK", "ATSP0": "OK"}
CAN = {
    "0100": "SEARCHING...\r7E8 06 41 00 BE 3F A8 13\r7E9 06 41 00 80 00 00 01",
    "ATDPN": "A6",
    "0101": "7E9 06 41 01 00 04 00 00\r7E8 06 41 01 83 07 65 04",
    "0105": "7E8 03 41 05 82",
    "010C": "7E9 04 41 0C 00 00\r7E8 04 41 0C 1A F8 AA AA AA",
    "0121": "7E8 04 41 21 01 2C",
    "03": "7E8 10 08 43 03 04 20 01 71\r7E9 04 43 01 C1 00\r7E8 21 03 00 00 00 00 00 00",
    "07": "7E8 02 47 00\r7E9 02 47 00",
    "0A": "7E8 03 7F 0A 11",
    "0902": "7E8 10 14 49 02 01 4C 53 56\r7E8 21 41 42 34 31 38 35 45\r7E8 22 32 31 32 33 34 35 36",
    "0904": "7E8 03 7F 09 78\r7E8 10 13 49 04 01 43 41 4C\r7E8 21 2D 31 00 00 00 00 00\r"
    "7E8 22 00 00 00 00 00 00 00",
    "0906": "7E8 07 49 06 01 17 91 BC 82",
}
CAN_REPORT = ObdReport(
    responded=True,
    protocol="ISO 15765-4 (CAN 11/500)",
    ecu_lamp_on=True,
    stored_codes=("P0420", "P0171", "P0300", "U0100"),
    readiness={
        "misfire": True,
        "fuel_system": True,
        "components": True,
        "catalyst": True,
        "evaporative_system": False,
        "oxygen_sensor": True,
        "oxygen_sensor_heater": True,
    },
    lamp_on_km=300,
    vin="LSVAB4185E2123456",
    calids=("CAL-1",),
    cvns=("1791BC82",),
)


def k_line(*messages):
    frames = [bytes.fromhex("48 6B 10" + message) for message in messages]
    return "\r".join((frame + bytes([sum(frame) % 256])).hex(" ").upper() for frame in frames)


K_LINE = {
    "0100": "BUS INIT: ...OK\r" + k_line("41 00 BE 1F B8 10"),
    "ATDPN": "A3",
    "0101": k_line("41 01 04 22 01 01"),
    "03": k_line("43 01 33 41 23 92 34", "43 04 20 00 00 00 00"),
    "07": k_line("47 00 00 00 00 00 00"),
    "0902": k_line(
        "49 02 01 00 00 00 4C",
        "49 02 02 53 56 41 42",
        "49 02 03 34 31 38 35",
        "49 02 04 45 32 31 32",
        "49 02 05 33 34 35 36",
    ),
    "0906": k_line("49 06 01 17 91 BC 82", "49 06 02 00 00 16 E0"),
}
REQUESTS = [*CAN]


def line_for(car, dress=lambda request, reply: f"{reply}\r\r>"):
    def said(request, reply):
        if isinstance(reply, list):
            return [said(request, one) for one in reply]
        data = b"" if reply is None else dress(request, reply).encode("latin-1")
        return tuple(data[at : at + 16] for at in range(0, len(data), 16))

    replies = dict.fromkeys(REQUESTS, "NO DATA") | ADAPTER | car
    return ScriptedLine({f"{asked}\r".encode(): said(asked, replies[asked]) for asked in replies})


def inspect(line):
    async def main():
        async with running(ObdAdapter(line, "/dev/obd", 38400)) as obd:
            report = await obd.inspect()
            assert obd.health().state is LinkState.OK
            return report

    return run_virtual(main())


def test_a_can_car_with_two_ecus_and_nothing_is_cleared():
    line = line_for(CAN)
    assert inspect(line) == CAN_REPORT
    assert b"04\r" not in line.sent


def test_the_report_fits_the_findings():
    assert set(asdict(CAN_REPORT)) == set(ObdFindings.__struct_fields__) - {"lamp"}


@pytest.mark.parametrize(
    "dress",
    [
        lambda request, reply: f"{request}\r{reply}\r\r>",
        lambda request, reply: reply.replace("\r", " \r\n") + "\r\n\r\n> ",
        lambda request, reply: "\0" + reply.replace(" ", "").lower() + "\r>",
    ],
    ids=["echo", "line feeds", "no spaces"],
)
def test_clones(dress):
    assert inspect(line_for(CAN, dress)) == CAN_REPORT


def test_29_bit_headers():
    car = {k: v.replace("7E8", "18 DA F1 10").replace("7E9", "18 DA F1 18") for k, v in CAN.items()}
    report = inspect(line_for(car | {"ATDPN": "7"}))
    assert asdict(report) == asdict(CAN_REPORT) | {"protocol": "ISO 15765-4 (CAN 29/500)"}


def test_a_k_line_car():
    assert inspect(line_for(K_LINE)) == ObdReport(
        responded=True,
        protocol="ISO 9141-2",
        ecu_lamp_on=False,
        stored_codes=("P0133", "C0123", "B1234", "P0420"),
        readiness={"fuel_system": False, "catalyst": False},
        vin="LSVAB4185E2123456",
        cvns=("1791BC82", "000016E0"),
    )


@pytest.mark.parametrize(
    "reply", ["SEARCHING...\rUNABLE TO CONNECT", "NO DATA", "BUS INIT: ...ERROR", "CAN ERROR"]
)
def test_a_vehicle_that_does_not_answer(reply):
    assert inspect(line_for({"0100": reply})) == ObdReport(responded=False)


def test_a_vehicle_gets_a_second_chance():
    assert inspect(line_for(CAN | {"0100": ["UNABLE TO CONNECT", CAN["0100"]]})) == CAN_REPORT


@pytest.mark.parametrize(
    "fault",
    [{"ATZ": None}, {"ATH1": "?"}, {"0100": "LV RESET"}, {"0101": None}, {"03": "BUFFER FULL"}],
    ids=str,
)
def test_a_faulty_adapter_is_not_laid_on_the_vehicle(fault):
    assert inspect(line_for(CAN | fault)) == ObdReport(adapter_ok=False, responded=False)


@pytest.mark.parametrize(
    "damaged",
    [
        "7E8 10 08 43 03 04 20 01 71",
        "7E8 10 08 43 03 04 20 01 71\r7E8 22 03 00 00 00 00 00 00",
        "7E8 04 43 03 04 20",
        "7E8 06 41 01 83 07 65 04",
        "7E8 04 43 01 \xfe4 20",
    ],
)
def test_a_damaged_reply_is_asked_for_again(damaged):
    assert inspect(line_for(CAN | {"03": [damaged, CAN["03"]]})) == CAN_REPORT


@pytest.mark.parametrize("once", ["NO DATA", CAN["0101"].replace("83", "03")])
def test_one_odd_status_decides_nothing(once):
    assert inspect(line_for(CAN | {"0101": [once, CAN["0101"]]})) == CAN_REPORT


def test_a_garbled_vin_does_not_stop_the_inspection():
    report = inspect(line_for(K_LINE | {"0902": k_line("49 02 02 53 56 41 42")}))
    assert (report.responded, report.vin) == (True, None)


@settings(max_examples=150)
@given(
    car=st.sampled_from([CAN, K_LINE]),
    data=st.data(),
    text=st.text("0123456789ABCDEF \r>?\xff", max_size=6),
)
def test_any_damage_ends_in_a_report(car, data, text):
    request = data.draw(st.sampled_from(sorted(car)))
    start = data.draw(st.integers(0, len(car[request])))
    end = data.draw(st.integers(start, len(car[request])))
    report = inspect(line_for(car | {request: car[request][:start] + text + car[request][end:]}))
    assert report.adapter_ok or not report.responded
    assert all(len(code) == 5 for code in report.stored_codes)


def test_watching_the_engine():
    async def main():
        async with running(ObdAdapter(line_for(CAN), "/dev/obd", 38400)) as obd:
            watch = asyncio.create_task(obd.watch_engine())
            await until(lambda: obd.readings.latest)
            watch.cancel()
            return obd.readings.latest

    reading = run_virtual(main())
    assert (reading.rpm, reading.coolant_c) == (1726, 90)
