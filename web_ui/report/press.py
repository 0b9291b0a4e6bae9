"""Makes a PDF, or the print view's font, in a process of its own that then ends.

Reading the Chinese font takes 30 MB that the web server would never give back. And while one of
its threads laid out a page, the thread that feeds the driver's aid would wait.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import threading
from typing import IO

from web_ui.report.document import Report

TIMEOUT_S = 120
NICENESS = 5

_one_at_a_time = threading.Lock()


def pdf_of(report: Report) -> bytes:
    with _made(report) as file:
        return file.read()


def font_file() -> IO[bytes]:
    """Open, for the caller to close."""
    return _made(None)


def _made(order: Report | None) -> IO[bytes]:
    file = tempfile.TemporaryFile()  # noqa: SIM115
    command = [sys.executable, "-m", __name__]
    try:
        with _one_at_a_time:
            subprocess.run(
                command, input=pickle.dumps(order), stdout=file, check=True, timeout=TIMEOUT_S
            )
    except BaseException:
        file.close()
        raise
    file.seek(0)
    return file


def _make() -> None:
    os.nice(NICENESS)
    from web_ui.report.pdf import render_pdf
    from web_ui.report.typeset import web_font

    order = pickle.load(sys.stdin.buffer)  # from the web server, and from nowhere else
    sys.stdout.buffer.write(render_pdf(order) if order else web_font())


if __name__ == "__main__":
    _make()
