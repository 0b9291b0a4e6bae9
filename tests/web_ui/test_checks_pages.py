"""The checks' pages on a real lane: its papers, its questions and its drift."""

import re
from datetime import timedelta

import pytest

from hw.sim.settings import sim_settings
from procedures.checks.names import Check
from procedures.checks.points import Point
from station.api.commands import Stop
from station.checks.fitted import fitted
from station.files.programmes import load_programme
from station.records.equipment import CheckRecord, Lockout, Repair
from station.records.journal import Journal
from station.records.reader import Reader
from tests.station.checks.shop import NOON
from tests.web_ui.real_lane import real_lane

PROGRAMME = load_programme("gb18285-2018-a")
AS_THE_PAGE_SENDS = {"X-Requested-With": "form"}
BOTTLE = {
    "lot": "<b>A1</b>",
    "expires": "2027-01-31",
    "propane_ppm": "52",
    "co_pct": "０.５５",
    "co2_pct": "12.88",
    "no_ppm": "300",
}


def write_history(data_dir):
    """A failed low-gas check, then a week in which NO gains 2 ppm a day."""
    with Journal.open(data_dir, simulated=False) as journal:
        for installed in fitted(sim_settings()).values():
            journal.append(installed, at=NOON - timedelta(days=9))
        for days_ago, error_ppm in [(8, 60), *((7 - day, 2 * day) for day in range(7))]:
            points = (
                Point(quantity="co_pct", at="low", reading=0.531, target=0.55, allowed=0.02),
                Point(quantity="no_ppm", at="low", reading=300 + error_ppm, target=300, allowed=25),
            )
            record = CheckRecord(
                check=Check.LOW_GAS,
                rules=PROGRAMME.checks.digest(Check.LOW_GAS),
                passed=error_ppm <= 25,
                points=points,
            )
            journal.append(record, at=NOON - timedelta(days=days_ago, hours=-1), user="operator")


@pytest.fixture(scope="module")
def lane(tmp_path_factory):
    data_dir = tmp_path_factory.mktemp("real")
    write_history(data_dir)
    with real_lane(data_dir, NOON) as running:
        running.wait(lambda state: state.equipment.hold is None)
        yield running


def post(web, path, **fields):
    return web.post(f"/checks/{path}", data=fields, headers=AS_THE_PAGE_SENDS)


def test_only_a_supervisor_accepts_the_list_that_was_shown(lane):
    operator, supervisor = lane.web("operator"), lane.web("supervisor")
    assert "/checks/programme" in operator.get("/").text
    listed = operator.get("/checks/programme", headers={"Accept-Language": "zh"}).text
    assert all(entry.key in listed for entry in PROGRAMME.unverified)
    assert "环境空气中的 HC 须低于 15 ppm" in listed and 'id="accept"' not in listed

    assert post(operator, "programme", sha256=PROGRAMME.sha256).status_code == 403
    assert post(supervisor, "programme", sha256="0" * 64).status_code == 400
    assert lane.state().equipment.unaccepted
    shown = re.search(r'name="sha256" value="(\w+)"', supervisor.get("/checks/programme").text)
    post(supervisor, "programme", sha256=shown[1])
    assert not lane.state().equipment.unaccepted


@pytest.mark.parametrize(
    ("mistake", "field", "why"),
    [
        ({"co_pct": "5.5"}, "co_pct", "must hold 0.425–0.575 % of CO"),
        ({"no_ppm": "nan"}, "no_ppm", "enter a number"),
        ({"no_ppm": "-300"}, "no_ppm", "this bottle has -300 ppm"),
        ({"lot": ""}, "lot", "is needed"),
        ({"expires": "2027-02-30"}, "expires", "a date"),
        ({"expires": "2026-03-01"}, None, "expired on 2026-03-01"),
    ],
)
def test_a_mistyped_bottle_is_refused_by_its_field(lane, mistake, field, why):
    refusal = post(lane.web("operator"), "bottles/low", **BOTTLE | mistake).json
    assert (refusal.get("field"), why in refusal["error"]) == (field, True), refusal


def test_papers_are_registered_and_shown_as_text(lane):
    operator, service = lane.web("operator"), lane.web("service")
    certificate = {"certificate": "JL-26", "verified_on": "20260115"}
    assert post(operator, "verifications/dyno", **certificate).status_code == 403
    post(service, "verifications/dyno", **certificate)
    post(operator, "bottles/low", **BOTTLE)
    page = operator.get("/checks/papers").text
    for text in ("&lt;b&gt;A1&lt;/b&gt;", "CO 0.55 %", "JL-26", "until 2027-01-14"):
        assert text in page


def test_a_repair_makes_its_checks_due(lane):
    operator = lane.web("operator")
    assert post(operator, "repair").json["field"] == "part"
    post(operator, "repair", part="sample_line", note="new hose")
    with Reader.open(lane.data_dir) as reader:
        assert reader.latest(Repair).body.note == "new hose"
        assert reader.latest(Lockout, "leak").body.cause == "repair"


def test_the_chart_shows_the_drifting_point_and_where_it_is_heading(lane):
    operator = lane.web("operator")
    # From 12 ppm yesterday at 13:00, 25 ppm are six and a half days away.
    warning = "NO (Low gas) is drifting, and will be out of tolerance by about 2026-03-08"
    assert warning in operator.get("/").text
    page = operator.get("/checks/results/low-gas").text
    counts = [page.count(f'class="{name}"') for name in ("mark", "miss", "forecast")]
    assert (counts, "<b>NO (Low gas)</b>" in page) == ([7, 1, 1], True)
    steady = operator.get("/checks/results/low-gas?point=0").text
    assert "<b>CO (Low gas)</b>" in steady and 'class="forecast"' not in steady
    assert operator.get("/checks/results/low-gas?point=99").status_code == 200


@pytest.mark.parametrize("path", ["results/rust", "bottles/beer", "verifications/obd"])
def test_what_does_not_exist(lane, path):
    assert lane.web("service").get(f"/checks/{path}").status_code == 404


def test_a_check_is_started_answered_and_shown(lane):
    operator = lane.web("operator")
    post(operator, "start", check="weather")
    lane.wait(lambda state: state.equipment.progress.steps[0].question)
    page = operator.get("/", follow_redirects=True).text
    number = re.search(r'name="number" value="(\d+)"', page)[1]
    true = {name: f"{value:.1f}" for name, value in vars(lane.sim.weather).items()}
    refusal = post(operator, "answer", number=number, **true | {"pressure_kpa": "1013"}).json
    assert "from 50 to 120 kPa" in refusal["error"]
    post(operator, "answer", number=number, **true | {"ambient_c": "-5"})
    lane.wait(lambda state: not state.equipment.progress.running)
    assert "Put the reference beside the sensors" in operator.get("/checks/progress").text
    assert "-5 °C ±3 °C" in operator.get("/checks/results/weather").text


def test_the_operator_may_pick_among_open_questions(lane):
    operator = lane.web("operator")
    post(operator, "start")
    state = lane.wait(lambda s: sum(bool(x.question) for x in s.equipment.progress.steps) == 3)
    for question in (step.question for step in state.equipment.progress.steps if step.question):
        page = operator.get(f"/checks/progress?question={question.number}").text
        assert f'name="number" value="{question.number}"' in page
    lane.call(Stop())
    lane.wait(lambda state: not state.equipment.progress.running)
    assert "Stopped before it was done" in operator.get("/checks/progress").text
