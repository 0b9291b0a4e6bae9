"""Which command may have the lane now, and which piece of the controller does it."""

import asyncio
from collections.abc import Callable
from typing import Protocol

from procedures.messages import BadInput, Message
from station.api import commands
from station.api.roles import Command, User
from station.api.state import Phase, Simulation, Stage
from station.checks import api as checks
from station.lane.end_of_day import EndOfDay
from station.lane.inspections import Inspections
from station.lane.office import Office
from station.lane.parts import Parts
from station.lane.wind_down import WindDown
from station.lane.wording import TRIPS
from station.records.entries import Event

BUSY = Message("The lane is busy. Finish or stop what it is doing first.")
OCCUPIED = Message("A vehicle is still on the rollers. Raise the lift, and let it go first.")


class Simulator(Protocol):
    """What the demo's page may ask of its simulated lane."""

    def describe(self) -> Simulation: ...

    def bring(self, car: str) -> None: ...

    def adjust(self, command: commands.Simulate) -> None: ...


class Dispatcher:
    """An inspection, the checks and the end of the day each have the lane to themselves."""

    def __init__(
        self, parts: Parts, office: Office, simulator: Callable[[], Simulator | None]
    ) -> None:
        self._parts = parts
        self._office = office
        self._simulator = simulator
        self._situation = parts.situation
        self._equipment = parts.equipment
        self._machinery = parts.rig.machinery
        self._wind_down = WindDown(parts.rig, parts.situation, parts.tasks)
        self._end_of_day = EndOfDay(parts, self._wind_down)
        self._turn = asyncio.Lock()  # commands that take the lane go one at a time
        self.inspections = Inspections(parts, self._wind_down)

    def stop(self) -> None:
        self._machinery.set_load(None)
        self.inspections.stop()
        self._equipment.stop()
        self._wind_down.halt_lift()
        self._end_of_day.stop()

    async def handle(self, command: Command, user: User) -> object:
        """Do a command that the office has authorised.

        What lets a vehicle off takes no turn, since whoever has it may be waiting for the disk.
        """
        match command:
            case commands.Acknowledge():
                await self._acknowledge(user.name)
            case commands.RaiseLift():
                self._raise_lift()
            case commands.Simulate():
                self._need_simulator().adjust(command)
            case checks.Answer():
                await self._equipment.handle(command, user)
            case commands.Step() | commands.ChangeTest():
                async with self._turn:
                    await self._step(command, user.name)
            case checks.Starts():
                async with self._turn:
                    await self._for_equipment(command, user)
            case commands.EndDay():
                async with self._turn:
                    self._end_day(user.name)
            case commands.SetClock():
                async with self._turn:
                    self._require_free()
                    await self._office.handle(command, user)
            case _:
                return await self._office.handle(command, user)
        return None

    async def _step(self, command: commands.Step | commands.ChangeTest, user: str) -> None:
        if command.step != self._situation.step:
            return
        if not isinstance(command, commands.Begin):
            await self.inspections.advance(command, user)
            return
        self._require_free()
        case = self.inspections.open_case(command)
        if command.simulated_car is not None:
            self._need_simulator().bring(command.simulated_car)
        self.inspections.begin(case)

    async def _for_equipment(self, command: checks.Starts, user: User) -> None:
        if self._equipment.busy:  # it knows a double tap from a second command
            await self._equipment.handle(command, user)
            return
        self._require_free()
        if isinstance(command, checks.StartChecks):
            self._require_empty()
            self.inspections.require_disk()  # A failure that is not stored would lock nothing.
        await self._equipment.handle(command, user)
        if self._equipment.busy:
            self._wind_down.give_way()

    def _end_day(self, user: str) -> None:
        if self._situation.stage is not Stage.CLOSING:  # else a double tap
            self._require_free()
            self._require_empty()
            self._end_of_day.begin(user)

    def _raise_lift(self) -> None:
        stage, phase = self._situation.stage, self._situation.phase
        if stage in (Stage.TEST, Stage.CLOSING) or self._equipment.busy:
            raise BadInput(BUSY)
        if not self._wind_down.lifting:
            self._wind_down.begin(lift=True, purging=phase is Phase.PURGE)

    async def _acknowledge(self, user: str) -> None:
        trip = self._machinery.trip
        if trip is None:
            return
        self.inspections.trip(trip)  # a test must not outlive a trip that it has yet to see
        if not self._machinery.acknowledge():
            raise BadInput(TRIPS[trip])
        await self._parts.ledger.note(Event("trip_acknowledged", {"cause": trip}), user)

    def _require_free(self) -> None:
        if self._situation.stage is not Stage.READY or self._equipment.busy:
            raise BadInput(BUSY)
        if self.inspections.stuck:  # The journal must have the record before anything changes.
            raise BadInput(self.inspections.stuck)

    def _require_empty(self) -> None:
        """Whatever takes the lane also takes the lift, and a shutdown takes it for the night."""
        machinery = self._machinery
        if machinery.vehicle_present and (machinery.lift_up is False or self._wind_down.lifting):
            raise BadInput(OCCUPIED)

    def _need_simulator(self) -> Simulator:
        if simulator := self._simulator():
            return simulator
        raise BadInput("Only the demo has a simulator to steer.")
