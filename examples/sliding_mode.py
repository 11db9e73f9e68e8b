"""A control law of your own: sliding mode with a boundary layer.

gyrostat run agile-roof --set control.law=examples/sliding_mode.py:SlidingMode --set control.parameters.slope=1.2
"""

import numpy as np
from numpy.typing import ArrayLike

from gyrostat.flight.control import ControlInput


class SlidingMode:
    def __init__(self, slope: float = 1.0, reach: float = 0.02, layer: float = 0.005) -> None:
        """`slope` in 1/s, the acceleration `reach` in rad/s², and the width of the `layer` in rad/s."""
        self.slope, self.reach, self.layer = slope, reach, layer

    def reset(self) -> None:
        """This law has no memory to clear."""

    def torque(self, state: ControlInput) -> ArrayLike:
        surface = state.rate_error + 2 * self.slope * state.attitude_error
        accel = state.reference_accel - self.slope * state.rate_error - self.reach * np.tanh(surface / self.layer)
        return state.inertia @ accel + np.cross(state.rate, state.inertia @ state.rate + state.momentum)
