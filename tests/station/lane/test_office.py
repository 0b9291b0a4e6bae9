import asyncio
from datetime import UTC, datetime, timedelta

import pytest

from station.api import commands
from station.api.roles import CONSOLE, Role, User
from station.api.wire import Forbidden, NotLoggedIn
from station.lane import accounts
from station.lane.clock import LaneClock
from station.lane.ledger import Ledger
from station.lane.office import Office
from station.records.journal import Journal
from tests.station.lane.scenes import events, refused, virtual

START = datetime(2027, 3, 1, 12, tzinfo=UTC)
ONE, TWO = User("One", Role.OPERATOR), User("Two", Role.SUPERVISOR)


@pytest.fixture
def journal(tmp_path, monkeypatch):
    monkeypatch.setattr(accounts, "ROUNDS", 10)
    with Journal.open(tmp_path, simulated=True) as journal:
        yield journal


def reopened(journal):
    return Office(Ledger(journal, LaneClock.simulated(START)), idle_logout_s=900)


async def staffed(journal):
    office = reopened(journal)
    await office.accounts.set("One", Role.OPERATOR, "481516")
    await office.accounts.set("Two", Role.SUPERVISOR, "234242")
    return office


@virtual
async def test_a_pin_is_kept_nowhere_and_its_hash_only_for_the_owner(journal, tmp_path):
    office = await staffed(journal)
    assert office.sessions.user(await office.log_in(" ONE ", "４８１５１６")) == ONE
    assert (tmp_path / "accounts.json").stat().st_mode & 0o777 == 0o600
    assert b"481516" not in (tmp_path / "accounts.json").read_bytes()
    signed = [journal.reader.signed(seq) for seq in range(1, journal.reader.last_seq() + 1)]
    assert not any(b"481516" in entry.payload for entry in signed)
    assert [entry.user for entry in events(journal, "log_in")] == ["One"]


@virtual
async def test_five_wrong_pins_begin_a_wait_that_doubles_and_outlasts_a_restart(journal):
    office = await staffed(journal)
    guesses = [office.log_in("One", f"{guess:04}") for guess in range(50)]
    await asyncio.gather(*guesses, return_exceptions=True)
    assert len(events(journal, "wrong_pin")) == 5
    await asyncio.sleep(59)
    with refused("Wait 1 min"):
        await office.log_in("One", "481516")
    await asyncio.sleep(1)
    with refused("Wait 2 min"):
        await office.log_in("One", "0000")
    office = reopened(journal)
    with refused("Wait 2 min"):
        await office.log_in("One", "481516")
    await office.handle(commands.SetUser("one", Role.OPERATOR, "9999"), TWO)
    assert office.sessions.user(await office.log_in("One", "9999")) == ONE


@virtual
async def test_a_session_ends_when_idle_unless_the_lane_is_at_work(journal):
    office = await staffed(journal)
    session = await office.log_in("One", "481516")
    for _ in range(3):
        await asyncio.sleep(899)
        office.sessions.keep_alive()
    assert office.sessions.user(session) == ONE
    await asyncio.sleep(901)
    office.sessions.keep_alive()
    assert office.sessions.user(session) is None


@pytest.mark.parametrize(
    "change",
    [commands.RemoveUser("one"), commands.SetUser("One", Role.SERVICE, "1234")],
    ids=["removed", "reset"],
)
@virtual
async def test_a_changed_account_is_logged_out(journal, change):
    office = await staffed(journal)
    session = await office.log_in("One", "481516")
    await office.handle(change, TWO)
    assert office.sessions.user(session) is None


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (commands.SetUser("Three", Role.OPERATOR, "123"), "4 to 12 digits"),
        (commands.SetUser("Three", Role.OPERATOR, "12ab"), "4 to 12 digits"),
        (commands.SetUser(" \n", Role.OPERATOR, "1234"), "1 to 40"),
        (commands.SetUser("Console", Role.OPERATOR, "1234"), "command line"),
        (commands.RemoveUser("Two"), "Another supervisor"),
        (commands.RemoveUser("Three"), "no account"),
        (commands.IssueToken("remote", 0), "1 to 2160 hours"),
        (commands.RevokeToken("remote"), "no token"),
        (commands.SignOff(None, 1), "not an inspection"),
        (commands.CorrectPlate(None, 1, "A1", " "), "Give a reason"),
        (commands.SetClock(datetime(1999, 1, 1, tzinfo=UTC)), "2026 to 2099"),
    ],
)
@virtual
async def test_a_refusal_names_its_cause_and_stores_nothing(journal, command, words):
    office = await staffed(journal)
    before = journal.reader.last_seq()
    with refused(words):
        await office.handle(command, TWO)
    assert journal.reader.last_seq() == before


@virtual
async def test_a_supervisor_can_lend_an_operator_a_pin(journal):
    office = await staffed(journal)

    def sign_off(name, pin):
        return commands.SignOff(commands.LogIn(name, pin), 1)

    assert await office.authorise(sign_off("Two", "234242"), ONE) == TWO
    with refused("Wrong PIN"):
        await office.authorise(sign_off("Two", "0000"), ONE)
    with pytest.raises(Forbidden):
        await office.authorise(sign_off("One", "481516"), ONE)
    with pytest.raises(Forbidden):
        await office.authorise(commands.SignOff(None, 1), ONE)
    with pytest.raises(NotLoggedIn):
        await office.authorise(sign_off("Two", "234242"), None)


@virtual
async def test_a_token_is_journaled_expires_and_can_be_revoked(journal, tmp_path):
    office = reopened(journal)
    short = await office.handle(commands.IssueToken("short", 2), CONSOLE)
    long = await office.handle(commands.IssueToken("long", 48), CONSOLE)
    assert short not in (tmp_path / "tokens.json").read_text()
    for _ in range(119):
        await office.tokens.admit(short, "127.0.0.1")
        await asyncio.sleep(60)
    assert [entry.body.details["token"] for entry in events(journal, "remote_access")] == [
        "short",
        "short",
    ]
    await asyncio.sleep(60)
    await office.tokens.admit(long, "127.0.0.1")
    await office.handle(commands.RevokeToken("long"), CONSOLE)
    for secret in (short, long, ""):
        with pytest.raises(NotLoggedIn):
            await office.tokens.admit(secret, "127.0.0.1")


@virtual
async def test_setting_the_clock_is_journaled_with_both_times(journal):
    office = reopened(journal)
    await office.handle(commands.SetClock(START + timedelta(hours=3)), TWO)
    (entry,) = events(journal, "clock_set")
    times = {key: datetime.fromisoformat(text) for key, text in entry.body.details.items()}
    assert (entry.user, times) == ("Two", {"was": START, "now": START + timedelta(hours=3)})
