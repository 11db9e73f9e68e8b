"""A user's own steering law, and the guard that keeps it within the cluster's limits."""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from gyrostat.flight.steering.checks import finite_array
from gyrostat.flight.steering.cluster import Cluster, checked_momenta
from gyrostat.flight.steering.law import checked_locks
from gyrostat.native import Array


class SteeringLaw(Protocol):
    """What a scenario's `law = "file.py:Class"` names. It is built as `Class(cluster, **parameters)`.

    It may also have `reset()` and `set_units(momenta, locked)`, which are called as those of `Steering` are.
    """

    def step(self, angles: Array, hdot: Array, t: float) -> ArrayLike:
        """Gimbal rates in rad/s that change the cluster's momentum at `hdot` (N m)."""


class GuardedLaw:
    """Gives a user's law the guarantees of the built-in ones, and works out what it delivers."""

    def __init__(self, cluster: Cluster, law: SteeringLaw) -> None:
        self._cluster, self._law = cluster, law
        self._geometry = Cluster(cluster.gimbal_axes, cluster.spin_axes)
        self._momenta, self._locked = cluster.momenta, np.zeros(cluster.units, dtype=bool)
        self.delivered: Array = np.zeros(3)

    def step(self, angles: Array, hdot: Array, t: float) -> Array:
        wanted = self._law.step(angles.copy(), hdot.copy(), t)
        rates = finite_array(f"the rates from {type(self._law).__name__}.step", wanted, (self._cluster.units,))
        rates[self._locked | (self._momenta == 0)] = 0
        if (fastest := np.abs(rates).max()) > self._cluster.max_rate:
            rates = rates / fastest * self._cluster.max_rate
        self.delivered = self._geometry.jacobian(angles) @ (self._momenta * rates)
        return rates

    def reset(self) -> None:
        self.delivered = np.zeros(3)
        if hasattr(self._law, "reset"):
            self._law.reset()

    def set_units(self, momenta: ArrayLike | None = None, locked: ArrayLike | None = None) -> None:
        if momenta is not None:
            self._momenta = checked_momenta("momenta", momenta, self._cluster.units)
        if locked is not None:
            self._locked = np.array(checked_locks(locked, self._cluster.units))
        if hasattr(self._law, "set_units"):
            self._law.set_units(self._momenta.copy(), self._locked.copy())
