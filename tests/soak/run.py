"""What the parts of the soak share: a log with running totals, and an early end."""

import signal
import time
from collections import Counter

from station.records.verify import verify_directory


class Run:
    def __init__(self, part):
        self.totals = Counter()
        self.stopping = False
        self._part = part
        self._began_s = time.monotonic()

    def stop_at_signal(self):
        """The part then ends after the vehicle in hand, and checks what it has done."""
        signal.signal(signal.SIGTERM, lambda *_: setattr(self, "stopping", True))

    @property
    def elapsed_s(self):
        return time.monotonic() - self._began_s

    def say(self, *parts):
        print(f"{self._part} {self.elapsed_s:5.0f} s:", "; ".join(map(str, parts)), flush=True)

    def tally(self):
        return ", ".join(f"{count} {name}" for name, count in sorted(self.totals.items()))

    def verify(self, data_dir):
        report = verify_directory(data_dir)
        assert report.ok, report.problems
        self.say(f"the journal's {report.entries} entries verify")
