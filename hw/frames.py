"""Checksums, and the search for a frame among noise."""

from collections.abc import Callable

from hw.link import Framer

ACK = b"\x06"


def sum_byte(data: bytes) -> bytes:
    return bytes([sum(data) & 0xFF])


def negated_sum_byte(data: bytes) -> bytes:
    """The byte that makes `data` add up to zero."""
    return bytes([-sum(data) & 0xFF])


def fixed_frame(head: bytes, length: int, is_sound: Callable[[bytes], bool]) -> Framer:
    """A frame of `length` bytes that starts with `head`. Noise may hold `head` too."""

    def find(data: bytes) -> slice | None:
        start = data.find(head)
        while 0 <= start <= len(data) - length:
            if is_sound(data[start : start + length]):
                return slice(start, start + length)
            start = data.find(head, start + 1)
        return None

    return find
