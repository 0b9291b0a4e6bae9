"""`station verify` confirms that a test's checks were valid, whatever its controller claimed."""

from datetime import timedelta

import pytest
from msgspec.structs import replace

from hw.sim.clock import run_virtual
from procedures.checks.names import Check, Grade
from procedures.checks.zero import ZeroCheck
from procedures.results import ProcedureName, Verdict
from station.checks.audit import Audit
from station.checks.books import Books
from station.files.programmes import load_programme
from station.records.entries import Event
from station.records.equipment import Cause, CheckRecord, ClockStep, Lockout, Verified
from station.records.journal import Journal
from station.records.reader import Reader
from station.simulated.config import simulated_config
from station.simulated.station import running_station
from tests.station.checks.shop import NOON

PROGRAMME = load_programme("gb18285-2018-a")
MINUTE = timedelta(minutes=1)


@pytest.fixture(scope="module")
def inspected(tmp_path_factory):
    async def inspect():
        async with running_station(simulated_config(data_dir), start=NOON) as station:
            await station.inspect("clean", "asm")

    data_dir = tmp_path_factory.mktemp("audit") / "lane"
    run_virtual(inspect())
    return data_dir


@pytest.fixture(scope="module")
def entries(inspected):
    """All that came before the inspection, and the inspection."""
    with Reader.open(inspected) as reader:
        seq = reader.search()[0].seq
        return [reader.entry(each) for each in range(1, seq)], reader.entry(seq).body


def problems(before, inspection, simulated=True):
    audit = Audit()
    for entry in before:
        audit.see(entry)
    return " | ".join(audit.problems(inspection, PROGRAMME, simulated=simulated))


def then(before, body, at):
    return [*before, replace(before[-1], seq=before[-1].seq + 1, at=at, body=body)]


def altered(before, kind, key, **changes):
    return [
        replace(e, body=replace(e.body, **changes)) if type(e.body) is kind and e.key == key else e
        for e in before
    ]


def begun_after(journal, inspection):
    return replace(inspection, began_after=journal[-1].seq)


def lockout(subject, *locks):
    return Lockout(subject=subject, cause=Cause.OVERDUE, locks=tuple(map(ProcedureName, locks)))


def test_an_honest_inspection_has_none(entries, inspected):
    assert problems(*entries) == ""
    with Reader.open(inspected) as reader:
        assert Audit.resume(reader.newest).problems(entries[1], PROGRAMME, simulated=True) == []


def test_what_an_inspection_claims_is_compared_with_the_journal(entries):
    before, inspection = entries
    checks, zero = inspection.checks, inspection.zero
    stranger = replace(inspection.instruments[0], serial_number="2")
    for changes, found in [
        ({"checks": {}}, "its leak check is none, but entry"),
        ({"checks": checks | {"leak": checks["force"]}}, "its leak check is entry"),
        ({"checks": checks | {"flow-meter": 1}}, "does not depend"),
        ({"started": inspection.started + timedelta(hours=24)}, "leak check was not valid"),
        ({"started": inspection.started + timedelta(days=360)}, "verification of its dyno"),
        ({"zero": None}, "no passing zero"),
        ({"zero": ZeroCheck(points=zero.points[:-1])}, "no passing zero"),
        ({"instruments": (stranger, *inspection.instruments[1:])}, "analyzer had no verification"),
    ]:
        assert found in problems(before, replace(inspection, **changes)), changes


def test_what_the_journal_held_against_it(entries):
    before, inspection = entries
    earlier = inspection.started - MINUTE
    (force,) = [e.body for e in before if type(e.body) is CheckRecord and e.key == "force"]
    off = tuple(replace(point, reading=point.reading + 300) for point in force.points)
    for journal, found in [
        (altered(before, CheckRecord, "force", passed=False), "force check was not valid"),
        (altered(before, CheckRecord, "force", points=off), "(failed)"),
        (altered(before, CheckRecord, "force", rules="another"), "(rules)"),
        ([e for e in before if type(e.body) is not Verified], "had no verification"),
        (then(before, Event("restore"), earlier), "(restore)"),
        (then(before, lockout("span", "asm"), earlier), "span check was not valid"),
        (then(before, lockout("dyno", "asm"), earlier), "verification of its dyno"),
    ]:
        assert found in problems(journal, begun_after(journal, inspection)), found
    assert "(restore)" in problems(then(before, Event("restore"), earlier), inspection)
    assert "accepted" in problems(before, inspection, simulated=False)
    assert problems(then(before, lockout("flow-meter", "transient"), earlier), inspection) == ""


def test_a_test_that_began_in_time_may_end_late_but_not_by_a_clock_set_back(entries):
    before, inspection = entries
    lapsed = then(before, lockout("leak", "asm"), inspection.started + MINUTE)
    assert problems(lapsed, inspection) == ""
    set_back = then(lapsed, ClockStep(by_s=-120), inspection.started - MINUTE)
    assert problems(set_back, inspection) == ""
    for journal in (lapsed, set_back):
        assert "leak check was not valid" in problems(journal, begun_after(journal, inspection))
    early = then(before, lockout("leak", "asm"), inspection.started - MINUTE)
    assert "leak check was not valid" in problems(early, inspection)


def test_an_aborted_test_relies_on_nothing(entries):
    aborted = replace(entries[1], result=replace(entries[1].result, verdict=Verdict.ABORTED))
    assert problems([], aborted) == ""


def test_verify_fails_a_signed_record_of_a_test_on_a_locked_lane(cli, entries, inspected):
    assert cli("verify", "--data-dir", inspected).status == 0
    inspection = entries[1]
    later = inspection.started + 30 * MINUTE
    with Journal.open(inspected, simulated=True) as journal:
        journal.append(lockout(Check.LEAK.value, "asm"), at=later)
        number = inspection.report_number[:-1] + "x"
        journal.append(
            replace(inspection, started=later + MINUTE, report_number=number), at=later + 5 * MINUTE
        )
    outcome = cli("verify", "--data-dir", inspected)
    assert outcome.status == 1
    assert "leak check was not valid" in outcome.out + outcome.err


def test_a_zero_check_does_not_undo_the_expiry_of_the_zero_gas(entries):
    before, _ = entries
    expired = Lockout(subject=Grade.ZERO.value, cause=Cause.EXPIRED, locks=())
    zeroed = CheckRecord(check=Check.ZERO, rules="", passed=True, points=())
    books = Books()
    for entry in then(then(before, expired, NOON), zeroed, NOON):
        books.see(entry)
    assert [entry.body for entry in books.lockouts(Grade.ZERO)] == [expired]
