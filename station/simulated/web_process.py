"""The demo's web server: a process of its own, started again if it dies, as systemd would."""

import asyncio
import ctypes
import logging
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path
from typing import Self

from procedures.messages import BadInput

log = logging.getLogger(__name__)

HOST = "127.0.0.1"
LOOK_S = 0.1
RESTART_AFTER_S = 1.0  # of real time, from its last start
STOP_WITHIN_S = 5.0
PR_SET_PDEATHSIG = 1


def free_port(wanted: int) -> int:
    """`wanted`, or any free port for 0. Raises `BadInput` if it cannot be had."""
    try:
        with socket.create_server((HOST, wanted)) as listener:
            return int(listener.getsockname()[1])
    except OSError as error:
        cause = "is in use" if "in use" in str(error) else f"cannot be used ({error.strerror})"
        raise BadInput(f"--port {wanted} {cause}: give another, or 0 for any free one") from None


class WebProcess:
    def __init__(self, config_path: Path, port: int) -> None:
        self.url = f"http://{HOST}:{port}"
        self._command = [sys.executable, "-m", "web_ui", f"--config={config_path}"]
        self._port = port

    def __enter__(self) -> Self:
        self._start()
        return self

    def __exit__(self, *_: object) -> None:
        self._process.terminate()
        try:
            self._process.wait(STOP_WITHIN_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def wait_listening(self) -> None:
        while not self._listens():
            if self._process.poll() is not None:
                raise BadInput("the web server did not start")
            time.sleep(LOOK_S / 4)

    async def keep_alive(self) -> None:
        while True:
            await asyncio.sleep(5 * LOOK_S)
            status = self._process.poll()
            if status is not None and time.monotonic() - self._started_s > RESTART_AFTER_S:
                log.warning("The web server ended with status %d, and is started again.", status)
                self._start()

    def _start(self) -> None:
        prctl = ctypes.CDLL(None).prctl
        self._started_s = time.monotonic()
        self._process = subprocess.Popen(
            self._command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            process_group=0,  # Ctrl-C is for the demo, which then ends it in good order
            preexec_fn=lambda: prctl(PR_SET_PDEATHSIG, signal.SIGKILL),  # it must not outlive us
        )

    def _listens(self) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex((HOST, self._port)) == 0
