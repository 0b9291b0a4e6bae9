"""Child processes of a benchmark, and what Linux counts of them."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

STOP_WITHIN_S = 10.0
LOG_TAIL = 600


class Failed(Exception):
    """A measurement could not be made."""


class Child:
    """`python -m ARGUMENTS`, whose standard error is appended to `log`."""

    def __init__(self, log: Path, *arguments: object) -> None:
        self._log = log
        # Under systemd, a child must not speak for its parent's unit.
        environment = {key: value for key, value in os.environ.items() if key != "NOTIFY_SOCKET"}
        with log.open("ab") as errors:
            self.process = subprocess.Popen(
                [sys.executable, "-m", *map(str, arguments)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=errors,
                text=True,
                env=environment,
            )
        self.pid = self.process.pid

    def read_line(self) -> str:
        assert self.process.stdout
        if line := self.process.stdout.readline():
            return str(line)
        raise self._ended()

    def require_running(self) -> None:
        if self.process.poll() is not None:
            raise self._ended()

    def stop(self) -> None:
        self.process.terminate()
        try:
            self.process.wait(STOP_WITHIN_S)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        assert self.process.stdout
        self.process.stdout.close()

    def _ended(self) -> Failed:
        said = self._log.read_text(errors="replace")[-LOG_TAIL:]
        return Failed(f"the {self._log.stem} ended with status {self.process.wait()}: {said}")


@contextmanager
def running(log: Path, *arguments: object) -> Iterator[Child]:
    child = Child(log, *arguments)
    try:
        yield child
    finally:
        child.stop()


def cpu_s(pid: int) -> float:
    """User and system time, of all its threads."""
    after_name = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(after_name[11]) + int(after_name[12])) / os.sysconf("SC_CLK_TCK")


def resident_mb(pid: int, *, peak: bool = False) -> float:
    """In millions of bytes."""
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.partition("VmHWM:" if peak else "VmRSS:")[2].split()[0]) * 1024 / 1e6


def children_mb(pid: int, module: str) -> float:
    """The peak of its child that runs `module` just now, or 0."""
    with suppress(OSError, IndexError):  # they come and go
        for thread in Path(f"/proc/{pid}/task").iterdir():
            for child in (thread / "children").read_text().split():
                if module in Path(f"/proc/{child}/cmdline").read_text():
                    return resident_mb(int(child), peak=True)
    return 0.0
