"""The machine that a config describes. A real lane never falls back to the simulator."""

from hw.pi.platform import PiPlatform
from hw.platform import Platform
from station.config import Config


def platform_of(config: Config) -> Platform:
    if config.simulator is None:
        return PiPlatform()
    from station.simulated.remote import RemotePlatform

    return RemotePlatform(config.simulator.socket)
