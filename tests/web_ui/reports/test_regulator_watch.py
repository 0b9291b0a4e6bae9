import threading
from datetime import UTC, datetime

from procedures.messages import Message
from station.diagnostics.finding import Finding, Status, Topic
from tests.web_ui.demo import wait_until
from web_ui.service import examination

ANSWERS = Finding(Topic.REGULATOR, Status.OK, Message("It answers."))
THEIRS = datetime(2026, 6, 1, tzinfo=UTC)


def test_a_page_does_not_wait_for_a_slow_regulator_nor_ask_it_twice(monkeypatch):
    answered, asked = threading.Event(), []

    def slowly(url, ca_file):
        asked.append(url)
        answered.wait()
        return ANSWERS, THEIRS

    monkeypatch.setattr(examination, "check_regulator", slowly)
    monkeypatch.setattr(examination, "FIRST_WAIT_S", 0)
    watch = examination.RegulatorWatch()
    assert watch.ask("url", None) == (examination.ASKING, None)
    answered.set()
    wait_until(lambda: watch.ask("url", None)[0] is ANSWERS, "the answer")
    assert watch.ask("url", None)[1].date() == THEIRS.date()
    assert asked == ["url"]
