"""Loop filters. The tick, the linear model and the textbook laws all take their matrices from here.

With the corner c, the damping ζ and a notch's gain g at c,

    low-pass:  c² / (s² + 2ζcs + c²)        notch:  (s² + 2gζcs + c²) / (s² + 2ζcs + c²)

Each is a state-variable filter, integrated by the trapezoidal rule and prewarped, so that it is exact at c. Under a
steady input its states are zero and that input, whatever c, ζ and g are. So it can be retuned in flight with no jump.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gyrostat.native import Array

FilterKind = Literal["notch", "low-pass"]

USUAL_DAMPING = 0.7  # the flattest low-pass, and a notch that is wide enough for a mode known to 10 %
USUAL_DEPTH_DB = 20.0


@dataclass(frozen=True)
class Filter:
    """The fields are the keys of `[[control.filter]]`."""

    kind: FilterKind
    frequency_hz: float
    damping: float = USUAL_DAMPING
    depth_db: float = USUAL_DEPTH_DB

    def matrix(self, tick_s: float) -> Array:
        """[[A, B], [C, D]]: from the two states and the input, to the next states and the output."""
        if not 0 < self.frequency_hz * tick_s < 0.5:
            raise ValueError(f"a filter at {self.frequency_hz:g} Hz must be below half of the loop's rate")
        warped, width = math.tan(math.pi * self.frequency_hz * tick_s), 2 * self.damping
        first, second, given = np.eye(3)
        band = (first + warped * (given - second)) / (1 + warped * (warped + width))
        low = second + warped * band
        notched = given - (1 - 10 ** (-self.depth_db / 20)) * width * band
        return np.array([2 * band - first, 2 * low - second, {"notch": notched, "low-pass": low}[self.kind]])
