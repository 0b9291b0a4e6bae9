"""From an ELM327's lines, with headers on, to each ECU's whole messages."""

from collections import defaultdict
from enum import Enum

# Each ECU's messages, by its address. A message begins with the service's number plus 0x40.
Replies = dict[int, list[bytes]]

HEX_DIGITS = frozenset("0123456789ABCDEF")
SINGLE_FRAME, FIRST_FRAME, NEXT_FRAME = 0, 1, 2


class Garbled(ValueError):
    """Part of a reply is missing or damaged, so none of it can be relied on."""


class Layout(Enum):
    """The value is the number of hex digits in a line's header."""

    CAN_11_BIT = 3
    K_LINE = 6  # and J1850: three header bytes, data, a check byte
    CAN_29_BIT = 8


def is_hex(line: str) -> bool:
    return HEX_DIGITS.issuperset(line)


def parse(lines: list[str], layout: Layout) -> Replies:
    """`lines` hold hex digits only."""
    frames: Replies = defaultdict(list)
    for line in lines:
        header, data = line[: layout.value], line[layout.value :]
        if len(data) < 4 or len(data) % 2:
            raise Garbled(line)
        address = int(header if layout is Layout.CAN_11_BIT else header[-2:], 16)
        frames[address].append(bytes.fromhex(data))
    if layout is Layout.K_LINE:
        return {ecu: [frame[:-1] for frame in frames[ecu]] for ecu in sorted(frames)}
    return {ecu: _reassemble(frames[ecu]) for ecu in sorted(frames)}


def _reassemble(frames: list[bytes]) -> list[bytes]:
    """ISO 15765-2: a long message comes as a first frame and numbered further ones."""
    messages = []
    remaining = iter(frames)
    for frame in remaining:
        kind, length = divmod(frame[0], 16)
        if kind == SINGLE_FRAME:
            message = frame[1:]
        elif kind == FIRST_FRAME:
            length, message, number = length * 256 + frame[1], frame[2:], 1
            while len(message) < length:
                further = next(remaining, b"\x00")
                if further[0] != NEXT_FRAME * 16 + number % 16:
                    raise Garbled(further.hex())
                message, number = message + further[1:], number + 1
        else:
            raise Garbled(frame.hex())
        if not 0 < length <= len(message):
            raise Garbled(frame.hex())
        messages.append(message[:length])
    return messages
