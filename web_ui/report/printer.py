"""Hands a PDF to CUPS."""

import subprocess
import threading
import time

from procedures.messages import BadInput, Message

TIMEOUT_S = 20
DOUBLE_TAP_S = 3.0


class Printer:
    def __init__(self) -> None:
        self._turn = threading.Lock()
        self._last = ("", 0.0)

    def submit(self, queue: str, title: str, pdf: bytes) -> None:
        """Returns once CUPS has the job. The same title again at once is a double tap."""
        with self._turn:
            last_title, at_s = self._last
            if title != last_title or time.monotonic() - at_s > DOUBLE_TAP_S:
                _lp(queue, title, pdf)
                self._last = (title, time.monotonic())


def _lp(queue: str, title: str, pdf: bytes) -> None:
    command = ["lp", "-d", queue, "-t", title, "-o", "media=A4", "-o", "sides=two-sided-long-edge"]
    cause: Message | str
    try:
        done = subprocess.run(command, input=pdf, capture_output=True, timeout=TIMEOUT_S)
    except subprocess.TimeoutExpired:
        cause = Message("CUPS does not answer")
    except OSError:
        cause = Message("CUPS is not installed")
    else:
        if done.returncode == 0:
            return
        cause = " ".join(done.stderr.decode(errors="replace").split())[:200].rstrip(".")
    raise BadInput(
        Message(
            "The printer %(printer)s did not take the report: %(cause)s. The record is safe.",
            {"printer": queue, "cause": cause},
        )
    )
