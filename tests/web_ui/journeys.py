"""Stretches of the operator's path, for tests and screenshots."""

from contextlib import closing

from msgspec.structs import replace

from procedures.findings import Lamp, VisualDefect
from station.api import commands
from station.api.client import Client
from station.api.state import Phase, Stage


def to_confirm(screen, car):
    """From the lane's screen to the last one before the test, by touch."""
    screen.tap(f"#car-{car}")
    screen.at("vehicle")
    through_checks(screen)


def through_checks(screen):
    """From the papers of a vehicle with OBD and nothing wrong."""
    for stage in ("visual", "obd", "confirm"):
        screen.tap("#go")
        screen.at(stage)


def start(screen):
    if screen.page.locator(".restraint").count():
        screen.tap(".restraint")
    screen.tap("#go")
    screen.at("test")


def change_to(screen, procedure):
    screen.tap("#change")
    screen.at("change-test")
    screen.tap(f"[name=procedure][value={procedure}]")
    screen.tap(".phrases button:last-child")
    screen.key_in(screen.demo.pin("supervisor"), "#supervisor_pin")
    screen.tap("#go")
    screen.at("confirm")


def begin(demo, car="clean", **papers):
    state = demo.state()
    registration, vehicle = state.simulation.cars[car]
    demo.call(commands.Begin(state.step, replace(registration, **papers), vehicle, car))


def turn_away(demo, **papers):
    """The quickest way to a record: a fail at the visual check. Returns its number."""
    begin(demo, **papers)
    demo.call(commands.ReportVisual(demo.state().step, (VisualDefect.SMOKE,)))
    state = demo.wait(lambda lane: lane.stage is Stage.RESULT)
    demo.call(commands.Finish(state.step))
    return state.visit.seq


def prepare(demo, car="clean", procedure=None, **papers):
    """Takes a simulated car to the last screen before its test, with no browser."""
    begin(demo, car, **papers)
    demo.call(commands.ReportVisual(demo.state().step, ()))
    demo.call(commands.ReadObd(demo.state().step, Lamp.NORMAL))
    state = demo.wait(lambda lane: lane.stage is Stage.CONFIRM)
    if procedure:
        demo.call(commands.ChangeTest(None, state.step, procedure, None, "For a test"))


def drive(demo, car="clean", procedure=None, **papers):
    """Leaves a test running at the true speed, with its driver just setting off."""
    demo.speed()
    prepare(demo, car, procedure, **papers)
    demo.call(commands.StartTest(demo.state().step, restrained=True))
    with closing(Client(demo.data_dir).watch()) as updates:
        next(u for u in updates if u.state and u.state.phase is Phase.DRIVE)
    demo.call(commands.Simulate(speed=1))
