from dataclasses import dataclass
from datetime import timedelta

import pytest
from msgspec.structs import replace

from station.records.journal import Journal
from tests.web_ui.demo import Demo, running_demo
from tests.web_ui.reports.cases import AT, CASES, MARKUP, PAPERS, store


@dataclass
class Stocked:
    demo: Demo
    seqs: dict[str, int]


@pytest.fixture(scope="module")
def stocked(tmp_path_factory):
    """A running demo whose journal holds each case on one day, and 30 passes on the next."""
    data_dir = tmp_path_factory.mktemp("reports") / "lane"
    with Journal.open(data_dir, simulated=True) as journal:
        seqs = {case: store(journal, case) for case in CASES}
        marked = replace(PAPERS, plate="沪B00001", make=MARKUP, owner=MARKUP)
        seqs["markup"] = store(journal, "fail", AT - timedelta(days=1), registration=marked)
        for number in range(30):
            papers = replace(PAPERS, plate=f"粤C{number:05}")
            store(journal, "fast-pass", AT + timedelta(days=1), registration=papers)
    with running_demo(data_dir) as demo:
        yield Stocked(demo, seqs)
