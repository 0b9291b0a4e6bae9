"""A mode's clock: run by the procedure, or followed from the lane that recorded a trace."""

from collections.abc import Sequence

from procedures.results import Reason
from procedures.samples import Sample


class ModeClock:
    def __init__(self, name: str, later: Sequence[str], *, recorded: bool) -> None:
        self.name = name
        self.second = 0  # from 1; 0 while the clock does not run
        self.starts = 0
        self.waited_s = 0  # before the first start
        self.elapsed_s = 0  # since the first start, restarts included
        self._later = later
        self._recorded = recorded
        self._restart_due = False

    def tick(self, sample: Sample, *, may_start: bool) -> Reason | None:
        """Moves on by one sample. Returns what is wrong with a recorded clock, if anything."""
        if not self._recorded:
            if self.second or may_start:
                self.second += 1
        elif fault := self._follow(sample):
            return fault
        if self.second == 1:
            self.starts += 1
            self._restart_due = False
        if self.starts:
            self.elapsed_s += 1
        else:
            self.waited_s += 1
        return None

    def restart(self) -> None:
        self.second = 0
        self._restart_due = True

    def _follow(self, sample: Sample) -> Reason | None:
        second = sample.mode_t_s or 0
        if second and sample.mode == self.name:
            if second in (1, self.second + 1):
                self.second = second
                return None
        elif not (second and sample.mode in self._later):
            self.second = 0
            return None
        # The lane's clock ran on past a restart, or the lane left this mode before its end.
        return Reason.MISSED_RESTART if self._restart_due else Reason.INCOMPLETE
