"""The Fuli FLV-1000 flow meter, which measures the diluted exhaust of the transient test."""

import asyncio
import struct
from contextlib import suppress

from hw.frames import ACK, fixed_frame, sum_byte
from hw.instrument import Feed, Health
from hw.link import NoReply, SerialLink
from hw.platform import Platform
from hw.readings import FlowReading

BAUD = 9600
POLL_S = 0.2
POLLS_PER_STATUS = 5

READ_STANDARD_FLOW = bytes.fromhex("87 02 77 00")
READ_STATUS = bytes.fromhex("88 02 76 00")
READING = struct.Struct(">3x4hx")
# How this one is summed is not documented, so a fault is believed only when it is told twice.
STATUS_REPLY = fixed_frame(ACK + b"\x88", 7, lambda _: True)

# A flow out of range is no fault of the meter: the reading shows it, and the rules judge it.
PRESSURE_FAULT, TEMPERATURE_FAULT, WARMING = 0x04, 0x08, 0x10
FAULTS = PRESSURE_FAULT | TEMPERATURE_FAULT | WARMING


def _is_reading(frame: bytes) -> bool:
    """The checksum covers the four words only, and is too short to be trusted alone."""
    o2, _, _, flow = READING.unpack(frame)
    return frame[11:] == sum_byte(frame[3:11]) and -5 < o2 / 100 < 30 and -50 < flow / 10 < 400


READING_REPLY = fixed_frame(ACK + b"\x87\x0b", READING.size, _is_reading)


class FlowMeter:
    """A refusal (a lone 15) counts as no answer."""

    def __init__(self, platform: Platform, port: str) -> None:
        self.readings: Feed[FlowReading] = Feed()
        self._link = SerialLink(platform, "flow meter", port, BAUD)

    def health(self) -> Health:
        return self._link.health()

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._link.run())
            await self._poll()

    async def _poll(self) -> None:
        loop = asyncio.get_running_loop()
        due_s = loop.time()
        polls, fault = 0, False
        while True:
            with suppress(NoReply):
                if polls % POLLS_PER_STATUS == 0:
                    fault = await self._tells_of_fault() and await self._tells_of_fault()
                frame = await self._link.poll(READ_STANDARD_FLOW, READING_REPLY)
                o2, _, _, flow = READING.unpack(frame)
                self.readings.publish(FlowReading(loop.time(), flow / 10, o2 / 100, fault))
                polls += 1
            now_s = loop.time()
            due_s = max(due_s + POLL_S, now_s)
            await asyncio.sleep(due_s - now_s)

    async def _tells_of_fault(self) -> bool:
        return bool((await self._link.poll(READ_STATUS, STATUS_REPLY))[3] & FAULTS)
