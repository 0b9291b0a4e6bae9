"""The eddy-current brake's own control loop."""

import math

LOAD_CELL_FILTER_S = 0.01
TICK_S = 0.01
# The time in which the loop means to close an error. Shorter would amplify the load cell's noise.
RESPONSE_S = 0.019
# Slower than this the brake has no grip to control, and full current would only await the driver.
MIN_SPEED_KMH = 1.0


class ForceLoop:
    """A PI controller on the square root of force, built around a model of the coil.

    Force grows with the square of the coil's current, so the root of force, over what the brake
    gives at this speed, is that current: a plain first-order lag. The model is fed the duty that
    was really sent, so it cannot wind up. It serves as the integrator, and it foretells the part
    of the current that the load cell has not shown yet (a Smith predictor).
    """

    def __init__(self, peak_n: float, peak_kmh: float, coil_time_s: float) -> None:
        self.expected_n = 0.0  # what a cold brake would show on the load cell now
        self._peak_n = peak_n
        self._peak_kmh = peak_kmh
        self._coil_time_s = coil_time_s
        self._gain = coil_time_s / RESPONSE_S
        self._duty = self._duty_before = 0.0
        self._current = self._current_shown = 0.0

    def full_force_n(self, speed_kmh: float) -> float:
        x = speed_kmh / self._peak_kmh
        return self._peak_n * 2 * x / (1 + x * x)

    def step(self, wanted_n: float, measured_n: float, speed_kmh: float, step_s: float) -> float:
        """The duty to send. `step_s` has passed since the last."""
        # A duty takes effect one tick after the reading that it answers.
        before = self._current
        self._current += (self._duty_before - before) * -math.expm1(-step_s / self._coil_time_s)
        shown = -math.expm1(-step_s / LOAD_CELL_FILTER_S)
        self._current_shown += ((before + self._current) / 2 - self._current_shown) * shown
        coming = self._current + (self._duty - self._current) * TICK_S / self._coil_time_s

        full_n = self.full_force_n(speed_kmh)
        self.expected_n = full_n * self._current_shown**2
        duty = 0.0
        if wanted_n > 0 and speed_kmh >= MIN_SPEED_KMH:
            foreseen = math.sqrt(max(measured_n, 0.0) / full_n) + coming - self._current_shown
            duty = coming + self._gain * (math.sqrt(wanted_n / full_n) - foreseen)
            duty = min(1.0, max(0.0, duty))
        self._duty_before, self._duty = self._duty, duty
        return duty
