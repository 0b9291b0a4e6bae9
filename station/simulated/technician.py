"""The person who does a simulated lane's checks: connects bottles, hangs weights, reads meters."""

import asyncio
from collections.abc import Iterable
from datetime import timedelta
from typing import Protocol

import msgspec

from hw.sim.bench import Probe
from hw.sim.gas import Bottle
from hw.sim.lane import SimLane
from procedures.checks.names import Check, Grade
from procedures.checks.rules import Blend
from station.api.roles import Role, User
from station.checks.api import (
    Answer,
    EquipmentStatus,
    Question,
    RegisterBottle,
    RegisterVerification,
    StartChecks,
    Task,
)
from station.checks.equipment import Equipment

SERVICE = User("service", Role.SERVICE)

POLL_S = 0.25
READING_PACE_S = 4.0  # in the demo, so that a visitor can read each instruction
TACHOMETER_READINGS = 8
SHELF_LIFE = timedelta(days=365)
VERIFIED_AGO = timedelta(days=10)
OVER_NOMINAL = 1.02  # no bottle is filled to exactly its nominal blend
WITHOUT_GAS_VALVE = ("fla-502",)


class HasEquipment(Protocol):
    @property
    def equipment(self) -> Equipment: ...


async def prove(controller: HasEquipment, lane: SimLane) -> EquipmentStatus:
    """Bring the papers up to date and run all that is due. What fails stays locked."""
    technician = Technician(controller.equipment, lane)
    await technician.register_papers()
    return await technician.check()


class Technician:
    def __init__(self, equipment: Equipment, lane: SimLane) -> None:
        self._equipment = equipment
        self._lane = lane

    async def register_papers(self) -> None:
        """Bottles and verifications, wherever they are missing or have expired."""
        equipment = self._equipment
        status, today = equipment.status(), equipment.today
        for each in status.bottles:
            if each.problem:
                lot, blend = f"SIM-{today:%y%m}-{each.grade.name}", _filled(each.nominal)
                await equipment.handle(
                    RegisterBottle(each.grade, lot, blend, today + SHELF_LIFE), SERVICE
                )
        for device in status.devices:
            if device.problem:
                certificate = f"{device.serial_number}-{today:%Y}"
                await equipment.handle(
                    RegisterVerification(device.device, certificate, today - VERIFIED_AGO), SERVICE
                )

    async def check(self, checks: Iterable[Check] = ()) -> EquipmentStatus:
        """Start checks, or with none named all that are due, and see them through."""
        equipment, wanted = self._equipment, tuple(checks)
        await asyncio.sleep(POLL_S)  # A lane that has just started has yet to hear its analyzer.
        if wanted or equipment.status().due:
            await equipment.handle(StartChecks(wanted), SERVICE)
            await self.attend()
        return equipment.status()

    async def run(self) -> None:
        """Attend to whatever checks someone else starts, until cancelled."""
        while True:
            await self.attend(READING_PACE_S)
            await asyncio.sleep(POLL_S)

    async def attend(self, pace_s: float = 0.0) -> None:
        """Until the checks under way have ended. Each answer comes `pace_s` after its question."""
        if not self._equipment.busy:
            return
        seen: set[int] = set()
        async with asyncio.TaskGroup() as tasks:
            while self._equipment.busy:
                progress = self._equipment.status().progress
                for step in progress.steps if progress else ():
                    if step.question and step.question.number not in seen:
                        seen.add(step.question.number)
                        tasks.create_task(self._answer(step.question, pace_s))
                panel = self._lane.panel
                if panel.is_on("start_lamp") and not panel.is_on("start_pressed"):
                    await asyncio.sleep(POLL_S)  # The button must be seen to be up first.
                    panel.press_start()
                await asyncio.sleep(POLL_S)
        self._tidy_up()

    async def _answer(self, question: Question, pace_s: float) -> None:
        values = await self._do(question)
        await asyncio.sleep(pace_s)
        await self._equipment.handle(Answer(question.number, values), SERVICE)

    async def _do(self, question: Question) -> dict[str, float]:
        lane, bench = self._lane, self._lane.bench
        match question.task:
            case Task.CAP_PROBE:
                bench.probe = Probe.CAPPED
            case Task.UNCAP_PROBE | Task.CLOSE_BOTTLE:
                bench.probe, bench.bottle = Probe.IN_AIR, None
            case Task.OPEN_BOTTLE:
                bench.bottle = self._bottle(question.grade)
                by_probe = lane.settings.analyzer.model in WITHOUT_GAS_VALVE
                bench.probe = Probe.ON_BOTTLE if by_probe else Probe.IN_AIR
            case Task.SPAN_AT_KEYPAD:
                bench.span(self._bottle(question.grade))
            case Task.HANG_WEIGHTS:
                lane.rollers.weights_n = question.fields[0].suggested or 0.0
                return {"force_n": lane.rollers.weights_n}
            case Task.REMOVE_WEIGHTS:
                lane.rollers.weights_n = 0.0
            case Task.READ_WEATHER:
                return {
                    f.quantity: round(getattr(lane.weather, f.quantity), 1) for f in question.fields
                }
            case Task.READ_TACHOMETER:
                return {"speed_kmh": await self._tachometer_kmh()}
            case Task.CONFIRM_WARM:
                await self._until_warm()
        return {}

    async def _until_warm(self) -> None:
        while self._lane.bench.warming and self._equipment.busy:  # noqa: ASYNC110
            await asyncio.sleep(1)

    async def _tachometer_kmh(self) -> float:
        total_kmh = 0.0
        for _ in range(TACHOMETER_READINGS):
            await asyncio.sleep(POLL_S)
            total_kmh += self._lane.rollers.speed_kmh
        return round(total_kmh / TACHOMETER_READINGS, 2)

    def _bottle(self, grade: Grade | None) -> Bottle:
        """It holds what its certificate says."""
        bottles = self._equipment.status().bottles
        blend = next(each.bottle.blend for each in bottles if each.grade is grade and each.bottle)
        return Bottle(**msgspec.structs.asdict(blend))

    def _tidy_up(self) -> None:
        """After checks that were stopped half way."""
        bench = self._lane.bench
        self._lane.rollers.weights_n, bench.bottle = 0.0, None
        if bench.probe in (Probe.CAPPED, Probe.ON_BOTTLE):
            bench.probe = Probe.IN_AIR


def _filled(nominal: Blend) -> Blend:
    return Blend(
        propane_ppm=float(round(nominal.propane_ppm * OVER_NOMINAL)),
        co_pct=round(nominal.co_pct * OVER_NOMINAL, 2),
        co2_pct=round(nominal.co2_pct / OVER_NOMINAL, 2),
        no_ppm=float(round(nominal.no_ppm * OVER_NOMINAL)),
        o2_pct=nominal.o2_pct,
    )
