"""A pin's rising edges, counted and stamped by the kernel (the GPIO character device, v2).

The `RPi.GPIO` API cannot do this job: it gives no stamps, and calls Python for every edge.
"""

import fcntl
import os
import struct
from contextlib import suppress

# struct gpio_v2_line_request and struct gpio_v2_line_event of <linux/gpio.h>.
REQUEST = struct.Struct("=I252x32sQ264xII20xi")
EVENT = struct.Struct("=Q12xI24x")
GET_LINE_IOCTL = 0xC250B407
INPUT, EDGE_RISING, PULL_UP = 1 << 2, 1 << 4, 1 << 8
QUEUED_EVENTS = 1024


def request_line(chip: int, pin: int) -> int:
    """A descriptor from which the pin's events can be read."""
    request = bytearray(
        REQUEST.pack(pin, b"station", INPUT | EDGE_RISING | PULL_UP, 1, QUEUED_EVENTS, 0)
    )
    device = os.open(f"/dev/gpiochip{chip}", os.O_RDWR)
    try:
        fcntl.ioctl(device, GET_LINE_IOCTL, request)
    finally:
        os.close(device)
    return int(REQUEST.unpack(request)[-1])


class KernelEdges:
    """The stamps are on the monotonic clock, as the event loop's time is."""

    def __init__(self, line: int) -> None:
        self._line = line
        self._latest = (0, 0.0)
        os.set_blocking(line, False)

    def read(self) -> tuple[int, float]:
        with suppress(BlockingIOError):
            events = os.read(self._line, EVENT.size * QUEUED_EVENTS)
            # Events are numbered, so the count is right even if the queue has overflowed.
            stamp_ns, count = EVENT.unpack(events[-EVENT.size :])
            self._latest = (count, stamp_ns / 1e9)
        return self._latest

    def close(self) -> None:
        os.close(self._line)
