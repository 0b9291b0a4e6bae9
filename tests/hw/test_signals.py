"""Signals to a real `station run` under load, with the simulator as a process of its own."""

import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import pytest

from procedures.checks.names import Check
from procedures.messages import BadInput
from station.api.client import Client, ControllerDown
from station.api.commands import Acknowledge, LogIn
from station.checks.api import StartChecks
from station.simulated.remote import Remote
from tests.waiting import eventually

PATIENCE_S = 60
LOADED_N = 150


def wait_for(condition):
    return eventually(condition, PATIENCE_S)


@contextmanager
def station(*arguments):
    command = [sys.executable, "-m", "station", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


class Lane:
    def __init__(self, directory, simulator):
        self.config = directory / "lane.toml"
        self.simulator = simulator
        self.client = Client(directory)

    def log_in(self):
        with suppress(ControllerDown):
            return self.client.call(LogIn("service", "3333"), reply=str)

    @contextmanager
    def under_load(self):
        """A coast-down on rollers that are held at speed: the load stays on until it is ended."""
        self.simulator.call("hold", 80)
        with station("run", "--config", self.config) as controller:
            session = wait_for(self.log_in)

            def loaded():
                truth = self.simulator.truth()
                if "start_lamp" in truth.outputs and "start_pressed" not in truth.outputs:
                    self.simulator.call("switch", "start_pressed", True)
                    time.sleep(0.2)
                    self.simulator.call("switch", "start_pressed", False)
                elif not truth.relay_closed:
                    # On a busy machine the loop may really stall, and trip as it should.
                    with suppress(BadInput):
                        self.client.call(Acknowledge(), session)
                        self.client.call(StartChecks((Check.COAST_DOWN,)), session)
                return truth.relay_closed and truth.duty and truth.brake_n > LOADED_N

            wait_for(loaded)
            yield controller

    def dropped(self):
        truth = self.simulator.truth()
        return truth if not truth.relay_closed and truth.brake_n < 5 else None


@pytest.fixture(scope="module", params=["xincheng", "direct"])
def lane(request, tmp_path_factory):
    directory = tmp_path_factory.mktemp(request.param) / "lane"
    with station("simulate", directory, "--dyno", request.param, "--unattended") as process:
        assert "ready" in process.stdout.readline()
        with Remote(directory / "simulator.sock") as simulator:
            yield Lane(directory, simulator)


def test_sigterm_releases_the_brake(lane):
    with lane.under_load() as controller:
        controller.terminate()
        assert controller.wait(PATIENCE_S) == 0
    truth = wait_for(lane.dropped)
    assert (truth.duty, truth.motor_running, truth.lift_position) == (0, False, 0)


def test_after_sigkill_the_relay_drops_the_brake_and_safe_state_releases_it(lane, cli):
    with lane.under_load() as controller:
        controller.kill()
    assert wait_for(lane.dropped).duty > 0  # still commanded: only the relay has acted
    assert cli("safe-state", "--config", lane.config).status == 0
    wait_for(lambda: lane.simulator.truth().duty == 0)
    assert lane.simulator.truth().lift_position == 0


def test_during_sigstop_the_relay_drops_the_brake_and_it_stays_off(lane, cli):
    with lane.under_load() as controller:
        controller.send_signal(signal.SIGSTOP)
        assert wait_for(lane.dropped).duty > 0
        controller.send_signal(signal.SIGCONT)
        wait_for(lambda: "fault_lamp" in lane.simulator.truth().outputs)
        wait_for(lambda: lane.simulator.truth().duty == 0)
        wait_for(lane.dropped)
        assert lane.client.state().trip
        assert "controller may be running" in cli("safe-state", "--config", lane.config).refusal


@pytest.mark.parametrize("lane", ["xincheng"], indirect=True)
def test_with_the_boards_cable_pulled_the_relay_drops_the_brake(lane):
    with lane.under_load():
        lane.simulator.call("cable", "dyno", False)
        try:
            assert wait_for(lane.dropped).duty > 0
            assert lane.client.state().trip
        finally:
            lane.simulator.call("cable", "dyno", True)
        wait_for(lambda: lane.simulator.truth().duty == 0)
