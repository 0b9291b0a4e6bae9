"""What the messages of SAE J1979's services mean."""

from hw.obd.replies import Garbled

# By bit, in PID 01's byte B and in its bytes C and D.
CONTINUOUS_MONITORS = ("misfire", "fuel_system", "components")
SPARK_MONITORS = (
    "catalyst",
    "heated_catalyst",
    "evaporative_system",
    "secondary_air",
    "particulate_filter",
    "oxygen_sensor",
    "oxygen_sensor_heater",
    "egr",
)
CALID_BYTES, CVN_BYTES, VIN_CHARACTERS = 16, 4, 17


def lamp_is_on(statuses: list[bytes]) -> bool:
    """From each ECU's four bytes of PID 01."""
    return any(status[0] & 0x80 for status in statuses)


def readiness(statuses: list[bytes]) -> dict[str, bool]:
    """Each supported monitor, and whether every ECU that has it has completed it."""
    complete: dict[str, bool] = {}
    for _, b, c, d in statuses:
        for names, supported, incomplete in (
            (CONTINUOUS_MONITORS, b, b >> 4),
            (SPARK_MONITORS, c, d),
        ):
            for bit, name in enumerate(names):
                if supported >> bit & 1:
                    complete[name] = complete.get(name, True) and not incomplete >> bit & 1
    return complete


def trouble_codes(payloads: list[bytes], *, can: bool) -> list[str]:
    """On CAN a count comes first. On the K-line each message is padded to three codes."""
    codes = []
    for payload in payloads:
        pairs = payload[len(payload) % 2 :] if can else payload
        if len(pairs) % 2 or (can and len(payload) % 2 and len(pairs) < 2 * payload[0]):
            raise Garbled(payload.hex())
        words = [int.from_bytes(pairs[at : at + 2]) for at in range(0, len(pairs), 2)]
        codes += [f"{'PCBU'[word >> 14]}{word & 0x3FFF:04X}" for word in words if word]
    return codes


def vehicle_information(payloads: list[bytes], *, can: bool) -> bytes:
    """Service 09. CAN has a count of items first; the K-line numbers its four-byte pieces."""
    if can:
        return b"".join(payload[1:] for payload in payloads)
    pieces = sorted(set(payloads))
    if [piece[:1] for piece in pieces] != [bytes([n % 256]) for n in range(1, len(pieces) + 1)]:
        raise Garbled(b"".join(pieces).hex())
    return b"".join(piece[1:] for piece in pieces)


def vin(information: bytes) -> str | None:
    text = _printable(information)
    return text if len(text) == VIN_CHARACTERS and text.isalnum() else None


def calibration_ids(information: bytes) -> list[str]:
    return [text for item in _items(information, CALID_BYTES) if (text := _printable(item))]


def verification_numbers(information: bytes) -> list[str]:
    return [item.hex().upper() for item in _items(information, CVN_BYTES)]


def _items(information: bytes, size: int) -> list[bytes]:
    return [information[at : at + size] for at in range(0, len(information), size)]


def _printable(data: bytes) -> str:
    return bytes(byte for byte in data if 0x20 <= byte < 0x7F).decode().strip()
