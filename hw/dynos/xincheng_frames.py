"""The bytes of the Chengdu Xincheng controller board."""

import re
import struct
from typing import NamedTuple

from hw.frames import sum_byte

FRAME = struct.Struct("<x2s3f2x")
# Its floats can hold any byte, so a frame is known by its length, its letters and its values.
FRAME_PATTERN = re.compile(rb"A(?:II|B[SFPMQ]|E[BS]|J[UD]).{13}C", re.DOTALL)
MAX_SPEED_KMH = 250.0
MAX_FORCE_N = 50_000.0
# There is no checksum, so a larger step than these counts only once several frames agree.
# Two are not enough: most garbled floats are about zero, and so agree with each other.
STEP_KMH = 1.5
STEP_N = 150.0
FRAMES_TO_BELIEVE = 5


class Frame(NamedTuple):
    mode: bytes
    speed_kmh: float
    brake_n: float
    duty_pct: float


def command(letters: bytes, value: float = 0.0) -> bytes:
    body = b"X" + letters + struct.pack("<f", value)
    return body + sum_byte(body) + b"C"


def _is_possible(frame: Frame) -> bool:
    """False for NaN too."""
    return (
        abs(frame.speed_kmh) <= MAX_SPEED_KMH
        and abs(frame.brake_n) <= MAX_FORCE_N
        and -1 <= frame.duty_pct <= 101
    )


def _follows(frame: Frame, before: Frame | None) -> bool:
    return (
        before is not None
        and abs(frame.speed_kmh - before.speed_kmh) <= STEP_KMH
        and abs(frame.brake_n - before.brake_n) <= STEP_N + abs(before.brake_n) / 4
    )


class Stream:
    """Picks the frames out of the board's stream, among noise and its text messages."""

    def __init__(self) -> None:
        self._rest = b""
        self._believed: Frame | None = None
        self._doubted: Frame | None = None
        self._agreeing = 0

    def feed(self, data: bytes) -> tuple[list[tuple[Frame, bytes]], int]:
        """The believable frames that `data` completes, and how many bytes were of no use."""
        data = self._rest + data
        frames = []
        start = 0
        while match := FRAME_PATTERN.search(data, start):
            frame = Frame._make(FRAME.unpack(match[0]))
            if not _is_possible(frame):
                start = match.start() + 1
                continue
            start = match.end()
            self._agreeing = self._agreeing + 1 if _follows(frame, self._doubted) else 1
            if _follows(frame, self._believed) or self._agreeing >= FRAMES_TO_BELIEVE:
                self._believed, self._doubted = frame, None
                frames.append((frame, match[0]))
            else:
                self._doubted = frame
        self._rest = data[max(start, len(data) - FRAME.size + 1) :]
        return frames, len(data) - len(self._rest) - FRAME.size * len(frames)
