"""One series of checks: each instrument works through its own, side by side with the others."""

import asyncio
import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import count

import msgspec

from hw.instrument import InstrumentError
from hw.machinery import Tripped
from hw.rig import Rig
from procedures.checks.dependence import AFTER_FAILURE, BOTTLES, dependants, device_of
from procedures.checks.names import Check, Device, Grade
from procedures.checks.rules import CheckRules
from procedures.checks.wording import CHECKS, QUANTITIES, REMEDIES
from procedures.messages import BadInput, Message
from procedures.programme import Programme
from station.checks import plan
from station.checks.analyzer import AnalyzerChecks
from station.checks.api import Answer, Field, Progress, Question, RunStep, StepState, Task
from station.checks.bench import PATIENCE_S, Bench, Instrument, Measured
from station.checks.dyno import DynoChecks
from station.checks.flow_meter import FlowMeterCheck
from station.checks.keeper import Keeper
from station.checks.listening import NOBODY, Unable
from station.checks.papers import bottle_problem
from station.records.equipment import CheckRecord

log = logging.getLogger(__name__)

INSTRUMENTS: dict[Device, Callable[[Bench], Instrument]] = {
    Device.ANALYZER: AnalyzerChecks,
    Device.DYNO: DynoChecks,
    Device.FLOW_METER: FlowMeterCheck,
}
STOPPED = Message("Stopped before it was done.")
LEFT_STEP_S = 10  # the time left is given in these steps, and never as less while work goes on

# Unique in this process, so that an answer to an earlier series fits no later question.
_question_numbers = count(1)


def record_of(rules: CheckRules, check: Check, measured: Measured) -> CheckRecord:
    return CheckRecord(
        check=check,
        rules=rules.digest(check),
        passed=all(point.passed for point in measured.points),
        points=tuple(measured.points),
        bottles=measured.bottles,
        figures=measured.figures,
    )


@dataclass
class Track:
    """One instrument's checks. It is their `Screen`."""

    steps: list[RunStep]
    changed: Callable[[], None]
    at: int = 0  # the step under way, or the last one
    began_s: float = 0.0
    note: Message | None = None
    urgent: bool = False
    question: Question | None = None
    _answer: asyncio.Future[dict[str, float]] | None = field(default=None, repr=False)

    def say(self, note: Message, *, urgent: bool = False) -> None:
        self.note, self.urgent = note, urgent
        self.changed()

    async def ask(
        self,
        task: Task,
        text: Message,
        *fields: Field,
        grade: Grade | None = None,
        patience_s: float = PATIENCE_S,
    ) -> dict[str, float]:
        number = next(_question_numbers)
        self.question = Question(number=number, task=task, text=text, fields=fields, grade=grade)
        self.note, self._answer = None, asyncio.get_running_loop().create_future()
        self.changed()
        try:
            return await asyncio.wait_for(self._answer, patience_s)
        except TimeoutError:
            raise Unable(NOBODY) from None
        finally:
            self.question = None
            self.changed()

    def answer(self, answer: Answer) -> None:
        question, future = self.question, self._answer
        if question and future and not future.done() and question.number == answer.number:
            future.set_result({each.quantity: _value(each, answer) for each in question.fields})
            self.question = None
            self.changed()

    def mark(self, state: StepState, note: Message | None = None, seq: int | None = None) -> None:
        check = self.steps[self.at].check
        self.steps[self.at] = RunStep(check=check, state=state, note=note, seq=seq)
        self.note = None
        self.changed()

    def give_up(self, why: Message) -> None:
        self.note = None
        for index, step in enumerate(self.steps):
            if step.state in (StepState.WAITING, StepState.RUNNING):
                self.steps[index] = RunStep(check=step.check, state=StepState.NOT_DONE, note=why)
        self.changed()

    def shown(self) -> Iterator[RunStep]:
        for index, step in enumerate(self.steps):
            if index == self.at and (self.note or self.question):
                step = msgspec.structs.replace(
                    step,
                    note=self.note or step.note,
                    urgent=self.urgent and not self.question,
                    finishing=step.state is not StepState.RUNNING and not self.question,
                    question=self.question,
                )
            yield step


class Series:
    def __init__(
        self,
        checks: Sequence[Check],
        *,
        follow_up: bool,
        user: str,
        programme: Programme,
        rig: Rig,
        keeper: Keeper,
        now: Callable[[], datetime],
        changed: Callable[[], None],
        recorded: Callable[[Check], None],
    ) -> None:
        """With `follow_up` a failure is followed by what it makes due, and by one more try."""
        self.running = True
        self._may_retry = set(AFTER_FAILURE) if follow_up else set()
        self._user = user
        self._programme = programme
        self._rules = programme.checks
        self._rig = rig
        self._keeper = keeper
        self._now = now
        self._recorded = recorded
        self._most_left_s = 0
        self._tracks = {
            device: Track(steps, changed)
            for device in Device
            if (steps := [RunStep(check=check) for check in checks if device_of(check) is device])
        }

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            for device, track in self._tracks.items():
                bench = Bench(self._programme, self._rig, self._keeper, track)
                tasks.create_task(self._work(INSTRUMENTS[device](bench), track))

    def end(self) -> None:
        self.running = False
        for track in self._tracks.values():
            track.give_up(STOPPED)

    def answer(self, answer: Answer) -> None:
        for track in self._tracks.values():
            track.answer(answer)

    def progress(self) -> Progress:
        steps = tuple(step for track in self._tracks.values() for step in track.shown())
        left_s = 0
        if self.running:
            left_s = max(plan.side_by_side_s(self._left_s()) // LEFT_STEP_S, 1) * LEFT_STEP_S
        self._most_left_s = max(self._most_left_s, left_s, 1)
        percent = round(100 * (1 - left_s / self._most_left_s))
        return Progress(running=self.running, steps=steps, percent=percent, left_s=left_s)

    def _left_s(self) -> Iterator[tuple[Check, float]]:
        now_s = asyncio.get_running_loop().time()
        for track in self._tracks.values():
            for step in track.steps:
                whole_s = plan.duration_s(self._rules, step.check)
                if step.state is StepState.WAITING:
                    yield step.check, whole_s
                elif step.state is StepState.RUNNING:
                    yield step.check, max(whole_s - (now_s - track.began_s), LEFT_STEP_S)

    async def _work(self, instrument: Instrument, track: Track) -> None:
        try:
            for track.at, step in enumerate(track.steps):  # noqa: B020 - follow-ups join the list
                if obstacle := self._obstacle(step.check):
                    track.mark(StepState.NOT_DONE, obstacle)
                else:
                    await self._do(instrument, track, step.check)
            await instrument.finish()
        except BadInput as error:
            track.give_up(error.message)
        except Tripped:
            track.give_up(Message("The machinery tripped. Clear the cause and acknowledge it."))
        except InstrumentError as error:
            log.warning("A check could not be done: %s", error)
            track.give_up(Message("The instrument could not do it: %(why)s", {"why": str(error)}))
        finally:
            await instrument.release()
        track.note = None

    async def _do(self, instrument: Instrument, track: Track, check: Check) -> None:
        books = self._keeper.books
        track.began_s = asyncio.get_running_loop().time()
        track.mark(StepState.RUNNING)
        before = books.entry(CheckRecord, check)
        measured = await instrument.run(check)
        if books.entry(CheckRecord, check) is before:  # A warm-up may have journaled itself.
            self._keeper.note(record_of(self._rules, check, measured), self._user)
        await self._keeper.flush()
        self._recorded(check)
        entry = books.entry(CheckRecord, check)
        assert entry
        if entry.body_as(CheckRecord).passed:
            track.mark(StepState.PASSED, seq=entry.seq)
        else:
            track.mark(StepState.FAILED, REMEDIES[check], entry.seq)
            if check in self._may_retry:
                self._may_retry.remove(check)
                again = [RunStep(check=each) for each in (*AFTER_FAILURE[check], check)]
                track.steps[track.at + 1 : track.at + 1] = again
        await instrument.after(check)

    def _obstacle(self, check: Check) -> Message | None:
        books, now = self._keeper.books, self._now()
        for need in plan.NEEDS.get(check, ()):
            # A fault of NO alone leaves the other gases worth proving, for the idle test.
            if books.check_standing(self._rules, need, now).locks == dependants(need):
                return Message("%(check)s must pass first.", {"check": CHECKS[need]})
        problems = (bottle_problem(self._rules, books, g, now) for g in BOTTLES.get(check, ()))
        return next(filter(None, problems), None)


def _value(asked: Field, answer: Answer) -> float:
    value = answer.values.get(asked.quantity)
    if value is None or not asked.low <= value <= asked.high:
        name, unit = QUANTITIES[asked.quantity]
        raise BadInput(
            Message(
                "%(quantity)s: enter a number from %(low)s to %(high)s %(unit)s.",
                {
                    "quantity": name,
                    "low": f"{asked.low:g}",
                    "high": f"{asked.high:g}",
                    "unit": unit,
                },
            )
        )
    return value
