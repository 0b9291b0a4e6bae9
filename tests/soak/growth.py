"""Whether a process's memory or open files grow with the work that it has done."""

from pathlib import Path
from statistics import median

from station.benchmarks.processes import resident_mb

# SQLite's page caches, 2 MB for each of two connections, fill as the journal grows.
CACHES_MB = 4.0


class Growth:
    """Compares the latest readings with those after the first quarter, which is the warm-up."""

    def __init__(self, name, pid):
        self.name, self._pid = name, pid
        self._readings = []

    def look(self):
        open_files = len(list(Path(f"/proc/{self._pid}/fd").iterdir()))
        self._readings.append((resident_mb(self._pid), open_files))

    def __str__(self):
        memory_mb, files = self._readings[-1]
        return f"{self.name} {memory_mb:.1f} MB, {files} files"

    def check(self):
        quarter = len(self._readings) // 4
        if not quarter:
            return f"{self.name}: too short a run to show growth"
        early_mb, early_files = zip(*self._readings[quarter : 2 * quarter], strict=True)
        late_mb, late_files = zip(*self._readings[-quarter:], strict=True)
        # A request in flight holds files of its own, but a leak raises the least count too.
        said = (
            f"{self.name}: {median(early_mb):.1f} MB and {min(early_files)} files in the second "
            f"quarter, {median(late_mb):.1f} MB and {min(late_files)} in the last"
        )
        assert median(late_mb) - median(early_mb) <= CACHES_MB, said
        assert min(late_files) <= min(early_files), said
        return said
