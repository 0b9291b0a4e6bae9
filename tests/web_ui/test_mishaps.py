"""What the screens do while a test runs, and when it goes wrong."""

import os
import re
import signal
from pathlib import Path

from playwright.sync_api import expect

from station.api.state import Phase
from station.records.reader import Reader
from tests.web_ui import journeys
from tests.web_ui.screen import SIZES

SCROLLS = """() => [...document.querySelectorAll("html, body, main, .aid")]
  .some((node) => node.scrollHeight > node.clientHeight + 1)"""
COUNT_TONES = """window.tones = 0;
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (at) { window.tones++; start.call(this, at); };"""


def outcome(screen, demo):
    screen.at("result")
    with Reader.open(demo.data_dir) as reader:
        inspection = reader.record(demo.state().visit.seq).inspection
    expect(screen.page.locator("#outcome")).to_have_attribute("data-verdict", inspection.verdict)
    return inspection.verdict, inspection.reason


def watch_a_test(screen, demo, **test):
    journeys.drive(demo, **test)
    screen.resume()
    screen.at("test")
    expect(screen.page.locator("#aid")).to_be_visible()


def cause(screen, fault):
    screen.tap("#simulator")
    screen.tap(f"[name=fault][value={fault}]")


def assert_fits(screen):
    screen.audit()
    for size in SIZES:
        screen.resize(size)
        assert not screen.page.evaluate(SCROLLS), size
        expect(screen.page.locator("#stop")).to_be_in_viewport(ratio=1)


def test_the_aid_guides_the_driver_through_a_reload_and_on_a_second_screen(
    screen, open_screen, demo
):
    page = screen.page
    page.add_init_script(COUNT_TONES)
    watch_a_test(screen, demo, car="worn-catalyst")
    page.reload()
    screen.tap("main")
    expect(page.locator("[data-part=prompt]")).to_contain_text("25 km/h")
    expect(page.locator(".aid-band span")).to_have_text(["23", "27"])
    expect(page.locator(".aid-advice .hold")).to_be_visible()
    page.wait_for_function("() => window.tones > 0")
    expect(page.locator("[data-part=clock]")).to_have_text(re.compile(r"[1-9]"))
    assert_fits(screen)
    assert not re.search(r"\b(HC|CO|NO|ppm)\b", page.locator("body").inner_text())

    second = open_screen(demo, language="zh")
    second.open("/display")
    expect(second.page.locator(".aid-advice .hold")).to_have_text("保持")
    expect(second.page.locator("[data-part=value]")).to_have_text(re.compile(r"2\d\.\d"))
    assert second.page.locator("form, a").count() == 0

    second.open("/")
    second.tap("#stop")  # nobody is logged in there
    assert outcome(screen, demo) == ("aborted", "stopped")


def test_the_transient_aid_draws_the_trace_and_fits_every_screen(screen, demo):
    watch_a_test(screen, demo, procedure="transient")
    screen.page.wait_for_function(
        """() => {
          const canvas = document.querySelector("canvas");
          const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
          return new Uint32Array(data.buffer).includes(0xffa8db8f); // the band's green
        }""",
        polling=200,
    )
    expect(screen.page.locator("[data-part=gear]")).to_have_text("N")
    assert_fits(screen)


def test_an_invalid_test_says_what_to_do_and_is_repeated(screen, demo):
    watch_a_test(screen, demo)
    cause(screen, "probe-out")
    screen.tap("#speeds button:last-child")
    assert outcome(screen, demo) == ("invalid", "dilution")
    expect(screen.page.locator("#outcome")).to_contain_text("probe")
    screen.tap("#again")
    screen.tap(".restraint")
    screen.tap("#again-yes")
    expect(screen.page.locator("#outcome")).to_have_attribute("data-verdict", "pass")


def test_an_emergency_stop_aborts_and_stays_until_it_is_acknowledged(screen, demo):
    watch_a_test(screen, demo, car="worn-catalyst")
    cause(screen, "estop")
    assert outcome(screen, demo) == ("aborted", "estop")
    expect(screen.page.locator("#trip")).to_contain_text("Emergency stop")
    screen.audit()
    screen.tap("#acknowledge")
    expect(screen.page.locator("#trip")).to_be_hidden()
    demo.speed()
    assert demo.wait(lambda lane: lane.phase is Phase.AT_REST).lift_up


def test_an_untouched_screen_logs_out_but_never_during_a_test(screen, demo):
    page, too_long_ms = screen.page, 2000 * demo.config.lane.idle_logout_s
    page.clock.install()
    watch_a_test(screen, demo, car="worn-catalyst")
    page.clock.fast_forward(too_long_ms)
    screen.tap("#stop")
    assert outcome(screen, demo) == ("aborted", "stopped")  # only shown to someone logged in
    demo.reset()
    screen.at("ready")
    expect(page.locator("#clock")).not_to_be_empty()
    expect(page.locator("#problems")).to_be_hidden()
    page.clock.fast_forward(too_long_ms)
    screen.at("log-in")


def test_killing_the_web_server_in_mid_test_changes_nothing(screen, demo):
    watch_a_test(screen, demo)
    pid = demo.process.pid
    (web,) = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    demo.speed(10)
    os.kill(int(web), signal.SIGKILL)
    assert outcome(screen, demo) == ("pass", "fast_pass")
    screen.tap("#go")  # still logged in, and the form is still good
    screen.at("ready")


def test_a_lost_controller_is_shown_at_once_and_the_page_comes_back(open_screen, start_demo):
    demo = start_demo()
    screen = open_screen(demo)
    page = screen.page
    watch_a_test(screen, demo, car="worn-catalyst")
    demo.process.send_signal(signal.SIGSTOP)
    expect(page.locator("#stale")).to_be_visible()
    expect(page.locator("[data-part=value]")).to_have_text("– –")
    expect(page.locator("#offline")).to_be_visible()
    assert screen.layout_faults() == []

    demo.process.kill()
    demo.process.wait()
    demo = start_demo(port=demo.url.rpartition(":")[2])
    screen.at("log-in")
    screen.key_in(demo.pin("operator"))
    screen.tap("#go")
    expect(page.locator("#latest")).to_contain_text("Aborted")
