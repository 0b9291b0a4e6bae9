"""What the controller's pieces share."""

import asyncio
from dataclasses import dataclass

from hw.rig import Rig
from procedures.programme import Programme
from station.checks.equipment import Equipment
from station.config import Config
from station.lane.ledger import Ledger
from station.lane.situation import Situation


@dataclass(frozen=True)
class Parts:
    config: Config
    programme: Programme
    rig: Rig
    ledger: Ledger
    equipment: Equipment
    situation: Situation
    tasks: asyncio.TaskGroup  # open while the controller runs
