"""A vehicle's control units, and their answers to the OBD services of SAE J1979."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple
from zlib import crc32

ENGINE, GEARBOX = 0, 1
# Catalyst, evaporative system, oxygen sensor and its heater.
MONITORS = 0b0110_0101


class Bus(IntEnum):
    """By the ELM327's protocol number."""

    ISO_9141 = 3
    KWP_FAST = 5
    CAN_11 = 6
    CAN_29 = 7

    @property
    def is_can(self) -> bool:
        return self >= Bus.CAN_11


@dataclass(frozen=True, kw_only=True)
class Diagnostics:
    vin: str
    bus: Bus = Bus.CAN_11
    gearbox_ecu: bool = False
    lamp_on: bool = False
    lamp_on_km: int = 0
    ready: bool = True  # False: the codes were cleared lately, and four monitors have not yet run
    stored: tuple[str, ...] = ()
    pending: tuple[str, ...] = ()
    permanent: tuple[str, ...] = ()

    def calid(self, unit: int) -> str:
        return f"{('ECM', 'TCM')[unit]}-{self.vin[3:8]}-01"

    def cvn(self, unit: int) -> bytes:
        return crc32(self.calid(unit).encode()).to_bytes(4)


class Running(NamedTuple):
    rpm: float
    coolant_c: float
    speed_kmh: float


def answers(car: Diagnostics, now: Running, request: bytes) -> list[tuple[int, bytes]]:
    """Each message that the request draws, with the unit that sends it."""
    units = (ENGINE, GEARBOX) if car.gearbox_ecu else (ENGINE,)
    return [(unit, message) for unit in units for message in _messages(car, now, unit, request)]


def _messages(car: Diagnostics, now: Running, unit: int, request: bytes) -> list[bytes]:
    service, pids = request[0], request[1:]
    head = bytes([service | 0x40])
    codes = {0x03: car.stored, 0x07: car.pending, 0x0A: car.permanent}
    if service == 0x01 and (len(pids) == 1 or car.bus.is_can):
        data = _with_directory(_live_data(car, now, unit))
        found = b"".join(bytes([pid]) + data[pid] for pid in pids if pid in data)
        return [head + found] if found else []
    if service in codes and not pids and (car.bus.is_can or service != 0x0A):
        return _code_messages(head, codes[service] if unit == ENGINE else (), car.bus)
    if service == 0x09 and len(pids) == 1:
        return _identity_messages(head + pids, car, unit)
    return []


def _live_data(car: Diagnostics, now: Running, unit: int) -> dict[int, bytes]:
    speed = bytes([min(255, round(now.speed_kmh))])
    if unit == GEARBOX:
        return {0x01: bytes([0, 0x04, 0, 0]), 0x0D: speed}
    return {
        0x01: bytes(
            [car.lamp_on << 7 | len(car.stored), 0x07, MONITORS, 0 if car.ready else MONITORS]
        ),
        0x05: bytes([round(now.coolant_c) + 40]),
        0x0C: round(now.rpm * 4).to_bytes(2),
        0x0D: speed,
        0x21: car.lamp_on_km.to_bytes(2),
    }


def _with_directory(data: dict[int, bytes]) -> dict[int, bytes]:
    """Adds PIDs 00 and 20, whose bits say which of the next 32 exist."""
    for base in (0x20, 0x00):
        if bits := sum(1 << base + 32 - pid for pid in data if base < pid <= base + 32):
            data[base] = bits.to_bytes(4)
    return data


def _code_messages(head: bytes, codes: tuple[str, ...], bus: Bus) -> list[bytes]:
    packed = b"".join(("PCBU".index(c[0]) << 14 | int(c[1:], 16)).to_bytes(2) for c in codes)
    if bus.is_can:
        return [head + bytes([len(codes)]) + packed]
    return [head + packed[at : at + 6].ljust(6, b"\0") for at in range(0, len(packed) or 1, 6)]


def _identity_messages(head: bytes, car: Diagnostics, unit: int) -> list[bytes]:
    items = {0x04: car.calid(unit).encode().ljust(16, b"\0"), 0x06: car.cvn(unit)}
    if unit == ENGINE:
        items[0x02] = car.vin.encode()
    pid = head[1]
    item = _with_directory(items).get(pid)
    if item is None:
        return []
    if car.bus.is_can:
        return [head + (b"\x01" if pid else b"") + item]
    # The K-line numbers its messages of four bytes, and pads the first.
    item = item.rjust(-(-len(item) // 4) * 4, b"\0")
    return [head + bytes([at // 4 + 1]) + item[at : at + 4] for at in range(0, len(item), 4)]
