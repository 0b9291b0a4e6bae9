"""What a busy lane bears besides its test: pages, PDFs, a screen, and an upload."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException
from itertools import count, cycle
from pathlib import Path
from threading import Event
from urllib.parse import urlsplit

import msgspec

from station.benchmarks.live_lane import address_of
from station.benchmarks.processes import Child, Failed, children_mb
from station.benchmarks.records import regulator_for
from station.records.reader import Reader
from station.uplink.state import STATE

CLIENTS = 4
PAGES = ("/display", "/history", "/history/day", "/menu")
PRINT_EVERY_S = 20.0
PRESS = "web_ui.report.press"
LOGIN_COOKIE = "login"  # the web server's, which this layer may not import
PATIENCE_S = 120.0
LOOK_S = 0.05


class _Live(msgspec.Struct):
    read_at_s: float | None


class Traffic:
    def __init__(self, data_dir: Path, web: Child, session: str) -> None:
        with Reader.open(data_dir) as reader:
            self._report = f"/reports/{reader.search(limit=1)[0].seq}"
        self.browsing = True  # the screen follows the lane either way
        self.pages_loaded = 0
        self.pdf_process_mb = 0.0
        self.screen_latencies_s: list[float] = []
        self._data_dir = data_dir
        self._address = urlsplit(address_of(web)).netloc
        self._headers = {"Cookie": f"{LOGIN_COOKIE}={session}"}
        self._web_pid = web.pid
        self._over = Event()

    @contextmanager
    def flowing(self) -> Iterator[None]:
        """Raises `Failed` at the end if any of it failed, for then the load was not all there."""
        jobs: list[Callable[[], None]] = [self._browse] * CLIENTS
        jobs += [self._print, self._weigh_press, self._watch, self._upload]
        with ThreadPoolExecutor(len(jobs)) as pool:
            running = [pool.submit(job) for job in jobs]
            try:
                yield
            finally:
                self._over.set()
        try:
            for job in running:
                job.result()
        except (OSError, HTTPException) as error:
            raise Failed(f"the web server did not answer: {error}") from error

    def _browse(self) -> None:
        """One page after another, with no pause."""
        with closing(HTTPConnection(self._address, timeout=PATIENCE_S)) as connection:
            for page in cycle((*PAGES, self._report)):
                if self._over.wait(0 if self.browsing else LOOK_S):
                    return
                if self.browsing:
                    self._get(connection, page)

    def _print(self) -> None:
        with closing(HTTPConnection(self._address, timeout=PATIENCE_S)) as connection:
            while not self._over.is_set():
                self._get(connection, f"{self._report}/report.pdf")
                self._over.wait(PRINT_EVERY_S)

    def _weigh_press(self) -> None:
        while not self._over.wait(LOOK_S):
            self.pdf_process_mb = max(self.pdf_process_mb, children_mb(self._web_pid, PRESS))

    def _get(self, connection: HTTPConnection, page: str) -> None:
        connection.request("GET", page, headers=self._headers)
        reply = connection.getresponse()
        reply.read()
        if reply.status != HTTPStatus.OK:
            raise Failed(f"the page {page} gave status {reply.status}")
        self.pages_loaded += 1

    def _watch(self) -> None:
        """All processes of a machine share the monotonic clock, by which a reading is stamped."""
        with closing(HTTPConnection(self._address, timeout=PATIENCE_S)) as connection:
            connection.request("GET", "/events")
            events = connection.getresponse()
            while not self._over.is_set():
                line = events.readline()
                if not line:
                    raise Failed("the screen's stream of events ended")
                if line == b"event: live\n":
                    live = msgspec.json.decode(events.readline().partition(b":")[2], type=_Live)
                    if live.read_at_s is not None:
                        self.screen_latencies_s.append(time.monotonic() - live.read_at_s)

    def _upload(self) -> None:
        """The whole journal, to one new regulator after another. A lane runs it under `nice`."""
        for number in count():
            (self._data_dir / STATE).unlink(missing_ok=True)
            with regulator_for(self._data_dir, self._data_dir / f"regulator-{number}.db") as url:
                command = ["nice", sys.executable, "-m", "station", "upload", f"--url={url}"]
                command += [f"--data-dir={self._data_dir}"]
                with subprocess.Popen(command, stdout=subprocess.DEVNULL) as upload:
                    while upload.poll() is None:
                        if self._over.wait(LOOK_S):
                            upload.kill()
                            return
            if upload.returncode:
                raise Failed(f"the upload ended with status {upload.returncode}")
