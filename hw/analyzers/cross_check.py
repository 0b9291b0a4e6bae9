"""Catches the wrong analyzer model in the config.

The NHA-503 and the FLA-502 send the same frame with CO in units ten times apart, so the wrong
driver reads nonsense with a good checksum. The lambda that the analyzer works out itself is
right either way, and gives the mistake away.
"""

from collections.abc import Callable
from dataclasses import replace

from hw.readings import GasReading

# Diluted or lean gas is left out: there lambda depends too much on the fuel that is assumed.
MIN_CARBON_PCT = 8.0
MAX_LAMBDA = 1.1
# The analyzer rounds to 0.01. It may also be set to another fuel, which matters the more the
# further lambda is from 1.
TOLERANCE = 0.012
TOLERANCE_PER_OFFSET = 0.4
READINGS_TO_BE_SURE = 25


class LambdaCrossCheck:
    """`mismatch` latches once the analyzer's lambda keeps fitting a CO ten times off instead."""

    def __init__(self, lambda_of: Callable[[GasReading], float]) -> None:
        self.mismatch = False
        self._lambda_of = lambda_of
        self._evidence = 0

    def feed(self, reading: GasReading) -> None:
        if reading.co2_pct < MIN_CARBON_PCT or not 0 < reading.own_lambda <= MAX_LAMBDA:
            return
        if reading.co_pct > 0 and self._is_ten_times_off(reading):
            self._evidence += 1
            self.mismatch |= self._evidence >= READINGS_TO_BE_SURE
        else:
            self._evidence = max(0, self._evidence - 1)

    def _is_ten_times_off(self, reading: GasReading) -> bool:
        error = self._error(reading)
        tolerance = TOLERANCE + TOLERANCE_PER_OFFSET * abs(reading.own_lambda - 1)
        return error > tolerance and any(
            self._error(replace(reading, co_pct=reading.co_pct * factor)) < error / 2
            for factor in (0.1, 10)
        )

    def _error(self, reading: GasReading) -> float:
        return abs(self._lambda_of(reading) - reading.own_lambda)
