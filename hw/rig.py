"""All of a lane's hardware, put together from its settings."""

import asyncio

from hw.analyzers import MODELS
from hw.flow_meter import FlowMeter
from hw.instrument import Instrument, InstrumentError
from hw.machinery import Machinery, make_dyno
from hw.obd.adapter import ObdAdapter
from hw.pins import Pins
from hw.platform import Platform
from hw.settings import RigSettings


class Rig:
    """Making one touches no hardware."""

    def __init__(self, settings: RigSettings, platform: Platform) -> None:
        self.settings = settings
        self._platform = platform
        analyzer, flow_meter, obd = settings.analyzer, settings.flow_meter, settings.obd
        self.machinery = Machinery(settings, platform)
        self.analyzer = MODELS[analyzer.model](platform, analyzer.port, analyzer.pef)
        self.flow_meter = FlowMeter(platform, flow_meter.port) if flow_meter else None
        self.obd = ObdAdapter(platform, obd.port, obd.baud) if obd else None
        by_role: dict[str, Instrument | None] = {
            "dyno": self.machinery,
            "analyzer": self.analyzer,
            "flow_meter": self.flow_meter,
            "obd": self.obd,
        }
        self.instruments = {role: one for role, one in by_role.items() if one}

    def open(self) -> None:
        """Take the hardware, or raise `InstrumentError` naming what is missing.

        `run` does so if nobody has.
        """
        self.check_ports()
        self.machinery.open()

    def check_ports(self) -> None:
        for role, port in self.settings.ports().items():
            if not self._platform.has_port(port):
                raise InstrumentError(
                    f"{role}.port {port} does not exist: plug the adapter in, "
                    "or see `ls /dev/serial/by-id`"
                )

    async def run(self) -> None:
        """Serve every instrument until cancelled. It begins and ends in the safe state."""
        self.open()
        async with asyncio.TaskGroup() as tasks:
            for instrument in self.instruments.values():
                tasks.create_task(instrument.run())


async def safe_state(settings: RigSettings, platform: Platform) -> None:
    """From a cold start, release the brake and stop the motor. The lift stays where it is.

    Whatever fails, the rest is still done before `InstrumentError` is raised.
    """
    failures = []
    try:
        Pins(platform.gpio(), settings.gpio)
    except InstrumentError as error:
        failures.append(str(error))
    try:
        await make_dyno(settings.dyno, platform).release_from_cold()
    except InstrumentError as error:
        failures.append(str(error))
    if failures:
        raise InstrumentError("; ".join(failures))
