"""Waiting for what another process does in real time."""

import time


def eventually(condition, within_s=90):
    """Returns the condition's first true value."""
    deadline_s = time.monotonic() + within_s
    while not (outcome := condition()):
        assert time.monotonic() < deadline_s, "it did not come to pass"
        time.sleep(0.05)
    return outcome
