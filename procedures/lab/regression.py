"""The least-squares line."""

from dataclasses import dataclass

import numpy as np

from procedures.lab.inputs import Array
from procedures.messages import BadInput


@dataclass(frozen=True)
class Line:
    slope: float
    intercept: float
    r2: float
    standard_error: float  # of the estimate of y on x

    def at(self, x: float) -> float:
        return self.intercept + self.slope * x


def fit_line(x: Array, y: Array, x_key: str) -> Line:
    """Fit y on x. A y that never varies is explained by nothing: its r2 is 0."""
    if x.size < 2 or np.ptp(x) < 1e-9:
        raise BadInput(f"{x_key} needs at least two different values to fit a line")
    dx, dy = x - x.mean(), y - y.mean()
    slope = float(dx @ dy / (dx @ dx))
    residual = float(np.sum((dy - slope * dx) ** 2))
    return Line(
        slope=slope,
        intercept=float(y.mean() - slope * x.mean()),
        r2=max(0.0, 1 - residual / float(dy @ dy)) if np.ptp(y) > 1e-12 else 0.0,
        standard_error=(residual / (x.size - 2)) ** 0.5 if x.size > 2 else 0.0,
    )
