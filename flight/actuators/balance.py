"""The vehicle's balance of angular momentum: what it has gained that no expected torque explains."""

import math

from gyrostat.flight.floats import Floats, added, cross, dot, scaled, times
from gyrostat.flight.frames import Frames
from gyrostat.native import structs, view


class MomentumBalance:
    """With H = J ω + h, each `step` gives ΔH + ∫(ω × H − τ) dt since the last, where τ is the expected outside torque.

    Step it whenever a torquer's command may change, before it does.
    """

    def __init__(self, frames: Frames, model: structs.gs_vehicle) -> None:
        self._frames, self._model = frames, model
        self._inertia = view(model.inertia).reshape(3, 3).tolist()
        self._t = math.nan
        self.momentum: Floats = (0.0, 0.0, 0.0)
        self.own: Floats = self.momentum  # the body's, J ω
        self._turning: Floats = self.momentum
        self.unexplained: Floats = self.momentum
        self.dt = 0.0  # of the last step; 0 if a reading was missing at either end of it

    def step(self, t: float) -> float:
        """As an allocator's watcher, it never asks for a step of its own."""
        frames, gyro = self._frames, self._frames.readings.gyro
        # The gyro's own reading, since an estimator's corrections to its bias are not accelerations.
        self.own, rate = times(self._inertia, gyro.value), frames.rate()
        momentum = added(self.own, 1.0, frames.demand.momentum)
        turning = cross(rate, added(times(self._inertia, rate), 1.0, frames.demand.momentum))
        self.dt = dt = t - self._t if gyro.valid and t > self._t else 0.0
        torque = added(added(frames.demand.outside_torque, -0.5, turning), -0.5, self._turning)
        self.unexplained = added(added(momentum, -1.0, self.momentum), -dt, torque) if dt else (0.0, 0.0, 0.0)
        if self._model.hinged:
            self.unexplained = scaled(dot(self._model.hinge, self.unexplained), self._model.hinge)
        self.momentum, self._turning, self._t = momentum, turning, t if gyro.valid else math.nan
        return math.inf
