import pytest

from station.records.journal import Journal
from tests.web_ui.reports.cases import report_of, speaking, store
from web_ui.report.chart import Span, gauge, round_up
from web_ui.report.drawing import BLUE, GREEN, HIGHLIGHT, PAPER, RED
from web_ui.report.run import Run


@pytest.fixture(scope="module")
def journal():
    with Journal.open(None, simulated=False) as opened:
        yield opened


@pytest.fixture
def outcome(journal):
    with speaking("en"):
        yield lambda case, **fields: report_of(journal, store(journal, case, **fields)).outcome


def rows(mode):
    return [(r.name, r.value, r.limit, r.unit, r.judgement) for r in mode.readings]


def test_each_value_stands_beside_its_limit(outcome):
    first, second = outcome("fail").modes
    assert rows(first) == [
        ("HC", "180", "90", "ppm", "Too high"),
        ("CO", "0.30", "0.50", "%", "Within"),
        ("NO", "1400", "700", "ppm", "Too high"),
    ]
    assert [reading.limit for reading in second.readings] == ["80", "0.40", "650"]
    assert (first.title, first.note) == ("ASM 5025", "seconds 81–90")


def test_lambda_has_a_range_and_says_which_way_it_is_out(outcome):
    # (15 + 0.05 + 2.5 + 0.4219 x 15.1) / (1.4227 x 15.112) = 1.113
    assert rows(outcome("idle-lean").modes[0])[2] == ("λ", "1.11", "0.95–1.05", "", "Too high")


def test_a_value_without_a_limit_is_not_judged(outcome):
    found = outcome("unjudged")
    assert {(r.limit, r.verdict, r.gauge) for r in found.modes[0].readings} == {("–", None, None)}
    assert found.meaning == "The vehicle has neither passed nor failed."


def test_a_pass_with_a_failed_mode_is_explained(outcome):
    found = outcome("second-mode-pass")
    assert [mode.verdict for mode in found.modes] == ["fail", "pass"]
    assert found.advice == "Under these rules one passed mode is enough."


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("fast-pass", ["Pass", "Pass", "Pass"]),
        ("visual-fail", ["Fail", "Not done", "Not done"]),
        ("obd-fail", ["Pass", "Fail", "Not done"]),
        ("given-up", ["Not done", "Not done", "Not done"]),
        ("unjudged", ["Pass", "Does not apply", "Not judged"]),
    ],
)
def test_each_step_has_its_own_verdict(outcome, case, words):
    assert [step.verdict_word for step in outcome(case).steps] == words


def test_only_a_fail_has_hints(outcome):
    assert [cause for cause, _ in outcome("fail").hints] == ["Worn catalytic converter"]
    assert outcome("second-mode-pass").hints == outcome("invalid").hints == ()


def run_of(journal, case):
    inspection = journal.reader.record(store(journal, case)).inspection
    return Run(journal.reader.programme(inspection.programme_sha256), inspection), inspection.result


def test_the_window_is_that_of_the_clocks_last_run(journal):
    run, result = run_of(journal, "restarted")
    # 18 s, 2 s out of band, 5 s to start again: second 11 is the 36th row.
    assert run.window(result.modes[0]) == Span(35, 44)
    assert run.mean("hc_ppm", Span(35, 44)) == 10


def test_the_plot_shades_the_deciding_seconds(outcome):
    boxes = outcome("fast-pass").plot.drawing.boxes
    strip, window = (next(box for box in boxes if box.colour == c) for c in (PAPER, HIGHLIGHT))
    # Seconds 11-20 on a clock that starts after 5 s are the last 10 of 25.
    assert (window.x - strip.x) / strip.width == pytest.approx(15 / 25, abs=0.001)
    assert window.width / strip.width == pytest.approx(10 / 25, abs=0.001)


def test_a_gas_that_fails_only_once_corrected_is_plotted_over_its_limit(outcome):
    found = outcome("diluted-fail")  # 80 ppm, times 100 / (4.644 x 10.1 + 1.88 x 10) = 1.522
    assert rows(found.modes[0])[0] == ("HC", "122", "90", "ppm", "Too high")
    lines = found.plot.drawing.lines
    limit = next(line for line in lines if line.colour == RED)
    _speed, hc, *_ = (line for line in lines if line.colour == BLUE)
    assert max(y for _, y in hc.points) < min(y for _, y in limit.points)  # y grows downwards


def test_a_test_without_readings_has_no_plot(outcome):
    assert outcome("aborted-at-once").plot is None
    assert outcome("aborted").plot is not None


@pytest.mark.parametrize(("value", "length"), [(45, 25), (90, 50), (9000, 100), (-3, 1)])
def test_the_bar_reaches_the_tick_at_the_limit(value, length):
    drawing = gauge(value, 90, within=True)
    assert drawing.lines[0].points[0][0] == 50
    assert (drawing.boxes[1].width, drawing.boxes[1].colour) == (length, GREEN)


def test_an_axis_ends_on_a_round_figure():
    assert [round_up(v) for v in (0, 27, 100, 101, 2100)] == [1, 30, 100, 120, 3000]
