"""Real `station` processes, for the tests that need them."""

import subprocess
import sys
from contextlib import closing, contextmanager

from station.api import commands
from station.api.client import Client
from station.api.state import Stage
from station.simulated.papers import PAPERS


@contextmanager
def station(*args, **options):
    command = [sys.executable, "-m", "station", *map(str, args)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


class Operator:
    def __init__(self, data_dir):
        self.client = Client(data_dir)
        self._session = self.client.call(commands.LogIn("operator", "1111"), reply=str)

    def send(self, command):
        self.client.call(command, self._session)

    def step(self, kind, *fields):
        self.send(kind(self.client.state().step, *fields))

    def until(self, reached):
        with closing(self.client.watch()) as updates:
            return next(each.state for each in updates if each.state and reached(each.state))

    def start_test(self, papers_of, simulated_car=None):
        """For a car too old for the OBD check."""
        self.step(commands.Begin, *PAPERS[papers_of], simulated_car)
        self.step(commands.ReportVisual, ())
        self.step(commands.StartTest, True)
        assert self.client.state().stage is Stage.TEST
