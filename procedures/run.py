"""What the three procedures share: aborts, stalls, low flow, time limits and the result."""

from abc import ABC, abstractmethod

from msgspec.structs import replace

from procedures.limits import limits_for
from procedures.machine import CoursePoint, Guidance, Setup
from procedures.messages import Message
from procedures.mode_clock import ModeClock
from procedures.programme import Programme
from procedures.results import Measure, ModeResult, Reason, Result, Unchecked, Verdict
from procedures.rounding import below
from procedures.samples import Sample

REASONS = {
    Verdict.PASS: Reason.WITHIN_LIMITS,
    Verdict.FAIL: Reason.OVER_LIMIT,
    Verdict.UNJUDGED: Reason.NO_LIMITS,
}


class Void(Exception):
    """A validity rule is broken, so the test is invalid."""

    def __init__(self, reason: Reason, details: dict[str, float] | None = None) -> None:
        self.reason = reason
        self.details = details or {}


class Run(ABC):
    """One test. With `recorded`, the samples carry the clock of the lane that recorded them."""

    course: tuple[CoursePoint, ...] = ()

    def __init__(self, programme: Programme, setup: Setup, *, recorded: bool) -> None:
        self.result: Result | None = None
        self.limits = limits_for(programme, setup.procedure, setup.vehicle)
        self._programme = programme
        self._setup = setup
        self._fuel = programme.fuels[setup.vehicle.fuel]
        self._validity = programme.validity
        self._recorded = recorded
        self._names = programme.mode_names(setup.procedure)
        self._modes: list[ModeResult] = []
        self._clock = self._next_clock()
        self._samples: list[Sample] = []
        self._marks: dict[int, tuple[str, int]] = {}  # by place in `_samples`
        self._unchecked: set[Unchecked] = set()
        self._stalled_s = 0
        self._lead_in_fault: Reason | None = None

    @property
    def guidance(self) -> Guidance:
        if self.result is None:
            return self._guide()
        return Guidance(prompt=Message("The test is over. Release the accelerator."))

    def feed(self, sample: Sample) -> None:
        """The earliest event decides, and later samples are not judged."""
        if self.result is not None:
            return
        self._samples.append(sample)
        if sample.event:
            self._break_off(Verdict.ABORTED, sample.event, {})
            return
        try:
            self._step(sample)
        except Void as void:
            self._break_off(Verdict.INVALID, void.reason, void.details)

    def finish(self) -> Result:
        """The result, now that no more samples will come."""
        reason = self._lead_in_fault or Reason.INCOMPLETE
        return self.result or self._break_off(Verdict.INVALID, reason, {})

    def rows(self) -> list[Sample]:
        """The samples that were judged, each with its place on a mode's clock."""
        marks = (self._marks.get(at, (None, None)) for at in range(len(self._samples)))
        return [
            replace(sample, mode=mode, mode_t_s=second)
            for sample, (mode, second) in zip(self._samples, marks, strict=True)
        ]

    @abstractmethod
    def _step(self, sample: Sample) -> None:
        """Judges one second. Raises `Void`, or calls `_decide` once the test is over."""

    @abstractmethod
    def _guide(self) -> Guidance: ...

    def _tick(self, sample: Sample, *, may_start: bool) -> int:
        """Moves the mode's clock on and returns its second, or 0 while it does not run."""
        clock = self._clock
        if fault := clock.tick(sample, may_start=may_start):
            self._check_engine(sample)  # a stall also leaves the band, and is the truer reason
            raise Void(fault)
        if clock.second:
            self._marks[len(self._samples) - 1] = (clock.name, clock.second)
            self._lead_in_fault = None
        return clock.second

    def _check_engine(self, sample: Sample) -> None:
        """A stall counts once any mode's clock has started."""
        if not self._marks:
            return
        if sample.rpm is None:
            self._unchecked.add(Unchecked.STALL)
        elif below(sample.rpm, self._validity.stall_below_rpm):
            self._stalled_s += 1
            if self._stalled_s >= self._validity.stall_s:
                raise Void(Reason.STALL)
        else:
            self._stalled_s = 0

    def _check_sample_flow(self, sample: Sample) -> None:
        if sample.low_flow and self._marks:
            raise Void(Reason.LOW_FLOW)
        if sample.low_flow:
            self._void_lead_in(Reason.LOW_FLOW)

    def _check_time(
        self, start_within_s: int, finish_within_s: int, no_start: Reason = Reason.NO_START
    ) -> None:
        """Called after a second that did not end the mode."""
        if self._clock.elapsed_s >= finish_within_s:
            raise Void(Reason.TIMEOUT)
        if not self._clock.starts and self._clock.waited_s >= start_within_s:
            self._void_lead_in(no_start)

    def _void_lead_in(self, reason: Reason) -> None:
        """A recorded lead-in is not checked: its fault only says why no mode followed it."""
        if not self._recorded:
            raise Void(reason)
        self._lead_in_fault = self._lead_in_fault or reason

    def _diluted(self, co_pct: float, co2_pct: float) -> bool:
        return below(co_pct + co2_pct, self._validity.co_plus_co2_min_pct)

    def _next_clock(self) -> ModeClock:
        name, *later = self._names[len(self._modes) :]
        return ModeClock(name, later, recorded=self._recorded)

    def _close_mode(
        self,
        verdict: Verdict,
        reason: str,
        window: tuple[int, int] | None,
        results: dict[str, Measure],
        details: dict[str, float],
    ) -> None:
        self._modes.append(
            ModeResult(
                name=self._clock.name,
                verdict=verdict,
                reason=str(reason),
                window=window,
                results=results,
                details=details,
            )
        )

    def _break_off(self, verdict: Verdict, reason: str, details: dict[str, float]) -> Result:
        if self._clock.starts:
            self._close_mode(verdict, reason, None, {}, details)
        return self._decide(verdict, reason)

    def _decide_on_all_modes(self) -> None:
        """Each mode that has limits must pass."""
        verdicts = {mode.verdict for mode in self._modes}
        verdict = next(v for v in (Verdict.FAIL, Verdict.PASS, Verdict.UNJUDGED) if v in verdicts)
        self._decide(verdict, REASONS[verdict])

    def _decide(self, verdict: Verdict, reason: str) -> Result:
        self.result = Result(
            procedure=self._setup.procedure,
            programme=self._programme.id,
            verdict=verdict,
            reason=str(reason),
            modes=tuple(self._modes),
            not_checked=tuple(rule.value for rule in Unchecked if rule in self._unchecked),
        )
        return self.result


def reading(value: float | None) -> float:
    """A reading that the procedure computes with. Without it there can be no verdict."""
    if value is None:
        raise Void(Reason.MISSING_READING)
    return value


def kh_or_void(kh: float | None) -> float:
    if kh is None:
        raise Void(Reason.WEATHER)
    return kh
