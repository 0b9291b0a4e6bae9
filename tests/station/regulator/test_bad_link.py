"""Real processes at both ends of a link that does its worst."""

import http.client
import json
import random
import subprocess
import sys
import threading
from collections import Counter
from contextlib import closing, suppress
from hashlib import sha256

from station.benchmarks.stock import fill
from tests.station.records.lanes import last_seq, payload, stock
from tests.station.regulator.office import on_both, serving

# Small batches give the link many chances, and short waits keep the test quick.
UPLOADER = """
from station.cli import main
from station.uplink import batches, upload
batches.BATCH_ENTRIES, upload.FIRST_WAIT_S, upload.LONGEST_WAIT_S = 25, 0.001, 0.01
main()
"""
TROUBLE = {"dropped": 6, "reply lost": 6, "cut": 3, "stalled": 1, "5xx": 6}
KILLS = {"worker killed": 3, "lane killed": 3}


class Worker:
    def __init__(self, db):
        command = ["regulator", "serve", "--db", db, "--port", "0", "--accept-simulated"]
        self.process = subprocess.Popen(
            [sys.executable, "-m", "station", *command], stdout=subprocess.PIPE, text=True
        )
        self.port = None
        self._starting = threading.Lock()

    def wait_until_up(self):
        with self._starting:
            self.port = self.port or int(self.process.stdout.readline().rsplit(":", 1)[1])

    def post(self, body):
        self.wait_until_up()
        with (
            suppress(OSError, http.client.HTTPException),
            closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)) as link,
        ):
            link.request("POST", "/v1/batches", body)
            reply = link.getresponse()
            return reply.status, {}, reply.read()
        return None

    def kill(self):
        with self.process:
            self.process.kill()


class Link:
    """Every request that gets through goes to both workers at once."""

    def __init__(self, db, seed):
        self.db, self.random = db, random.Random(seed)
        self.plan = [*Counter(TROUBLE | KILLS | {"fine": 12}).elements()]
        self.random.shuffle(self.plan)
        self.workers = [Worker(db), Worker(db)]
        self.uploader = None
        self.statuses = Counter()
        self.turn = threading.Lock()

    def __call__(self, handler, body):
        with self.turn:
            for worker in self.workers:
                worker.wait_until_up()
            fate = self.plan.pop() if self.plan else "fine"
            if fate == "dropped":
                return None
            if fate == "5xx":
                return self.random.choice((500, 502, 503, 504)), {"Retry-After": 0}, b"<html>"
            reply = self._through(body, fate)
        if fate == "stalled":
            handler.rfile.read(1)  # until the lane gives up
        if fate == "cut" and reply:
            return 200, {"Content-Length": len(reply[2])}, reply[2][:150]
        return reply if fate in ("fine", "worker killed") else None

    def _through(self, body, fate):
        replies = [None, None]

        def post(index):
            replies[index] = self.workers[index].post(body)

        threads = [threading.Thread(target=post, args=(index,)) for index in (0, 1)]
        for thread in threads:
            thread.start()
        if fate in KILLS:
            threads[0].join(self.random.uniform(0, 0.03))
            (self.uploader if fate == "lane killed" else self.workers[0]).kill()
        for thread in threads:
            thread.join()
        if fate == "worker killed":
            self.workers = [self.workers[1], Worker(self.db)]
        self.statuses.update(reply[0] for reply in replies if reply)
        return replies[0]


@on_both
def test_a_thousand_records_cross_a_bad_link_and_each_is_stored_once(office, tmp_path):
    lane = tmp_path / "lane"
    fill(lane, 1000, stock(), traced_every=20)
    office.enrol(lane)
    link, exits = Link(office.db, seed=7), []
    try:
        with serving(link) as url:
            flags = ["--url", url, "--data-dir", lane, "--timeout", "2", "--retries", "99"]
            command = [sys.executable, "-c", UPLOADER, "upload", "--json", *flags]
            while 0 not in exits:
                assert len(exits) < 10
                with subprocess.Popen(command, stdout=subprocess.PIPE) as link.uploader:
                    said = link.uploader.stdout.read()
                exits.append(link.uploader.returncode)
    finally:
        for worker in link.workers:
            worker.kill()
    assert (link.plan, exits, list(link.statuses)) == ([], [-9, -9, -9, 0], [200])
    assert json.loads(said)["pending"] == 0
    stored = office.store.sql.rows("SELECT seq, hash FROM entries ORDER BY seq")
    assert [tuple(row) for row in stored] == [
        (seq, sha256(payload(lane, seq)).hexdigest()) for seq in range(1, last_seq(lane) + 1)
    ]
    seen = office.lane(lane)
    assert (seen.inspections, seen.backlog, seen.flags) == (1000, 0, [])
    assert office.store.sql.value("SELECT count(*) FROM inspections") == 1000
