from datetime import date, datetime, timedelta, timezone

import pytest

from procedures.plausibility import Flag
from procedures.results import ProcedureName, Verdict
from station.records.entries import Correction, Event, SignOff
from station.records.faults import Unsound
from station.records.index import Query
from station.records.reader import Reader
from tests.station.records.lanes import edit, filling, sql, stock

BEIJING = timezone(timedelta(hours=8))
VIN = "LSVAU2180N2183294"


@pytest.fixture
def filler():
    with filling(None) as filler:
        yield filler


def plates(rows):
    return [row.plate for row in rows]


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("京A12345", ["京A12345"]),
        ("京a·１２３４５", ["京A12345"]),
        ("A12345", ["沪A12345", "京A12345"]),
        ("京", ["京B99999", "京A12345"]),
        ("京B", ["京B99999"]),
        (VIN.lower(), ["京B99999"]),
        ("183294", ["京B99999"]),
        ("N2183294", ["京B99999"]),
        ("X2183294", []),
        (VIN[:11], ["京B99999"]),
        ("2345", ["沪A12345", "京A12345"]),
        ("", ["京B99999", "沪A12345", "京A12345"]),
        ("%", []),
        ("' OR 1=1 --", []),
        ("\0\udc80", []),
    ],
)
def test_search_finds_what_people_type(filler, text, found):
    filler.inspect("clean", plate="京A12345", vin="")
    filler.inspect("clean", plate="沪A12345", vin="")
    filler.inspect("clean", plate="京B99999", vin=VIN)
    assert plates(filler.journal.reader.search(Query(text=text))) == found


def test_a_report_number_finds_its_record(filler):
    first, _ = filler.inspect("clean"), filler.inspect("clean")
    reader, number = filler.journal.reader, first.body.report_number
    assert reader.by_report_number(number).entry == first
    assert [row.seq for row in reader.search(Query(text=number))] == [first.seq]
    assert reader.by_report_number("0") is None


def test_pages_neither_skip_nor_repeat_as_the_lane_goes_on(filler):
    seqs = [filler.inspect(None).seq for _ in range(7)]
    reader = filler.journal.reader
    first = reader.search(limit=4)
    filler.inspect(None)
    second = reader.search(limit=4, before=first[-1].seq)
    assert [row.seq for row in first + second] == seqs[::-1]
    assert len(list(reader.matching(Query()))) == 8


def test_a_day_is_the_lanes_own(filler):
    filler.now = datetime(2030, 3, 1, 23, 50, tzinfo=BEIJING)
    filler.inspect("clean")
    filler.now = datetime(2030, 3, 2, 0, 10, tzinfo=BEIJING)  # still the 1st in UTC
    failed = filler.inspect("worn-catalyst", plate="京A12345")
    filler.inspect("clean", plate="京A12345", retest_of=failed.seq)
    filler.inspect("clean", plate="京B12345")
    reader = filler.journal.reader
    day = reader.day_summary(date(2030, 3, 2))
    assert (day.inspections, day.vehicles, day.retests) == (3, 2, 1)
    assert (day.verdicts[Verdict.PASS], day.verdicts[Verdict.FAIL]) == (2, 1)
    assert day.procedures == {ProcedureName.ASM: day.verdicts}
    assert len(reader.search(Query(last_day=date(2030, 3, 1)))) == 1
    assert len(reader.search(Query(first_day=date.min, last_day=date.max))) == 4
    assert [row.seq for row in reader.search(Query(verdict=Verdict.FAIL))] == [failed.seq]


def test_a_correction_moves_the_visit_and_leaves_the_record_as_signed(filler):
    seq = filler.inspect("clean", plate="京A12345").seq
    filler.append(Correction(seq, "京A12346", "typo", "supervisor"))
    filler.append(Correction(seq, "京A12347", "typo again", "supervisor"))
    filler.append(SignOff(seq, "supervisor"))
    reader = filler.journal.reader
    record = reader.record(seq)
    assert (record.plate, record.inspection.registration.plate) == ("京A12347", "京A12345")
    assert [entry.body.plate for entry in record.corrections] == ["京A12346", "京A12347"]
    assert record.sign_off.body.supervisor == "supervisor"
    assert reader.visits("京A12345") == []
    assert [(row.seq, row.signed_by) for row in reader.visits("京A12347")] == [(seq, "supervisor")]


def test_newest_goes_by_kind_and_key(filler):
    one, other, two = (filler.append(Event(name)) for name in ("trip", "log_in", "trip"))
    reader = filler.journal.reader
    assert reader.newest(Event, "trip", 5) == [two, one]
    assert reader.newest(Event, None, 2) == [two, other]
    assert reader.newest(Event, "trip", 5, before=two.seq) == [one]
    assert reader.latest(Event, "restore") is None
    assert reader.record(one.seq) is None
    assert reader.entry(0) is reader.entry(-1) is reader.entry(10**30) is None


def test_a_replay_flags_the_copy_and_not_the_original(filler):
    original = filler.inspect("worn-catalyst")
    copy = filler.inspect("worn-catalyst", samples=original.body.samples)
    reader = filler.journal.reader
    assert reader.flags(reader.record(original.seq)) == ()
    assert reader.flags(reader.record(copy.seq)) == (Flag.REPLAYED,)


def test_nothing_that_was_edited_is_returned(lane):
    edit(lane.dir, lane.failed, lambda entry: entry["body"].update(verdict="pass"))
    sql(lane.dir, "UPDATE programmes SET text = text || ' '")
    with Reader.open(lane.dir) as reader:
        with pytest.raises(Unsound, match=f"entry {lane.failed} was changed"):
            reader.record(lane.failed)
        with pytest.raises(Unsound, match=r"programme \w+ was changed"):
            reader.programme(stock().programme.sha256)


def test_a_page_whose_rows_are_out_of_order_is_not_read_for_ever(lane, cli):
    [(root,)] = sql(lane.dir, "SELECT rootpage FROM sqlite_master WHERE name = 'inspections'")
    [(page_bytes,)] = sql(lane.dir, "PRAGMA page_size")
    content = bytearray((lane.dir / "journal.db").read_bytes())
    pointers = (root - 1) * page_bytes + 8  # of a leaf page's rows, two bytes each
    content[pointers + 6 : pointers + 8] = content[pointers : pointers + 2]
    (lane.dir / "journal.db").write_bytes(content)
    assert "out of order" in cli("records", "list", "--data-dir", lane.dir).refusal
    assert cli("verify", lane.dir).status == 1


def test_a_reader_cannot_write(lane):
    with Reader.open(lane.dir) as reader, pytest.raises(OSError, match="readonly"):
        reader.database.rows("DELETE FROM entries")
