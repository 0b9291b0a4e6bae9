"""Runs an async test on the virtual clock."""

import functools

import pytest

from hw.sim.clock import run_virtual
from station.records.entries import Event
from station.records.inspection import Inspection


def virtual(test):
    @functools.wraps(test)
    def run(*args, **kwargs):
        return run_virtual(test(*args, **kwargs))

    return run


def events(journal, name):
    """Oldest first."""
    return list(reversed(journal.reader.newest(Event, name, 1000)))


def inspections(journal):
    return [entry.body for entry in reversed(journal.reader.newest(Inspection, None, 1000))]


def refused(words, kind=ValueError):
    return pytest.raises(kind, match=words)
