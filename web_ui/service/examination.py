"""The doctor's findings for a page, which must not wait on a slow link to the regulator."""

import threading
import time
from datetime import datetime, timedelta

from flask import Response, current_app

from procedures.messages import Message
from station.api.vitals import Vitals
from station.diagnostics.bundle import make_bundle
from station.diagnostics.doctor import Patient, check_config, examine
from station.diagnostics.finding import Finding, Status, Topic
from station.diagnostics.records import check_regulator
from web_ui.access import config

FRESH_S = 300.0  # a roadside link is paid for by the megabyte
RETRY_S = 30.0
FIRST_WAIT_S = 1.0
ASKING = Finding(Topic.REGULATOR, Status.SKIPPED, Message("Asking the regulator…"))


class RegulatorWatch:
    """Gives the last answer at once, and asks again on a thread when that is old."""

    def __init__(self) -> None:
        self._turn = threading.Lock()
        self._asked_s = float("-inf")
        # The regulator's time is kept as of monotonic zero, so that it does not go stale.
        self._answer: tuple[Finding, datetime | None] = (ASKING, None)

    def ask(self, url: str, ca_file: str | None) -> tuple[Finding, datetime | None]:
        with self._turn:
            failed = self._answer[0].status is Status.FAIL
            if time.monotonic() - self._asked_s >= (RETRY_S if failed else FRESH_S):
                self._asked_s = time.monotonic()
                asking = threading.Thread(target=self._refresh, args=(url, ca_file), daemon=True)
                asking.start()
                asking.join(FIRST_WAIT_S)
        finding, theirs_at_zero = self._answer
        return finding, theirs_at_zero and theirs_at_zero + timedelta(seconds=time.monotonic())

    def _refresh(self, url: str, ca_file: str | None) -> None:
        finding, theirs = check_regulator(url, ca_file)
        self._answer = finding, theirs and theirs - timedelta(seconds=time.monotonic())


def patient(vitals: Vitals) -> Patient:
    return Patient(config().data_dir, config(), vitals)


def findings(vitals: Vitals) -> list[Finding]:
    watch = current_app.extensions.setdefault("regulator_watch", RegulatorWatch())
    return [check_config(config()), *examine(patient(vitals), ask=watch.ask)]


def bundle_download(vitals: Vitals) -> Response:
    response = Response(make_bundle(patient(vitals), findings(vitals)), mimetype="application/zip")
    name = f"support-{vitals.now:%Y%m%d-%H%M}.zip"
    response.headers.set("Content-Disposition", "attachment", filename=name)
    return response
