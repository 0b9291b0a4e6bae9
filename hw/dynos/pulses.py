"""Roller speed from the times of its pulses."""

import math
from collections import deque

from hw.load import KMH_PER_M_S

# Long enough to average out unevenly cut teeth, short enough for inertia simulation.
WINDOW_S = 0.04
# A pulse may be reported this late before its absence counts as slowing down.
PATIENCE_S = 0.1
CREEP_KMH = 0.05


class PulseSpeed:
    """Whole pulses over the exact time that they took, so no count is ever rounded."""

    def __init__(self, roller_diameter_mm: float, pulses_per_turn: int) -> None:
        metres = math.pi * roller_diameter_mm / 1000 / pulses_per_turn
        self._kmh_at_1_hz = metres * KMH_PER_M_S
        self._edges: deque[tuple[int, float]] = deque(maxlen=64)
        self._speed_kmh = 0.0

    def update(self, now_s: float, count: int, edge_s: float) -> float:
        edges = self._edges
        if not edges or count != edges[-1][0]:
            edges.append((count, edge_s))
            while len(edges) > 2 and edge_s - edges[1][1] >= WINDOW_S:
                edges.popleft()
            first_count, first_s = edges[0]
            if edge_s > first_s:
                pulses = (count - first_count) % 2**32  # the kernel's counter wraps
                self._speed_kmh = self._kmh_at_1_hz * pulses / (edge_s - first_s)
        elif now_s - edge_s > PATIENCE_S:
            # Any faster, and the next pulse would have come by now.
            self._speed_kmh = min(self._speed_kmh, self._kmh_at_1_hz / (now_s - edge_s))
        return self._speed_kmh if self._speed_kmh >= CREEP_KMH else 0.0
