"""The momentum that a reference asks the actuators to hold: h(t) = R(t)ᵀ H(t) − J ω(t).

R and ω are the reference's attitude and rate. H is the whole vehicle's momentum in inertial axes, which only an outside
torque changes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gyrostat.flight.guidance.motion import AT_REST, Samples
from gyrostat.native import Array, rotation
from gyrostat.native.series import interpolate

Flags = NDArray[np.bool_]
Torques = Callable[[Array, Array], Array]  # in body axes, at given times and attitudes


def integral(values: Array, times: Array) -> Array:
    """From the first time to each, by the trapezoidal rule. SciPy's takes longer to import than a whole run."""
    steps = (values[1:] + values[:-1]) / 2 * np.diff(times)[:, None]
    return np.concatenate([np.zeros((1, values.shape[1])), np.cumsum(steps, axis=0)])


def total_momentum(first: Array, times: Array, attitudes: Array, torques: Array) -> Array:
    """H at each time, from H at the first and the outside torques in body axes."""
    return first + integral(rotation.rotate(attitudes, torques), times)


@dataclass(frozen=True, eq=False)
class Body:
    inertia: Array
    outside: tuple[Torques, ...] = ()
    tracking_rate: float = AT_REST  # a hold that turns faster tracks a target; a slower one counts as a rest

    def torques(self, times: Array, attitudes: Array) -> Array:
        return sum((source(times, attitudes) for source in self.outside), np.zeros((len(times), 3)))

    def totals(self, first: Array, times: Array, attitudes: Array) -> Array:
        if not self.outside:
            return np.tile(first, (len(times), 1))
        return total_momentum(first, times, attitudes, self.torques(times, attitudes))

    def forecast(self, times: Array, reference: Samples, totals: Array, slewing: Flags) -> "Forecast":
        momentum = rotation.unrotate(reference.attitude, totals) - reference.rate @ self.inertia
        moving = np.linalg.norm(reference.rate, axis=1) > self.tracking_rate
        return Forecast(times, momentum, slewing, moving & ~slewing)


class Forecast(NamedTuple):
    """A row for each time."""

    times: Array
    momentum: Array  # h
    slewing: Flags  # the other rows are holds
    tracking: Flags  # the holds on a target that moves

    def rows(self, which: slice | Flags) -> "Forecast":
        return Forecast(self.times[which], self.momentum[which], self.slewing[which], self.tracking[which])

    def since(self, t: float, least_s: float) -> "Forecast":
        """With a first row at `t`, and no other within `least_s` of it but the last."""
        later, at = self.times > t + least_s, np.array([t])
        later[-1] = self.times[-1] > t
        first = self.rows(slice(later.argmax(), later.argmax() + 1))
        return first._replace(times=at, momentum=interpolate(at, self.times, self.momentum)).then(self.rows(later))

    def then(self, later: "Forecast") -> "Forecast":
        return Forecast._make(map(np.concatenate, zip(self, later, strict=True)))

    def starting_at(self, momentum: Array, lag: Array, bandwidth: float) -> "Forecast":
        """The actuators really hold `momentum`, and the attitude error times J is `lag`.

        A critically damped control law then joins the forecast.
        """
        offset, elapsed = momentum - self.momentum[0], bandwidth * (self.times - self.times[0])[:, None]
        recovery = (offset - elapsed * (offset - bandwidth * lag)) * np.exp(-elapsed)
        return self._replace(momentum=self.momentum + recovery)


class UnitPath(NamedTuple):
    """Of the units: straight lines through each gimbal's angle, or each wheel's speed."""

    times: Array
    positions: Array
    error: Array  # the most that the momentum is missed by on the way to each time, as a share of one unit's

    def at(self, t: float) -> tuple[Array, Array]:
        """The positions, and their rates just before."""
        knot = min(max(int(np.searchsorted(self.times, t)), 1), len(self.times) - 1)
        (first_s, last_s), (first, last) = self.times[knot - 1 : knot + 1], self.positions[knot - 1 : knot + 1]
        rates = (last - first) / (last_s - first_s)
        return first + (min(max(t, first_s), last_s) - first_s) * rates, rates * (first_s < t <= last_s)

    def shifted(self, later_s: float) -> "UnitPath":
        return self._replace(times=self.times + later_s)

    def since(self, t: float) -> "UnitPath":
        """With two knots before `t`, so that the corner there is rounded as it was."""
        first = max(int(np.searchsorted(self.times, t)) - 2, 0)
        return UnitPath(self.times[first:], self.positions[first:], self.error[first:])

    def then(self, later: "UnitPath") -> "UnitPath":
        """As far as `later` begins, and that one from there on."""
        kept = np.searchsorted(self.times, later.times[0] - (later.times[1] - later.times[0]) / 2)
        return UnitPath(*(np.concatenate([ours[:kept], theirs]) for ours, theirs in zip(self, later, strict=True)))


def standing(t: float, positions: Array) -> UnitPath:
    """One that stays put, and ends at `t`."""
    return UnitPath(np.array([t - 1, t]), np.tile(positions, (2, 1)), np.zeros(2))
