"""A simulated lane with its checks and no inspections, and a clock that tests may set."""

import asyncio
from contextlib import asynccontextmanager, closing
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from hw.rig import Rig
from hw.sim.lane import SimLane
from hw.sim.settings import sim_settings
from procedures.messages import BadInput
from procedures.programme import DEFAULT
from procedures.results import ProcedureName
from station.api.roles import Role, User
from station.checks.equipment import Equipment
from station.files.programmes import load_programme
from station.lane.clock import LaneClock
from station.lane.ledger import Ledger
from station.records.equipment import CheckRecord
from station.records.journal import Journal
from station.simulated.technician import Technician

MORNING = datetime(2026, 3, 2, 8, 0, tzinfo=UTC)
NOON = MORNING + timedelta(hours=4)
TOMORROW = MORNING + timedelta(hours=25)
SUPERVISOR = User("supervisor", Role.SUPERVISOR)
ALL = {"asm", "transient", "idle"}
LOADED = {"asm", "transient"}
DAILY = ("leak", "low-gas", "weather", "flow-meter", "coast-down")


@dataclass
class Shop:
    sim: SimLane
    rig: Rig
    ledger: Ledger
    equipment: Equipment
    technician: Technician

    def locked(self):
        """The tests that `require` refuses, which must be those that the screens show."""
        refused = set()
        for procedure in self.equipment.status().offered:
            try:
                self.equipment.require(procedure)
            except BadInput:
                refused.add(procedure.value)
        assert refused == set(self.equipment.status().locks)
        return refused

    def refusal(self, procedure="asm"):
        try:
            self.equipment.require(ProcedureName(procedure))
        except BadInput as error:
            return str(error)
        raise AssertionError(f"{procedure} is not locked")

    def due(self):
        return {
            each.check.value: each.due.value for each in self.equipment.status().checks if each.due
        }

    def steps(self):
        return [
            (step.check.value, step.state.value) for step in self.equipment.status().progress.steps
        ]

    def notes(self):
        return " ".join(str(step.note) for step in self.equipment.status().progress.steps)

    def question(self):
        steps = self.equipment.status().progress.steps
        return next((step.question for step in steps if step.question), None)

    def record(self, check):
        return self.ledger.reader.latest(CheckRecord, check).body

    async def do(self, command):
        await self.equipment.handle(command, SUPERVISOR)

    async def move_clock(self, **by):
        self.ledger.clock.set(self.ledger.clock.now() + timedelta(**by))
        await asyncio.sleep(2)

    async def until(self, condition, limit_s=600):
        async with asyncio.timeout(limit_s):
            while not condition():  # noqa: ASYNC110
                await asyncio.sleep(0.1)


@asynccontextmanager
async def shop(
    data_dir,
    at=MORNING,
    *,
    settings=None,
    programme=DEFAULT,
    seed=1,
    simulated=True,
    source="rtc",
    prepare=lambda sim: None,
):
    settings = settings or sim_settings()
    programme = load_programme(programme) if isinstance(programme, str) else programme
    loop = asyncio.get_running_loop()
    epoch_s = at.timestamp() - loop.time()
    with Journal.open(data_dir, simulated=simulated) as journal, SimLane(settings, seed) as sim:
        prepare(sim)
        clock = LaneClock(lambda: epoch_s + loop.time(), lambda: source, journal.reader.last())
        with closing(Ledger(journal, clock)) as ledger:
            rig = Rig(settings, sim.platform)
            equipment = Equipment(programme, rig, ledger, lambda: None)
            async with asyncio.TaskGroup() as tasks:
                running = [tasks.create_task(each.run()) for each in (rig, equipment)]
                await asyncio.sleep(3)
                yield Shop(sim, rig, ledger, equipment, Technician(equipment, sim))
                for task in running:
                    task.cancel()
