"""The size of a record, the speed of finding and checking it, and how both grow."""

import json
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from station.benchmarks.figure import Figure, at_least, at_most
from station.benchmarks.live_lane import address_of
from station.benchmarks.processes import running
from station.benchmarks.stock import TRANSIENT, Filler, fill, plate_of, shared_stock
from station.records.identity import identity_in
from station.records.index import Query
from station.records.journal import Journal
from station.records.reader import Reader
from station.records.sealing import pack
from station.records.verify import verify_directory
from station.regulator.admission import enrol
from station.regulator.status import status
from station.regulator.store import Store
from station.uplink.http import HttpTransport
from station.uplink.state import STATE
from station.uplink.upload import upload

# A command's own CPU seconds and peak memory. getrusage would count its parent's memory.
MEASURED = """
import json, re, sys, time
from importlib import import_module
from station.cli import run
import_module("station.cli." + sys.argv[1])
start_s = time.process_time()
status = run(sys.argv[1:])
peak_kb = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(json.dumps([time.process_time() - start_s, int(peak_kb) * 1024 / 1e6]))
sys.exit(status)
"""


def record_size(quick: bool) -> list[Figure]:
    """A transient record's compressed payload and its signature."""
    with Journal.open(None, simulated=True) as journal:
        signed = journal.reader.signed(Filler(journal, shared_stock()).inspect(TRANSIENT).seq)
    assert signed is not None
    return [at_most("record_size", (len(pack(signed)) + len(signed.signature)) / 1000, "KB", 25)]


def verify_rate(quick: bool) -> list[Figure]:
    """All of `verify`, over ASM records that run both modes."""
    count = 100 if quick else 2000
    with _scratch() as scratch:
        fill(scratch, count, shared_stock(), traced_every=1)
        start_s = time.perf_counter()
        report = verify_directory(scratch)
        took_s = time.perf_counter() - start_s
    assert report.ok and report.inspections == count, report.problems
    return [at_least("verify_rate", count / took_s, "records/s", 200)]


def search_time(quick: bool) -> list[Figure]:
    """Opening the journal and searching it, as a page does: the slowest way to type a plate."""
    count = 2000 if quick else 300_000
    with _scratch() as scratch:
        fill(scratch, count, shared_stock())
        with Reader.open(scratch) as reader:
            oldest = reader.search(limit=1, before=100)[0].plate
        ways = (oldest, oldest[1:], oldest[-4:], plate_of(2 * count), "Z99999")
        worst_ms = max(median(_search_ms(scratch, text) for _ in range(5)) for text in ways)
    return [at_most("search_time", worst_ms, "ms", 50)]


def _search_ms(data_dir: Path, text: str) -> float:
    start_s = time.perf_counter()
    with Reader.open(data_dir) as reader:
        reader.search(Query(text=text))
    return 1000 * (time.perf_counter() - start_s)


def regulator_rate(quick: bool) -> list[Figure]:
    """One worker on SQLite, over HTTP. The time includes the lane's own, in packing batches."""
    count = 100 if quick else 2000
    with _scratch() as scratch:
        fill(scratch / "lane", count, shared_stock(), traced_every=1)
        with regulator_for(scratch / "lane", scratch / "regulator.db") as url:
            start_s = time.perf_counter()
            outcome = upload(scratch / "lane", HttpTransport(url))
            took_s = time.perf_counter() - start_s
        with Store(str(scratch / "regulator.db")) as store:
            [lane] = status(store).lanes
    assert (outcome.error, lane.inspections, lane.flags) == (None, count, []), (outcome, lane)
    return [at_least("regulator_rate", count / took_s, "records/s", 100)]


def growth(quick: bool) -> list[Figure]:
    """Verify, export and upload, each in a process of its own, on a journal and one ten times it.

    CPU time for each record should stay as it is, and so should memory. The targets allow for
    noise, and for SQLite's page cache filling.
    """
    sizes = (100, 1000) if quick else (10_000, 100_000)
    figures, runs = [], []
    with _scratch() as scratch:
        for held, size in zip((0, *sizes), sizes, strict=False):
            fill(scratch / "lane", size - held, shared_stock())
            runs.append(_jobs(scratch, size))
    for job in runs[0]:
        for size, run in zip(sizes, runs, strict=True):
            figures.append(Figure(f"{job}_time_{size}", run[job][0], "CPU s"))
            figures.append(Figure(f"{job}_memory_{size}", run[job][1], "MB"))
        (small_s, small_mb), (large_s, large_mb) = runs[0][job], runs[1][job]
        figures.append(at_most(f"{job}_time_growth", large_s / small_s, "x", 12))
        figures.append(at_most(f"{job}_memory_growth", large_mb / small_mb, "x", 1.2))
    return figures


def _jobs(scratch: Path, size: int) -> dict[str, tuple[float, float]]:
    lane = scratch / "lane"
    (lane / STATE).unlink(missing_ok=True)
    with regulator_for(lane, scratch / f"regulator-{size}.db") as url:
        return {
            "verify": _measured(lane, "verify"),
            "export": _measured(lane, "records", "export", "--journal", f"{scratch}/journal.gz"),
            "upload": _measured(lane, "upload", "--url", url),
        }


def _measured(data_dir: Path, *args: str) -> tuple[float, float]:
    command = [sys.executable, "-c", MEASURED, *args, "--data-dir", str(data_dir)]
    took_s, peak_mb = json.loads(subprocess.check_output(command).splitlines()[-1])
    return took_s, peak_mb


@contextmanager
def regulator_for(data_dir: Path, db: Path) -> Iterator[str]:
    """The URL of a regulator, in a process of its own, that has enrolled this lane."""
    with Store(str(db)) as store:
        enrol(store, identity_in(data_dir))
    serve = ["regulator", "serve", "--db", str(db), "--port", "0", "--accept-simulated"]
    with running(db.with_suffix(".log"), "station", *serve) as server:
        yield address_of(server)


@contextmanager
def _scratch() -> Iterator[Path]:
    with TemporaryDirectory(prefix="benchmark-") as scratch:
        yield Path(scratch)
