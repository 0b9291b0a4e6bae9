"""Who may open what, and what keeps other sites out. A real controller, and no browser."""

import json
import re
from contextlib import ExitStack
from fnmatch import fnmatch
from urllib.request import Request, urlopen

import pytest
from msgspec.structs import replace

from station.api.client import Client
from station.api.commands import SetUser
from station.api.roles import Role
from station.api.state import Stage
from tests.web_ui import journeys
from tests.web_ui.demo import PATIENCE_S
from web_ui.__main__ import PAGE_THREADS
from web_ui.access import LOGIN_COOKIE
from web_ui.stream import MAX_STREAMS

NOBODY, OPERATOR, SUPERVISOR, SERVICE = None, "operator", "supervisor", "service"
STAFF = {OPERATOR, SUPERVISOR, SERVICE}

# Written from the roles' duties, not from the decorators. The first match counts.
WHO_MAY = {
    (NOBODY, *STAFF): (
        "GET /static/*, GET /events, GET /display, GET /language/*, * /login, POST /logout, "
        "POST /stop"
    ),
    (): "GET /service/api*, GET /service/remote, GET /metrics",  # a token, and no log-in
    (SUPERVISOR,): "* /accounts*, * /clock, POST /checks/programme, POST /service/tokens*",
    (SUPERVISOR, SERVICE): "GET /service*, * /checks/verifications/*",
    (OPERATOR, SUPERVISOR): (
        "* /plate, * /vehicle*, POST /visual, POST /obd, * /change-test, POST /start, "
        "POST /finish, * /reports/*/sign-off, * /reports/*/correct"
    ),
    (*STAFF,): (
        "GET /, GET /menu, POST /acknowledge, POST /lift, POST /simulator, * /end-of-day, "
        "* /checks/*, GET /history*, GET /reports/*, POST /reports/*/printer"
    ),
}
EXAMPLES = {
    "filename": "icons.svg",
    "code": "zh",
    "grade": "low",
    "device": "analyzer",
    "name": "low-gas",
}


def who_may(route):
    for people, patterns in WHO_MAY.items():
        if any(fnmatch(route, pattern) for pattern in patterns.split(", ")):
            return people
    pytest.fail(f"say in WHO_MAY who may use {route}")


def routes(app, seq):
    values = EXAMPLES | {"seq": str(seq)}
    for rule in app.url_map.iter_rules():
        path = re.sub(r"<(?:\w+:)?(\w+)>", lambda part: values[part[1]], rule.rule)
        for method in rule.methods - {"HEAD", "OPTIONS"}:
            yield method, path


def refused(response):
    to_log_in = response.headers.get("Location", "").startswith("/login")
    return to_log_in or response.status_code in (401, 403)


@pytest.mark.parametrize("person", [NOBODY, *sorted(STAFF)])
def test_every_route_refuses_the_roles_that_it_should(demo, person):
    seq = journeys.turn_away(demo)
    journeys.begin(demo)  # a busy lane starts nothing, whatever is posted to it
    web = demo.web(person)
    walked = [route for route in routes(web.application, seq) if route[1] != "/logout"]
    assert len(walked) > 60
    for method, path in walked:
        with web.open(path, method=method) as response:
            allowed = person in who_may(f"{method} {path}")
            lends_no_pin = person == OPERATOR and method == "POST" and path.startswith("/reports")
            if not (allowed and lends_no_pin):
                assert refused(response) != allowed, (method, path, response.status)
            assert response.status_code < 500, (method, path)
    assert demo.state().stage is Stage.VISUAL


def test_a_view_that_names_no_roles_is_open_to_nobody(demo):
    web = demo.web(SUPERVISOR)
    web.application.add_url_rule("/forgotten", "forgotten", lambda: "secret")
    assert web.get("/forgotten").status_code == 403


def test_an_operator_changes_a_test_only_with_a_supervisors_pin(demo):
    journeys.prepare(demo)
    web = demo.web(OPERATOR)
    change = {"step": demo.state().step, "procedure": "idle", "reason": "<i>Why</i>"}
    change |= {"low": "0,97", "high": "1.10"}
    lent = {"supervisor": SUPERVISOR, "supervisor_pin": demo.pin(SUPERVISOR)}
    own = {"supervisor": OPERATOR, "supervisor_pin": demo.pin(OPERATOR)}
    assert web.post("/change-test", data=change).status_code == 403
    assert web.post("/change-test", data=change | own).status_code == 403
    assert web.post("/change-test", data=change | lent | {"supervisor_pin": "9"}).status_code == 400
    assert demo.state().visit.procedure == "asm"
    page = web.post("/change-test", data=change | lent, follow_redirects=True).text
    assert "0.97-1.10" in page
    assert "&lt;i&gt;Why&lt;/i&gt;" in page


def test_logging_in_leads_back_to_the_page_that_was_asked_for(demo):
    web = demo.web()
    assert web.get("/history?text=A").location == "/login?next=/history?text%3DA"
    form = {"name": OPERATOR, "pin": "0000", "next": "/history?text=A"}
    assert "Wrong PIN" in web.post("/login", data=form).text
    assert web.post("/login", data=form | {"pin": demo.pin(OPERATOR)}).location == form["next"]
    cookie = web.get_cookie(LOGIN_COOKIE)
    assert (cookie.http_only, cookie.same_site) == (True, "Strict")

    web.post("/logout")
    web.set_cookie(LOGIN_COOKIE, cookie.value)
    assert refused(web.get("/menu"))


def test_an_idle_screen_logs_out_no_other(demo):
    idle, busy = demo.web(OPERATOR), demo.web(OPERATOR)
    idle.post("/logout?idle")
    assert (refused(idle.get("/menu")), refused(busy.get("/menu"))) == (True, False)


def test_a_supervisor_makes_and_removes_an_account(demo):
    web, name = demo.web(SUPERVISOR), '<u>王"五'
    form = {"new": "yes", "name": name, "role": "operator", "pin": "8642", "pin_again": "8642"}
    assert "differ" in web.post("/accounts/edit", data=form | {"pin_again": "1"}).text
    assert "already" in web.post("/accounts/edit", data=form | {"name": "OPERATOR"}).text
    saved = web.post("/accounts/edit", data=form, follow_redirects=True).text
    for page in (saved, web.get("/login").text, web.get("/accounts/edit?name=" + name).text):
        assert "&lt;u&gt;王&#34;五" in page
        assert "<u>" not in page

    newcomer = demo.web()
    newcomer.post("/login", data={"name": name, "pin": "8642"})
    assert newcomer.get("/plate").status_code == 200
    demo.call(SetUser(name, Role.SERVICE, "8642"))
    assert refused(newcomer.get("/plate"))
    web.post("/accounts/remove", data={"name": name})
    assert "王" not in demo.web().get("/login").text


def test_a_form_needs_its_token_but_stop_does_not(demo):
    web = demo.web(OPERATOR, csrf=True)
    token = re.search(r'name="csrf_token" value="(.+?)"', web.get("/plate").text)[1]
    posts = [path for method, path in routes(web.application, 1) if method == "POST"]
    assert [path for path in posts if "out of date. Try" not in web.post(path).text] == ["/stop"]
    assert web.post("/plate", data={"plate": "A1", "csrf_token": token}).status_code == 303


def test_another_site_cannot_post_even_a_stop(demo):
    web = demo.web()
    assert web.post("/stop", headers={"Origin": "http://localhost"}).status_code == 204
    for origin in ("http://other.invalid", "http://localhost:81", "null"):
        assert web.post("/stop", headers={"Origin": origin}).status_code == 403


def test_only_loopback_and_configured_host_names_are_served(demo):
    config = demo.config
    assert config.web.host == "127.0.0.1"
    web = demo.web(config=replace(config, web=replace(config.web, allowed_hosts=("Lane-1.test",))))
    for host in ("localhost:8080", "127.0.0.1", "[::1]:8080", "lane-1.test:8080"):
        assert web.get("/login", headers={"Host": host}).status_code == 200, host
    for host in ("other.invalid", "localhost.other.invalid", "127.0.0.1@other.invalid"):
        refusal = web.get("/login", headers={"Host": host})
        assert (refusal.status_code, "allowed_hosts" in refusal.text) == (400, True), host


@pytest.mark.parametrize("path", ["/login", "/missing"])
def test_pages_allow_nothing_inline_or_foreign(demo, path):
    policy = demo.web().get(path).headers["Content-Security-Policy"]
    assert policy.startswith("default-src 'none'")
    assert set(re.findall(r" (\S+?)(?:;|$)", policy)) == {"'none'", "'self'"}


def test_an_oversized_form_is_refused(demo):
    assert demo.web(OPERATOR).post("/plate", data={"plate": "A" * 40_000}).status_code == 413


def first_live(stream):
    while stream.readline() != b"event: live\n":
        assert not stream.isclosed()
    return json.loads(stream.readline().removeprefix(b"data: "))


def test_more_screens_than_threads_are_all_told_and_stop_still_gets_through(demo):
    with ExitStack() as stack:
        for _ in range(MAX_STREAMS + PAGE_THREADS + 4):
            stream = stack.enter_context(urlopen(f"{demo.url}/events", timeout=PATIENCE_S))
            assert "speed_kmh" in first_live(stream)
        with urlopen(Request(f"{demo.url}/stop", method="POST"), timeout=PATIENCE_S) as reply:
            assert reply.status == 204


def test_the_stream_speaks_the_screens_language_and_tells_no_gas_or_owner(demo):
    journeys.drive(demo, "worn-catalyst", owner="Private Person")
    web = demo.web()
    with web.get("/events", headers={"Accept-Language": "zh-CN,en;q=0.5"}) as response:
        text = b"".join(next(response.response) for _ in range(6)).decode()
    assert "25 km/h" in text
    assert "Hold" not in text
    assert "drive at" not in text
    for public in (text, web.get("/").text, web.get("/display").text):
        assert not any(secret in public for secret in ("Private", "LZZ", "_ppm", "_pct"))


def test_a_real_lane_shows_no_pin_and_no_simulator_and_goes_on_to_the_next_plate(demo, monkeypatch):
    web, pin = demo.web(OPERATOR), demo.pin(OPERATOR)
    journeys.begin(demo)
    step, state = demo.state().step, Client.state
    monkeypatch.setattr(
        Client, "state", lambda self: replace(state(self), simulation=None, simulated=False)
    )
    assert web.post("/finish", data={"step": step}).location == "/plate"
    for path in ("/login", "/", "/plate", "/vehicle?plate=京A12345", "/display"):
        page = web.get(path)
        assert page.status_code == 200
        assert not re.search(rf">{pin}<|/simulator|simulated car", page.text, re.IGNORECASE), path


def test_a_motorcycle_lane_expects_a_motorcycle(demo):
    config = replace(demo.config, dyno=replace(demo.config.dyno, kind="motorcycle"))
    page = demo.web(OPERATOR, config=config).get("/vehicle?plate=粤B1234X").text
    assert 'value="motorcycle" checked' in page
    assert 'value="yellow" checked' in page


def test_a_supervisor_cannot_leave_the_lane_without_one(demo):
    web, pin = demo.web(SUPERVISOR), demo.pin(SUPERVISOR)
    form = {"name": SUPERVISOR, "role": "operator", "pin": pin, "pin_again": pin}
    assert "Another supervisor" in web.post("/accounts/edit", data=form).text
    assert web.get("/accounts").status_code == 200


def test_an_empty_pin_is_asked_for_and_is_no_wrong_attempt(demo):
    web, script = demo.web(OPERATOR), {"X-Requested-With": "form"}
    form = {"step": 0, "procedure": "idle", "supervisor": SUPERVISOR, "supervisor_pin": ""}
    for _ in range(10):
        assert web.post("/change-test", data=form, headers=script).json["field"] == "supervisor_pin"
    assert demo.session(SUPERVISOR)
