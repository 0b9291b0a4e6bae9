"""Data directories with simulated inspections in them, and ways to tamper with those."""

import json
import sqlite3
import zlib
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from pathlib import Path

from cryptography.hazmat.primitives.serialization import load_pem_private_key

from station.benchmarks.stock import Filler, Stock
from station.records.journal import Journal
from station.records.reader import Reader


@cache
def stock():
    return Stock.simulate(("clean transient", "clean idle", "clean", "worn-catalyst"))


@contextmanager
def filling(data_dir):
    with Journal.open(data_dir, simulated=True) as journal:
        yield Filler(journal, stock())


def add(data_dir, *cars, **changes):
    """Store an inspection of each car, and return their sequence numbers."""
    with filling(data_dir) as filler:
        return [filler.inspect(car, **changes).seq for car in cars]


@dataclass
class Lane:
    dir: Path
    passed: int
    failed: int
    last: int

    @classmethod
    def make(cls, data_dir):
        """The day's checks, then a pass, a fail and two more passes."""
        passed, failed, _, last = add(data_dir, "clean", "worn-catalyst", "clean", "clean")
        return cls(data_dir, passed, failed, last)


def last_seq(data_dir):
    with Reader.open(data_dir) as reader:
        return reader.last_seq()


def sql(data_dir, statement, *values):
    with closing(sqlite3.connect(data_dir / "journal.db")) as db, db:
        return db.execute(statement, values).fetchall()


def payload(data_dir, seq):
    return zlib.decompress(sql(data_dir, "SELECT payload FROM entries WHERE seq = ?", seq)[0][0])


def sign(key, purpose, data):
    """As docs/records.md says, and not by the product's own code."""
    return key.sign(f"im-station {purpose} {sha256(data).hexdigest()}".encode())


def key_in(data_dir):
    return load_pem_private_key((data_dir / "lane.key").read_bytes(), None)


def edit(data_dir, seq, change, key=None):
    """Let `change` alter an entry's JSON in place. With a key, sign it again."""
    entry = json.loads(payload(data_dir, seq))
    change(entry)
    data = json.dumps(entry).encode()
    sql(data_dir, "UPDATE entries SET payload = ? WHERE seq = ?", zlib.compress(data), seq)
    if key:
        signature = sign(key, "entry", data)
        sql(data_dir, "UPDATE entries SET signature = ? WHERE seq = ?", signature, seq)


def forge(data_dir, seq, change):
    """What root can do: change an entry, then sign it, all after it and the head again."""
    key, last = key_in(data_dir), last_seq(data_dir)
    edit(data_dir, seq, change, key)
    for later in range(seq + 1, last + 1):
        prev = sha256(payload(data_dir, later - 1)).hexdigest()
        edit(data_dir, later, lambda entry, prev=prev: entry.update(prev=prev), key)
    head = json.loads((data_dir / "journal.head").read_bytes().split(b" ", 2)[2])
    data = json.dumps(head | {"hash": sha256(payload(data_dir, last)).hexdigest()}).encode()
    signature = sign(key, "head", data).hex().encode()
    (data_dir / "journal.head").write_bytes(b"head %s %s\n" % (signature, data))


def to_pass(entry):
    """Every verdict and value of a pass, over the readings of a fail."""
    body = entry["body"]
    for part in (body, body["result"], *body["result"]["modes"]):
        part.update(verdict="pass", reason="within_limits")
    for mode in body["result"]["modes"]:
        for measure in mode["results"].values():
            measure["value"] = measure["limit"]
