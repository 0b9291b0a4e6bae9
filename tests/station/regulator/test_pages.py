import re
from datetime import UTC, datetime, timedelta

import pytest

from station.records.identity import identity_in
from station.regulator import accounts
from tests.station.records.lanes import forge
from tests.station.regulator.office import on_both

PASSWORD = "correct horse"


@pytest.fixture(autouse=True)
def account(office, monkeypatch):
    quick = accounts.generate_password_hash
    monkeypatch.setattr(
        accounts, "generate_password_hash", lambda text: quick(text, "pbkdf2:sha256:1")
    )
    accounts.set_password(office.store, "auditor", PASSWORD)


def submit(client, form_page, action, **fields):
    token = re.search(r'name="csrf_token" value="([^"]+)"', client.get(form_page).text)[1]
    return client.post(action, data=fields | {"csrf_token": token})


def log_in(client, password=PASSWORD):
    return submit(client, "/login", "/login", name="auditor", password=password)


def test_every_page_needs_a_log_in(office, lane):
    for rule in office.app.url_map.iter_rules():
        if rule.endpoint.startswith("pages.") and rule.rule != "/login":
            path = rule.rule.replace("<lane_id>", identity_in(lane.dir).id)
            post = "POST" in rule.methods
            reply = submit(office.client, "/login", path) if post else office.client.get(path)
            assert (reply.status_code, reply.location) == (302, "/login")
    assert log_in(office.client, "wrong").status_code == 401
    unsolicited = office.client.post("/login", data={"name": "auditor", "password": PASSWORD})
    assert unsolicited.status_code == 400


@on_both
def test_the_page_lists_lanes_backlog_pass_rates_and_flags(office, lane):
    office.enrol(lane.dir, name="<script>东门</script>")
    forge(lane.dir, lane.passed, lambda entry: entry["body"].update(reason="<b>x</b>"))
    forge(lane.dir, lane.last, lambda entry: entry.update(format=2))
    office.upload(lane.dir)
    log_in(office.client)
    reply = office.client.get("/")
    assert "default-src 'none'" in reply.headers["Content-Security-Policy"]
    cells = [
        re.sub(r"<.*?>", "", cell).split() for cell in re.findall(r"(?s)<td.*?</td>", reply.text)
    ]
    assert cells[0] == ["&lt;script&gt;东门&lt;/script&gt;", "simulated"]
    assert [" ".join(cell) for cell in cells[2:]] == [
        *(str(lane.last - 1), "1", "3", "66.7 %", "wrong verdict × 1")
    ]
    path = f"/lanes/{identity_in(lane.dir).id}"
    assert "it says pass (&lt;b&gt;x&lt;/b&gt;)" in office.client.get(path).text
    for query in ("code=forked", "page=2", f"page={10**30}", "code=%00"):
        assert "it says" not in office.client.get(f"{path}?{query}").text
    assert office.client.get("/lanes/%00").status_code == 404


@pytest.mark.parametrize("how", ["log out", "new password", "removal"])
def test_a_copied_cookie_ends_with_its_session(office, how):
    log_in(office.client)
    thief = office.app.test_client()
    thief.set_cookie("regulator", office.client.get_cookie("regulator").value)
    assert thief.get("/").status_code == 200
    if how == "log out":
        submit(office.client, "/", "/logout")
    elif how == "new password":
        accounts.set_password(office.store, "auditor", "another password")
    else:
        accounts.remove(office.store, "auditor")
    assert thief.get("/").status_code == 302


@on_both
def test_five_wrong_passwords_lock_an_account_for_a_quarter_of_an_hour(office):
    start = datetime(2026, 3, 2, tzinfo=UTC)

    def admitted(password, minutes):
        now = start + timedelta(minutes=minutes)
        return accounts.log_in(office.store, "auditor", password, now) is not None

    assert [admitted(word, 0) for word in ["no"] * 4 + [PASSWORD]] == [False] * 4 + [True]
    assert not any(admitted(word, 1) for word in ["no"] * 5 + [PASSWORD])
    assert not admitted(PASSWORD, 15.9)
    assert admitted(PASSWORD, 16.1)
