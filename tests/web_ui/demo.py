"""A real `station demo` in processes of its own, and a client of its web application."""

import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from jinja2 import MemcachedBytecodeCache

from station.api.client import Client, NotLoggedIn
from station.api.commands import Acknowledge, Finish, LogIn, Simulate, Stop
from station.api.state import Phase, Stage
from station.config import load_config
from web_ui.access import LOGIN_COOKIE
from web_ui.app import create_app

PATIENCE_S = 120


class Shelf(dict):
    set = dict.__setitem__


# Compiling its templates costs an application far more than answering a test's few requests.
COMPILED_TEMPLATES = MemcachedBytecodeCache(Shelf())


def wait_until(condition, what):
    """For what other processes do in real time. Returns the condition's value."""
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return value


@dataclass
class Demo:
    url: str
    data_dir: Path
    process: subprocess.Popen
    sessions: dict = field(default_factory=dict)

    @property
    def config(self):
        return load_config(self.data_dir / "demo.toml")

    def state(self):
        return Client(self.data_dir).state()

    def pin(self, name):
        return self.state().simulation.accounts[name]

    def session(self, name):
        return Client(self.data_dir).call(LogIn(name, self.pin(name)), reply=str)

    def call(self, command, name="supervisor", reply=None):
        """Sends the controller a command, as one of the demo's accounts."""
        client = Client(self.data_dir)
        try:
            return client.call(command, self.sessions.get(name), reply=reply)
        except NotLoggedIn:
            self.sessions[name] = self.session(name)
            return client.call(command, self.sessions[name], reply=reply)

    def speed(self, factor=None):
        """Sets the simulation's speed; by default its highest."""
        self.call(Simulate(speed=factor or max(self.state().simulation.speeds)))

    def wait(self, condition):
        """Returns the first `LaneState` that meets the condition."""
        return wait_until(lambda: condition(state := self.state()) and state, "the lane")

    def reset(self):
        """Brings the lane back to rest from wherever a test left it."""
        if (state := self.state()).stage is not Stage.READY or state.phase is not Phase.AT_REST:
            self._wind_up(state)
        if self.state().simulation.speed != 1:  # or a whole test may pass between two taps
            self.speed(1)

    def _wind_up(self, state):
        self.speed()
        if state.stage in (Stage.TEST, Stage.CHECKING, Stage.READING_OBD):
            self.call(Stop())
        state = self.wait(lambda lane: lane.trip or lane.phase is Phase.AT_REST)
        if state.trip:
            self.call(Acknowledge())
        state = self.wait(lambda lane: lane.phase is Phase.AT_REST and lane.stage is not Stage.TEST)
        if state.stage is not Stage.READY:
            self.call(Finish(state.step))

    def web(self, name=None, csrf=False, config=None):
        """A Flask test client in this process, logged in as `name`. It needs no browser."""
        app = create_app(config or self.config)
        app.config.update(TESTING=True, WTF_CSRF_ENABLED=csrf)
        app.jinja_env.bytecode_cache = COMPILED_TEMPLATES
        client = app.test_client()
        if name:
            client.set_cookie(LOGIN_COOKIE, self.session(name))
        return client


@contextmanager
def running_demo(data_dir, *options, port=0):
    command = [sys.executable, "-m", "station", "demo", "--port", str(port)]
    command += ["--data-dir", str(data_dir), *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            urls = (re.search(r"http://[\d.]+:\d+", line) for line in process.stdout)
            url = next(filter(None, urls), None)
            assert url, "the demo ended without serving a page"
            demo = Demo(url[0], Path(data_dir), process)
            if "--locked" not in options:  # the page may be up before the analyzer has said a word
                demo.wait(lambda lane: not lane.equipment.locks)
            yield demo
        finally:
            process.send_signal(signal.SIGCONT)
            process.terminate()
            try:
                process.wait(30)
            except subprocess.TimeoutExpired:
                process.kill()
