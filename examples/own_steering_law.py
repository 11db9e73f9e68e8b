"""A steering law of your own: a damped inverse, with null motion toward preferred gimbal angles.

Fly it, or set it beside a built-in law:

    gyrostat run agile-pyramid --set steering.law=examples/own_steering_law.py:PreferredAngles
    gyrostat steer escape --law dde --law examples/own_steering_law.py:PreferredAngles
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gyrostat.flight.steering import Cluster

Array = NDArray[np.float64]


class PreferredAngles:
    """Keyword arguments come from `[steering.parameters]`. Gyrostat applies the rate limit."""

    def __init__(
        self, cluster: Cluster, preferred_deg: Sequence[float] = (-60, 60, 120, -120), gain: float = 1.0
    ) -> None:
        if len(preferred_deg) != cluster.units:
            raise ValueError(f"preferred_deg needs {cluster.units} angles")
        self.cluster, self.preferred, self.gain = cluster, np.radians(preferred_deg), float(gain)
        self.damping = 1e-4 * cluster.momenta.mean() ** 2 * np.eye(3)

    def step(self, angles: Array, hdot: Array, t: float) -> Array:
        jacobian = self.cluster.jacobian(angles)
        wanted = self.gain * (self.preferred - angles)
        correction = np.linalg.solve(jacobian @ jacobian.T + self.damping, hdot - jacobian @ wanted)
        rates: Array = wanted + jacobian.T @ correction
        return rates

    def set_units(self, momenta: Array, locked: NDArray[np.bool_]) -> None:
        """Optional, like `reset()`. A locked gimbal gives no torque, just as a lost rotor gives none."""
        if (working := np.where(locked, 0, momenta)).any():
            self.cluster = Cluster(self.cluster.gimbal_axes, self.cluster.spin_axes, working)
