"""The ELM327 adapter, and what an inspection asks a vehicle through it."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TypeVar

from hw.instrument import Feed, Health
from hw.link import NoReply, SerialLink
from hw.obd import services
from hw.obd.replies import Garbled, Layout, is_hex, parse
from hw.platform import Platform
from hw.readings import EngineReading

log = logging.getLogger(__name__)

Decoded = TypeVar("Decoded")

PROTOCOLS = {
    "1": ("SAE J1850 PWM", Layout.K_LINE),
    "2": ("SAE J1850 VPW", Layout.K_LINE),
    "3": ("ISO 9141-2", Layout.K_LINE),
    "4": ("ISO 14230-4 (5 baud init)", Layout.K_LINE),
    "5": ("ISO 14230-4 (fast init)", Layout.K_LINE),
    "6": ("ISO 15765-4 (CAN 11/500)", Layout.CAN_11_BIT),
    "7": ("ISO 15765-4 (CAN 29/500)", Layout.CAN_29_BIT),
    "8": ("ISO 15765-4 (CAN 11/250)", Layout.CAN_11_BIT),
    "9": ("ISO 15765-4 (CAN 29/250)", Layout.CAN_29_BIT),
}
# As the adapter words them, less their spaces.
PROGRESS = ("SEARCHING", "BUSINIT")
NO_ANSWER = ("NODATA", "UNABLETOCONNECT", "CANERROR", "BUSERROR", "BUSINIT:ERROR", "BUSBUSY")

REPLY_S = 5.0
SEARCH_S = 25.0  # trying every protocol takes its time
TRIES = 3
WATCH_S = 0.25
WATCHES_PER_COOLANT = 8
# A test holds an engine speed for only 3 s, so a prompt lost to noise must be given up sooner.
WATCHED, WATCHED_GAP_S = ("0105", "010C"), 0.7


@dataclass(frozen=True, kw_only=True)
class ObdReport:
    adapter_ok: bool = True
    responded: bool
    protocol: str | None = None
    ecu_lamp_on: bool | None = None
    stored_codes: tuple[str, ...] = ()
    pending_codes: tuple[str, ...] = ()
    permanent_codes: tuple[str, ...] = ()
    readiness: dict[str, bool] = field(default_factory=dict)
    lamp_on_km: int | None = None
    vin: str | None = None
    calids: tuple[str, ...] = ()
    cvns: tuple[str, ...] = ()


def _up_to_prompt(data: bytes) -> slice | None:
    """Stopping short of the prompt would leave every later reply one command behind."""
    return slice(0, data.rindex(b">") + 1) if data.rstrip(b"\0\r\n ").endswith(b">") else None


class ObdAdapter:
    def __init__(self, platform: Platform, port: str, baud: int) -> None:
        self.readings: Feed[EngineReading] = Feed()
        self._link = SerialLink(platform, "OBD adapter", port, baud)
        self._layout: Layout | None = None
        self._turn = asyncio.Lock()

    def health(self) -> Health:
        return self._link.health()

    async def run(self) -> None:
        await self._link.run()

    async def inspect(self) -> ObdReport:
        """A vehicle that says nothing fails its inspection, so a doubt is laid on the adapter."""
        async with self._turn:
            try:
                protocol = await self._connect() or await self._connect()
                return await self._report(protocol) if protocol else ObdReport(responded=False)
            except (NoReply, Garbled) as error:
                log.warning("the OBD adapter failed: %s", error)
                return ObdReport(adapter_ok=False, responded=False)
            finally:
                self._link.expect_nothing()  # most are powered by the vehicle

    async def watch_engine(self) -> None:
        """Publish engine speed and coolant temperature until cancelled."""
        loop = asyncio.get_running_loop()
        watches, coolant_c = 0, None
        try:
            while True:
                async with self._turn:
                    try:
                        if self._layout or await self._connect():
                            if watches % WATCHES_PER_COOLANT == 0:
                                coolant = await self._number("0105", 1)
                                coolant_c = None if coolant is None else coolant - 40.0
                            quarters = await self._number("010C", 2)
                            rpm = None if quarters is None else quarters / 4
                            self.readings.publish(EngineReading(loop.time(), rpm, coolant_c))
                            watches += 1
                    except (NoReply, Garbled):
                        self._layout = None
                await asyncio.sleep(WATCH_S if self._layout else REPLY_S)
        finally:
            self._layout = None  # the next vehicle may speak another protocol
            self._link.expect_nothing()

    async def _connect(self) -> str | None:
        """The name of the protocol in which the vehicle answers."""
        self._layout = None
        await self._retrying(self._reset)
        if not await self._retrying(lambda: self._data_lines("0100", SEARCH_S)):
            return None
        name, self._layout = await self._retrying(self._protocol)
        return name

    async def _reset(self) -> None:
        await self._lines("ATZ")
        # No echo, no line feeds, headers on, any protocol. Clones that echo anyway are put up with.
        for setting in ("ATE0", "ATL0", "ATH1", "ATSP0"):
            lines = await self._lines(setting)
            if setting in ("ATH1", "ATSP0") and not any(line.endswith("OK") for line in lines):
                raise Garbled(f"{setting}: {lines}")

    async def _protocol(self) -> tuple[str, Layout]:
        number = "".join(await self._lines("ATDPN")).removeprefix("A")
        if number not in PROTOCOLS:
            raise Garbled(f"protocol {number!r}")
        return PROTOCOLS[number]

    async def _report(self, protocol: str) -> ObdReport:
        statuses = await self._retrying(self._statuses)
        if not statuses:
            return ObdReport(responded=False, protocol=protocol)
        distances = await self._fixed("0121", 2)
        vins = await self._information("0902", lambda data: [services.vin(data) or ""])
        return ObdReport(
            responded=True,
            protocol=protocol,
            ecu_lamp_on=services.lamp_is_on(statuses),
            readiness=services.readiness(statuses),
            lamp_on_km=max(map(int.from_bytes, distances), default=None),
            stored_codes=await self._codes("03"),
            pending_codes=await self._codes("07"),
            permanent_codes=await self._codes("0A"),
            vin=next(filter(None, vins), None),
            calids=await self._information("0904", services.calibration_ids),
            cvns=await self._information("0906", services.verification_numbers),
        )

    async def _statuses(self) -> list[bytes]:
        """Read twice: the verdict hangs on single bits, and the serial line has no checksum."""
        statuses = await self._fixed("0101", 4)
        if statuses != await self._fixed("0101", 4):
            raise Garbled("two readings of PID 01 differ")
        return statuses

    async def _number(self, request: str, length: int) -> int | None:
        """From the first ECU that answers, which is the engine's."""
        return next(map(int.from_bytes, await self._fixed(request, length)), None)

    async def _fixed(self, request: str, length: int) -> list[bytes]:
        def first(payloads: list[bytes]) -> list[bytes]:
            if len(payloads[0]) < length:
                raise Garbled(payloads[0].hex())
            return [payloads[0][:length]]

        return await self._query(request, first)

    async def _codes(self, request: str) -> tuple[str, ...]:
        can = self._layout is not Layout.K_LINE
        codes = await self._query(request, lambda found: services.trouble_codes(found, can=can))
        return tuple(dict.fromkeys(codes))

    async def _information(
        self, request: str, decode: Callable[[bytes], list[str]]
    ) -> tuple[str, ...]:
        """It is only recorded, so a vehicle that garbles it can still be inspected."""
        can = self._layout is not Layout.K_LINE
        with suppress(Garbled):
            return tuple(
                await self._query(
                    request, lambda found: decode(services.vehicle_information(found, can=can))
                )
            )
        return ()

    async def _query(
        self, request: str, decode: Callable[[list[bytes]], list[Decoded]]
    ) -> list[Decoded]:
        """What `decode` makes of each ECU's positive answers, less their service and PID."""
        asked = bytes.fromhex(request)
        head = bytes([asked[0] + 0x40]) + asked[1:]

        async def once() -> list[Decoded]:
            assert self._layout
            decoded = []
            for messages in parse(await self._data_lines(request), self._layout).values():
                if not all(message.startswith((head, b"\x7f")) for message in messages):
                    raise Garbled(f"not an answer to {request}")
                if payloads := [one[len(head) :] for one in messages if one.startswith(head)]:
                    decoded += decode(payloads)
            return decoded

        return await self._retrying(once)

    async def _data_lines(self, request: str, reply_s: float = REPLY_S) -> list[str]:
        """Empty if the vehicle does not answer."""
        lines = [line.replace(".", "") for line in await self._lines(request, reply_s)]
        silent = [line for line in lines if line.endswith(NO_ANSWER)]
        data = [line for line in lines if line not in silent and not line.startswith(PROGRESS)]
        if not all(map(is_hex, data)) or not (data or silent):
            raise Garbled(f"{request}: {lines}")
        return data

    async def _lines(self, request: str, reply_s: float = REPLY_S) -> list[str]:
        gap_s = WATCHED_GAP_S if request in WATCHED else reply_s
        reply = await self._link.ask(
            request.encode() + b"\r", _up_to_prompt, reply_s=reply_s, between_bytes_s=gap_s
        )
        text = reply.translate(None, b" \0>").upper()
        return [line.decode("latin-1") for line in text.split() if line != request.encode()]

    async def _retrying(self, attempt: Callable[[], Awaitable[Decoded]]) -> Decoded:
        for _ in range(TRIES - 1):
            with suppress(Garbled, NoReply):
                return await attempt()
            await asyncio.sleep(WATCH_S)
        return await attempt()
