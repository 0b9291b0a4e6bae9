"""From the instruments' readings to one sample a second."""

import asyncio
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, Generic, TypeVar

from hw.instrument import Feed
from hw.rig import Rig
from procedures.results import Abort, ProcedureName
from procedures.samples import Sample

Reading = TypeVar("Reading")

HOLD_S = 3
# Finer than any instrument reads. More digits would only make the record larger.
DIGITS = 4

WEATHER = ("ambient_c", "humidity_pct", "pressure_kpa")
GASES = ("hc_ppm", "co_pct", "co2_pct", "o2_pct", "no_ppm")


class Aborted(Exception):
    def __init__(self, code: Abort) -> None:
        super().__init__(code)
        self.code = code


class Channel(Generic[Reading]):
    """One instrument's readings, a second at a time."""

    def __init__(self, feed: Feed[Reading], silence: Abort) -> None:
        self.feed = feed
        self.readings: list[Reading] = []
        self.silent_s = 0
        self._silence = silence
        self._arriving: list[Reading] = []
        self._last = feed.latest

    def receive(self, reading: Reading) -> None:
        self._arriving.append(reading)

    def close_second(self) -> None:
        """After a silent second, the last reading stands in."""
        self.silent_s = 0 if self._arriving else self.silent_s + 1
        if self._arriving:
            self._last = self._arriving[-1]
        if self._last is None or self.silent_s > HOLD_S:
            raise Aborted(self._silence)
        self.readings, self._arriving = self._arriving or [self._last], []

    def mean(self, quantity: str) -> float:
        total: float = sum(getattr(reading, quantity) for reading in self.readings)
        return round(total / len(self.readings), DIGITS)


class Sampler:
    """Engine speed and temperature come from the OBD port if it gives them as the test starts."""

    def __init__(self, rig: Rig, procedure: ProcedureName, ambient_o2_pct: float | None) -> None:
        self._rig = rig
        self._ambient_o2_pct = ambient_o2_pct
        self._gas = Channel(rig.analyzer.readings, Abort.ANALYZER_SILENT)
        self._rollers = self._flow = self._engine = None
        self._coolant_c: float | None = None
        if procedure is not ProcedureName.IDLE:
            self._rollers = Channel(rig.machinery.readings, Abort.DYNO_SILENT)
        if procedure is ProcedureName.TRANSIENT and rig.flow_meter:
            self._flow = Channel(rig.flow_meter.readings, Abort.FLOW_METER_SILENT)
        if rig.obd and obd_rpm(rig) is not None:
            self._engine = Channel(rig.obd.readings, Abort.OBD_ADAPTER)
        channels: tuple[Channel[Any] | None, ...] = (
            self._gas,
            self._rollers,
            self._flow,
            self._engine,
        )
        self._channels = [channel for channel in channels if channel]

    @contextmanager
    def listening(self) -> Iterator[None]:
        with ExitStack() as stack:
            for channel in self._channels:
                receive = self._receive_engine if channel is self._engine else channel.receive
                stack.enter_context(channel.feed.listening(receive))
            yield

    def take(self, t_s: int) -> Sample:
        """The second that has just ended. Raises `Aborted` if the test cannot go on."""
        for channel in self._channels:
            channel.close_second()
        gas, flow = self._gas, self._flow
        means: dict[str, Any] = {name: gas.mean(name) for name in GASES + WEATHER}
        if self._rollers:
            means |= {name: self._rollers.mean(name) for name in ("speed_kmh", "force_n")}
        if flow:
            if any(reading.fault for reading in flow.readings):
                raise Aborted(Abort.FLOW_METER_FAULT)
            means["diluted_flow_std_lps"] = flow.mean("flow_std_lps")
            means["diluted_o2_pct"] = flow.mean("o2_pct")
            means["ambient_o2_pct"] = self._ambient_o2_pct
        wired = self._rig.settings.analyzer
        rpm_source = self._engine or (gas if wired.tachometer else None)
        oil_c = gas.mean("oil_c") if wired.oil_probe else None
        return Sample(
            t_s=t_s,
            rpm=rpm_source.mean("rpm") if rpm_source else None,
            oil_c=oil_c if self._coolant_c is None else self._coolant_c,
            low_flow=any(reading.low_flow for reading in gas.readings),
            held=any(channel.silent_s for channel in self._channels),
            **means,
        )

    def _receive_engine(self, reading: Any) -> None:
        if reading.coolant_c is not None:
            self._coolant_c = reading.coolant_c
        if self._engine and reading.rpm is not None:
            self._engine.receive(reading)


def fresh(feed: Feed[Reading], within_s: float) -> Reading | None:
    """The latest reading, unless it is older than that."""
    reading: Any = feed.latest
    recent = reading and asyncio.get_running_loop().time() - reading.at_s <= within_s
    return feed.latest if recent else None


def obd_rpm(rig: Rig, within_s: float = HOLD_S) -> float | None:
    reading = fresh(rig.obd.readings, within_s) if rig.obd else None
    return reading.rpm if reading else None


def engine_rpm(rig: Rig) -> float | None:
    """From whichever instrument has it, unless that reading is over a second old."""
    if obd_rpm(rig) is not None:
        return obd_rpm(rig, 1.0)
    gas = fresh(rig.analyzer.readings, 1.0) if rig.settings.analyzer.tachometer else None
    return gas.rpm if gas else None
