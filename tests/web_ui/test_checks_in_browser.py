from playwright.sync_api import expect

from station.records.equipment import CheckRecord
from station.records.reader import Reader
from tests.web_ui import journeys


def test_from_a_locked_lane_through_start_of_day_to_a_finished_inspection(
    start_demo, open_screen, cli
):
    demo = start_demo("--locked")
    screen = open_screen(demo)
    screen.log_in()
    expect(screen.page.locator("#condition")).to_contain_text("Locked: Steady-state (ASM)")
    expect(screen.page.locator("#car-clean")).to_be_hidden()

    screen.tap("#start-of-day")
    screen.at("checks-running")
    expect(screen.page.locator("#time-left")).to_contain_text("min left")
    demo.speed()
    screen.at("checks-ended")
    demo.speed(1)
    expect(screen.page.locator("#outcome")).to_contain_text("Checks passed")
    screen.audit()
    screen.tap("#go")

    screen.at("ready")
    journeys.to_confirm(screen, "clean")
    journeys.start(screen)
    demo.speed()
    screen.at("result")
    demo.speed(1)
    with Reader.open(demo.data_dir) as reader:
        inspection = reader.record(demo.state().visit.seq).inspection
        coast_down = reader.entry(inspection.checks["coast-down"])
    assert inspection.verdict == "pass"
    assert (coast_down.user, coast_down.body_as(CheckRecord).passed) == ("operator", True)
    assert cli("verify", "--data-dir", demo.data_dir).status == 0

    screen.page.goto("/checks/results/parasitic")
    screen.audit()
