"""`python -m tests.web_ui.screenshots` makes the pictures of the docs again, from the demo.

With `--all DIR` it also saves every screen, in both languages and at all four sizes, to look over.
"""

import signal
import tempfile
from pathlib import Path

import click
from playwright.sync_api import expect

from station.api.commands import Simulate, Stop
from station.api.state import Phase
from tests.web_ui import journeys
from tests.web_ui.demo import running_demo
from tests.web_ui.screen import PANEL, SIZES, Screen, chromium

IMAGES = Path(__file__).parents[2] / "docs" / "images"
IN_THE_DOCS = {
    "en": {"log-in", "lane", "vehicle", "visual", "confirm", "aid", "trace", "result"},
    "zh": {"plate"},
}


class Tour:
    def __init__(self, screen, language, everything):
        self.screen, self.page, self.demo = screen, screen.page, screen.demo
        self.language, self.everything = language, everything

    def shoot(self, name):
        if name in IN_THE_DOCS[self.language]:
            self.page.wait_for_timeout(400)  # until the last key that was touched has come up
            self.page.screenshot(path=IMAGES / f"{name}.png")
        for size in reversed(SIZES if self.everything else ()):
            self.screen.resize(size)
            self.page.wait_for_timeout(250)  # the aid draws itself at its next frame
            self.page.screenshot(path=self.everything / f"{name}-{self.language}-{size[0]}.png")
        self.screen.resize(PANEL)

    def shoot_at_second(self, name, second):
        self.demo.speed(10)
        clock = "Number(document.querySelector('[data-part=clock]').textContent)"
        self.page.wait_for_function(f"() => {clock} >= {second}", polling=50)
        self.demo.speed(1)
        self.page.wait_for_timeout(1000)
        self.shoot(name)

    def next_vehicle(self):
        self.screen.leave()
        self.demo.reset()
        self.screen.open("/")

    def arrive(self):
        self.page.goto("/login")
        self.shoot("log-in")
        self.screen.log_in()
        self.shoot("lane")
        self.screen.tap("#go")
        self.screen.at("plate")
        self.shoot("provinces")
        self.screen.key_in("京AD1234")
        self.shoot("plate")
        self.screen.tap("#go")
        self.screen.at("vehicle")
        self.screen.key_in("1420", "#reference_mass_kg")
        self.shoot("new-vehicle")
        self.screen.key_in("LSVAB4BR0HN000000", "#vin")
        expect(self.page.locator("#vin-hint")).not_to_be_empty()
        self.shoot("vin")

    def asm(self):
        self.next_vehicle()
        self.screen.tap("#car-worn-catalyst")
        for name in ("vehicle", "visual", "obd"):
            self.screen.at(name)
            self.shoot(name)
            self.screen.tap("#go")
        self.screen.at("confirm")
        self.shoot("confirm")
        journeys.start(self.screen)
        self.shoot("zero")
        self.shoot_at_second("aid", 24)
        self.demo.speed()
        self.screen.at("result")
        self.demo.wait(lambda lane: lane.phase is Phase.AT_REST)
        expect(self.page.locator("#problems")).to_be_hidden()
        self.shoot("result")

    def transient(self):
        self.next_vehicle()
        journeys.to_confirm(self.screen, "clean")
        self.screen.tap("#change")
        self.screen.at("change-test")
        self.screen.tap("[value=idle]")
        self.shoot("change-test")
        self.screen.tap("#back")
        self.screen.at("confirm")
        journeys.change_to(self.screen, "transient")
        journeys.start(self.screen)
        self.shoot_at_second("trace", 119)
        self.screen.open("/display")
        self.page.locator("#aid").wait_for()
        self.shoot("display")
        self.screen.open("/")
        self.demo.call(Simulate(fault="estop"))
        self.screen.at("result")
        self.shoot("emergency-stop")

    def idle(self):
        self.next_vehicle()
        journeys.to_confirm(self.screen, "all-wheel-drive")
        journeys.start(self.screen)
        self.shoot_at_second("idle", 10)
        self.screen.tap("#simulator")
        self.shoot("simulator")
        self.demo.call(Stop())

    def office(self):
        self.next_vehicle()
        self.screen.log_in("supervisor")
        for path in ("menu", "accounts", "accounts/edit", "clock", "end-of-day", "missing"):
            self.screen.open(f"/{path}")
            self.shoot(path.replace("/", "-"))
        self.screen.open("/")
        self.shoot("lane-later")

    def lose_controller(self):
        journeys.drive(self.demo)
        self.page.locator("#aid").wait_for()
        self.demo.process.send_signal(signal.SIGSTOP)
        self.page.locator("#offline").wait_for()
        self.shoot("stale")
        self.screen.open("/")
        self.shoot("no-controller")


@click.command()
@click.option("--all", "everything", type=click.Path(file_okay=False, path_type=Path))
def main(everything):
    with chromium() as browser:
        for language in IN_THE_DOCS:
            with tempfile.TemporaryDirectory() as home, running_demo(Path(home) / "lane") as demo:
                tour = Tour(Screen(browser, demo, language), language, everything)
                tour.arrive()
                if language == "en" or everything:
                    tour.asm()
                    tour.transient()
                if everything:
                    tour.idle()
                    tour.office()
                    tour.lose_controller()
                tour.screen.leave()


if __name__ == "__main__":
    main()
