"""Where the lane is in its sequence, and what it asks of the operator."""

from collections.abc import Callable

from procedures.messages import Message
from station.api.state import Phase, Stage


class Situation:
    def __init__(self, changed: Callable[[], None]) -> None:
        self.step = 0
        self.stage = Stage.READY
        self.phase = Phase.AT_REST
        self.prompt: Message | None = None
        self.changed = changed

    def enter(self, stage: Stage) -> None:
        """Commands that name an earlier step are ignored from here on."""
        self.stage = stage
        self.step += 1
        if self.phase is Phase.AT_REST:
            self.prompt = None
        self.changed()

    def show(self, phase: Phase, prompt: Message | None = None) -> None:
        if (phase, prompt) != (self.phase, self.prompt):
            self.phase, self.prompt = phase, prompt
            self.changed()
