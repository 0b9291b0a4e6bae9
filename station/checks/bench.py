"""What a guided check works with: the instruments, the rules, the books and a person."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

from hw.rig import Rig
from procedures.checks.names import Check, Grade
from procedures.checks.points import Point
from procedures.checks.rules import CheckRules
from procedures.messages import Message
from procedures.programme import Programme
from station.checks.api import Field, Task
from station.checks.keeper import Keeper

PATIENCE_S = 900.0  # for a person, before the lane gives up and makes itself safe


class Screen(Protocol):
    """One instrument's share of the touchscreen."""

    def say(self, note: Message, *, urgent: bool = False) -> None:
        """What is going on. An `urgent` note asks for something at the lane itself."""

    async def ask(
        self,
        task: Task,
        text: Message,
        *fields: Field,
        grade: Grade | None = None,
        patience_s: float = PATIENCE_S,
    ) -> dict[str, float]:
        """Returns each field's value once the task is done. Raises `Unable` if nobody comes."""


@dataclass(frozen=True)
class Bench:
    programme: Programme
    rig: Rig
    keeper: Keeper
    screen: Screen

    @property
    def rules(self) -> CheckRules:
        return self.programme.checks


@dataclass(frozen=True)
class Measured:
    points: Sequence[Point]
    bottles: tuple[int, ...] = ()
    figures: dict[str, float] = field(default_factory=dict)


class Instrument(ABC):
    """The checks of one instrument, for the length of one series."""

    @abstractmethod
    async def run(self, check: Check) -> Measured: ...

    async def after(self, check: Check) -> None:  # noqa: B027
        """What is left to do of a check once its result is in the books."""

    async def finish(self) -> None:  # noqa: B027
        """Make ready for vehicles after the last check."""

    async def release(self) -> None:  # noqa: B027
        """Leave the instrument safe, however the series ended. It asks nobody."""
