"""The report's, the history's and the service pages, against a running demo."""

import csv
import html
import io
import json
import re
import socket
import zipfile
from contextlib import closing, suppress
from http.client import HTTPConnection

import pytest
from msgspec.structs import replace
from prometheus_client.parser import text_string_to_metric_families

from procedures.findings import Lamp
from station.api import commands
from station.api.state import Phase, Stage
from station.records.entries import Event
from station.records.reader import Reader
from tests.web_ui.demo import wait_until
from tests.web_ui.reports.cases import CASES, MARKUP, PAPERS
from web_ui.service import listener

TOKEN_ROUTES = {"/metrics", "/service/api", "/service/api/bundle.zip", "/service/remote"}


@pytest.fixture(scope="module")
def supervisor(stocked):
    return stocked.demo.web("supervisor")


@pytest.fixture(scope="module")
def operator(stocked):
    return stocked.demo.web("operator")


@pytest.fixture(scope="module")
def bearer(stocked):
    token = stocked.demo.call(commands.IssueToken("monitor", 24), reply=str)
    return {"Authorization": f"Bearer {token}"}


def record(stocked, case):
    with Reader.open(stocked.demo.data_dir) as reader:
        return reader.record(stocked.seqs[case])


def plates(response):
    return re.findall(r"<b>(\S+)</b>", response.text.partition('class="visits"')[2])


def link(response, name):
    found = re.search(rf'href="([^"]+)" id="{name}"', response.text)
    return found and html.unescape(found[1])


def test_every_kind_of_inspection_has_a_result_and_a_print_view(stocked, operator):
    for case in CASES:
        verdict, path = record(stocked, case).inspection.verdict, f"/reports/{stocked.seqs[case]}"
        assert f'data-verdict="{verdict}"' in operator.get(path).text, case
        assert f"paper-verdict {verdict}" in operator.get(f"{path}/print").text, case


@pytest.mark.parametrize("path", ["0", "99999", "9" * 30, "0/print", "99999/report.pdf"])
def test_a_missing_record_is_not_found(operator, path):
    assert operator.get(f"/reports/{path}").status_code == 404


def test_the_report_may_be_in_another_language_than_the_screen(stocked, operator):
    path = f"/reports/{stocked.seqs['fail']}"
    page = operator.get(f"{path}/print?language=zh").text
    assert "在用车排放检验报告" in page and '<html lang="en">' in page
    pdf = operator.get(f"{path}/report.pdf?language=zh")
    assert pdf.data.startswith(b"%PDF") and "-zh.pdf" in pdf.headers["Content-Disposition"]


def test_markup_comes_out_as_text(stocked, operator):
    for path in (f"/reports/{stocked.seqs['markup']}/print", f"/history?q={MARKUP}&from={MARKUP}"):
        page = operator.get(path).text
        assert "<img" not in page and "&lt;img src=x" in page


def test_an_operator_needs_a_supervisors_pin_to_sign_off(stocked, operator):
    path = f"/reports/{stocked.seqs['fast-pass']}/sign-off"
    assert operator.post(path).status_code == 403
    wrong = {"supervisor": "supervisor", "supervisor_pin": "0000"}
    assert operator.post(path, data=wrong).status_code == 400
    assert record(stocked, "fast-pass").sign_off is None
    right = wrong | {"supervisor_pin": stocked.demo.pin("supervisor"), "next": "//elsewhere"}
    assert operator.post(path, data=right).location == "/"
    assert record(stocked, "fast-pass").sign_off.body.supervisor == "supervisor"


def test_a_corrected_plate_is_the_one_that_the_history_finds(stocked, supervisor):
    path = f"/reports/{stocked.seqs['aborted']}/correct"
    assert supervisor.post(path, data={"plate": "京Z1", "reason": ""}).status_code == 400
    for _ in range(2):
        supervisor.post(path, data={"plate": "京ｚ·99999", "reason": MARKUP})
    assert len(record(stocked, "aborted").corrections) == 1
    assert plates(supervisor.get("/history?q=z999")) == ["京Z99999"]
    assert "<img" not in supervisor.get(f"/reports/{stocked.seqs['aborted']}").text


@pytest.fixture
def lp(tmp_path, monkeypatch):
    """Puts a script in place of CUPS's `lp`."""
    monkeypatch.setenv("PATH", str(tmp_path))

    def install(script):
        (tmp_path / "lp").write_text(f"#!/bin/sh\ncd {tmp_path}\n{script}\n")
        (tmp_path / "lp").chmod(0o755)

    return install


def test_printing_goes_through_cups_once_for_a_double_tap(stocked, operator, lp, tmp_path):
    config, path = stocked.demo.config, f"/reports/{stocked.seqs['given-up']}/printer"
    assert "web.printer" in operator.post(path).text
    web = stocked.demo.web(
        "operator", config=replace(config, web=replace(config.web, printer="A4"))
    )
    assert "CUPS is not installed" in web.post(path).text
    lp("echo 'lp: The printer or class does not exist.' >&2; exit 1")
    assert "class does not exist" in web.post(path).text
    lp('echo "$@" >> jobs; /bin/cat > job.pdf')
    assert [web.post(path).status_code for _ in range(2)] == [303, 303]
    (job,) = (tmp_path / "jobs").read_text().splitlines()
    assert job.startswith("-d A4 -t 11010801") and "media=A4" in job
    assert (tmp_path / "job.pdf").read_bytes().startswith(b"%PDF")


def test_the_history_pages_there_and_back(operator):
    first = operator.get("/history?q=粤c")
    second = operator.get(link(first, "older"))
    assert plates(first) + plates(second) == [f"粤C{n:05}" for n in reversed(range(30))]
    assert link(first, "newer") is None and link(second, "older") is None
    assert plates(operator.get(link(second, "newer"))) == plates(first)


def test_the_history_filters_by_verdict_and_day(operator):
    assert plates(operator.get("/history?verdict=fail&to=2026/5/3")) == ["沪B00001"]
    assert "No inspection matches" in operator.get("/history?q=%25").text


@pytest.mark.parametrize(
    "query", ["from=2026-02-30", "verdict=good", "from=2026-05-05&to=2026-05-04"]
)
def test_a_bad_search_is_named_and_keeps_the_form(operator, query):
    page = operator.get(f"/history?q=京A&{query}")
    assert page.status_code == 400 and 'value="京A"' in page.text
    assert operator.get(f"/history/export.csv?{query}").status_code == 400


def test_a_days_summary_counts_its_inspections(operator):
    page = operator.get("/history/day?day=2026-05-04").text
    totals = dict(re.findall(r'<dt>([^<]+)</dt><dd class="figure">([^<]+)', page))
    # Five passes and seven fails among the cases.
    assert (totals["Inspections"], totals["Pass rate"]) == (str(len(CASES)), "42%")
    assert "Entries to upload" in page


def test_the_export_holds_every_match(operator):
    with operator.get("/history/export.csv?from=2026-05-05&to=2026-05-05") as response:
        rows = list(csv.DictReader(io.StringIO(response.data.decode("utf-8-sig"))))
    assert len(rows) == 30 and {(row["Verdict"], row["Simulated"]) for row in rows} == {
        ("Pass", "Yes")
    }


def test_a_token_is_shown_once_is_journaled_and_can_be_revoked(stocked, supervisor):
    page = supervisor.post("/service/tokens", data={"name": "depot", "hours": "2"}).text
    token = "".join(re.findall(r"<span>([0-9a-f]{4})</span>", page))
    stranger, headers = stocked.demo.web(), {"Authorization": f"Bearer {token}"}
    assert stranger.get("/service/api", headers=headers).json["ok"] is True
    assert stranger.get("/service/remote", auth=("anyone", token)).status_code == 200
    listed = supervisor.get("/service/tokens").text
    assert "depot" in listed and token[:8] not in listed
    with Reader.open(stocked.demo.data_dir) as reader:
        assert reader.latest(Event, "remote_access").body.details["token"] == "depot"
    supervisor.post("/service/tokens/revoke", data={"name": "depot"})
    assert stranger.get("/service/api", headers=headers).status_code == 401


@pytest.mark.parametrize("path", sorted(TOKEN_ROUTES))
def test_a_log_in_is_no_token(supervisor, path):
    for headers in ({}, {"Authorization": "Bearer wrong"}, {"Authorization": "Basic !"}):
        assert supervisor.get(path, headers=headers).status_code == 401


def test_a_token_is_no_log_in(stocked, bearer):
    stranger = stocked.demo.web()
    for method, path in (("get", "/history"), ("post", "/reports/1/sign-off"), ("post", "/lift")):
        assert getattr(stranger, method)(path, headers=bearer).location.startswith("/login")


def test_the_remote_port_serves_the_tokens_routes_and_nothing_else(
    stocked, bearer, monkeypatch, caplog
):
    monkeypatch.setattr(listener, "RETRY_S", 0.02)
    config = stocked.demo.config
    with socket.create_server(("127.0.0.1", 0)) as in_the_way:
        address = in_the_way.getsockname()
        config = replace(config, web=replace(config.web, remote_port=address[1]))
        listener.start(config)
        wait_until(lambda: "cannot listen" in caplog.text, "the first attempt")

    def status(method, path):
        with suppress(ConnectionError), closing(HTTPConnection(*address)) as connection:
            connection.request(method, path, headers=bearer)
            return connection.getresponse().status

    assert wait_until(lambda: status("GET", "/service/remote"), "the port") == 200
    assert status("POST", "/stop") == status("GET", "/login") == 404
    rules = list(listener.create_remote_app(config).url_map.iter_rules())
    assert {rule.rule for rule in rules} == TOKEN_ROUTES | {"/static/<path:filename>"}
    assert {method for rule in rules for method in rule.methods} == {"GET", "HEAD", "OPTIONS"}


def test_prometheus_can_read_the_metrics(stocked, bearer):
    text = stocked.demo.web().get("/metrics", headers=bearer).text
    samples = [s for family in text_string_to_metric_families(text) for s in family.samples]
    values = {(sample.name, *sample.labels.values()): sample.value for sample in samples}
    assert values["station_instrument_up", "analyzer"] == 1
    assert values["station_test_locked", "asm"] == values["station_doctor_status", "database"] == 0
    assert values["station_upload_pending_entries",] > len(CASES) + 30
    assert ("station_link_timeouts_total", "dyno") in values


def test_the_doctor_asks_a_running_controller_and_opens_no_port(stocked, cli, monkeypatch):
    monkeypatch.setattr("serial.serial_for_url", lambda *_, **__: pytest.fail("opened a port"))
    data_dir = stocked.demo.data_dir
    for options in (("--data-dir", data_dir), ("--config", data_dir / "demo.toml")):
        checks = cli("doctor", "--json", *options).json["checks"]
        assert [c["status"] for c in checks if c["name"] == "instruments"] == ["ok"] * 4


def test_nothing_shows_a_gas_during_a_test_and_the_bundle_holds_no_secret(
    stocked, supervisor, bearer
):
    demo, stranger = stocked.demo, stocked.demo.web()

    def vitals():
        return stranger.get("/service/api", headers=bearer).json["vitals"]

    before = vitals()
    assert (
        "hc_ppm" in before["readings"]["analyzer"] and before["instruments"]["analyzer"]["frames"]
    )
    demo.speed()
    papers, vehicle = demo.state().simulation.cars["marginal"]
    demo.call(
        commands.Begin(demo.state().step, replace(papers, owner="Owner-X"), vehicle, "marginal")
    )
    demo.call(commands.ReportVisual(demo.state().step, ()))
    demo.call(commands.ReadObd(demo.state().step, Lamp.NORMAL))
    confirm = demo.wait(lambda lane: lane.stage is Stage.CONFIRM)
    demo.speed(1)
    demo.call(commands.StartTest(confirm.step, restrained=True))
    demo.wait(lambda lane: lane.stage is Stage.TEST and lane.phase is not Phase.AT_REST)

    during = vitals()
    assert during["gases_hidden"] and during["readings"].keys() <= {"dyno", "obd"}
    assert during["instruments"]["analyzer"]["frames"] == []
    for page in (
        supervisor.get("/service/instruments"),
        stranger.get("/service/remote", headers=bearer),
    ):
        assert "hidden until the test ends" in page.text and "ppm" not in page.text
    bundle = zipfile.ZipFile(io.BytesIO(supervisor.get("/service/bundle.zip").data))
    demo.call(commands.Stop())
    wait_until(lambda: not vitals()["gases_hidden"], "the test to end")
    demo.reset()

    bundled = json.loads(bundle.read("vitals.json"))
    assert "analyzer" not in bundled["readings"] and bundled["instruments"]["obd"]["frames"] == []
    text = "".join(bundle.read(name).decode() for name in bundle.namelist())
    key = (demo.data_dir / "lane.key").read_text().splitlines()[1]
    token = bearer["Authorization"].split()[1]
    for secret in (key, token, "Owner-X", papers.vin, PAPERS.owner, PAPERS.plate, PAPERS.vin):
        assert secret not in text
    stored = "".join(
        (demo.data_dir / name).read_text() for name in ("accounts.json", "tokens.json")
    )
    hashes = re.findall(r'"([A-Za-z0-9+/=]{20,})"', stored)
    assert hashes and not any(secret in text for secret in (*hashes, '"supervisor"'))


def test_by_touch_a_report_is_found_signed_and_printed(stocked, open_screen):
    screen = open_screen(stocked.demo, language="zh")
    screen.log_in("operator")
    screen.tap("#menu")
    screen.tap('a[href="/history"]')
    screen.page.wait_for_url("**/history")
    screen.audit()
    screen.key_in("沪B", "#q")
    screen.tap("#find")
    screen.page.wait_for_url(re.compile("q="))
    screen.tap(".visits a")
    screen.page.wait_for_url(re.compile("/reports/"))
    assert screen.page.locator("#hints").is_visible()
    screen.audit()
    for shown in ("#outcome .banner", ".readings", ".plot"):  # at a glance, with no scrolling
        box, bar = (screen.page.locator(s).bounding_box() for s in (shown, ".actions"))
        assert box["y"] + box["height"] <= bar["y"]
    screen.tap("#sign-off")
    screen.page.wait_for_url(re.compile("/sign-off"))
    screen.key_in(stocked.demo.pin("supervisor"), "#supervisor_pin")
    screen.tap("#go")
    screen.page.get_by_text("报告已签发。").wait_for()
    screen.tap("#sheet")
    screen.page.wait_for_url(re.compile("/print"))
    screen.page.locator(".paper").get_by_text(MARKUP).first.wait_for()
    screen.audit()
    assert "supervisor" in screen.page.locator(".signatures").inner_text()
    served = "new FontFace('Served', 'url(/reports/font.ttf)').load().then((face) => face.status)"
    assert screen.page.evaluate(served) == "loaded"


def test_the_other_pages_fit_every_screen(stocked, open_screen):
    screen = open_screen(stocked.demo)
    screen.log_in("supervisor")
    correction = f"/reports/{stocked.seqs['fail']}/correct"
    for path in ("/history/day?day=2026-05-04", correction, "/service", "/service/instruments"):
        screen.page.goto(path)
        screen.audit()
