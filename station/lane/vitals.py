"""Gathers what service staff may see of the running lane."""

import asyncio
import logging
from collections import deque
from dataclasses import asdict, replace
from typing import Any

from hw.instrument import Feed
from station import __version__
from station.api.state import Stage
from station.api.vitals import Vitals
from station.lane.parts import Parts

LOG_LINES = 200
LOG_FORMAT = "%(asctime)s %(levelname)s %(name)s: %(message)s"
GAS_INSTRUMENTS = ("analyzer", "flow_meter")


class RecentLog(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self.lines: deque[str] = deque(maxlen=LOG_LINES)
        self.setFormatter(logging.Formatter(LOG_FORMAT))

    def emit(self, record: logging.LogRecord) -> None:
        self.lines.append(self.format(record)[:2000])


def gather_vitals(parts: Parts, started_s: float, recent: RecentLog) -> Vitals:
    rig, clock, situation = parts.rig, parts.ledger.clock, parts.situation
    now_s = asyncio.get_running_loop().time()
    hidden = GAS_INSTRUMENTS if situation.stage is Stage.TEST else ()
    feeds: dict[str, Feed[Any] | None] = {
        "dyno": rig.machinery.readings,
        "analyzer": rig.analyzer.readings,
        "flow_meter": rig.flow_meter.readings if rig.flow_meter else None,
        "obd": rig.obd.readings if rig.obd else None,
    }
    readings = {}
    for role, feed in feeds.items():
        if feed and feed.latest and role not in hidden:
            values = asdict(feed.latest)
            readings[role] = {"age_s": round(now_s - values.pop("at_s"), 2), **values}
    health = {role: instrument.health() for role, instrument in rig.instruments.items()}
    return Vitals(
        version=__version__,
        uptime_s=round(now_s - started_s, 1),
        now=clock.now(),
        clock_doubt=clock.doubt,
        stage=situation.stage,
        phase=situation.phase,
        trip=rig.machinery.trip,
        gases_hidden=bool(hidden),
        instruments={
            role: replace(one, frames=()) if role in hidden else one for role, one in health.items()
        },
        readings=readings,
        loop_lateness_ms=rig.machinery.lateness_ms(),
        equipment=parts.equipment.status(),
        log=tuple(recent.lines.copy()),
    )
