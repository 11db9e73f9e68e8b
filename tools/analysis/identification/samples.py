"""Rates and the actuators' momentum at uneven times, and what can be learned of their noise."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from gyrostat.native import Array
from gyrostat.tools.analysis.identification.fit import RATE_RESOLUTION, TooLittleMotion
from gyrostat.tools.analysis.identification.motion import Mask

MIN_ROWS = 12
SHORTEST_STEP_S = 0.04  # faster rows are averaged
GAP_STEPS = 8.0  # nothing is assumed of the motion in a gap of this many usual steps

_COASTING_STEPS, _COASTING_SHARE, _MOVING_SIGMAS = 5, 0.05, 3.0
_LOWER_QUARTILE = 0.3186  # of the size of a standard normal draw


def averaged(t: Array, values: Array) -> tuple[Array, Array]:
    """In the order of time, with rows that repeat a time or follow too closely averaged into one."""
    order = np.argsort(t, kind="stable")
    t, values = t[order], values[order]
    starts = np.unique(np.floor(t / SHORTEST_STEP_S + 1e-3), return_index=True)[1]
    counts = np.diff(starts, append=len(t))
    return np.add.reduceat(t, starts) / counts, np.add.reduceat(values, starts) / counts[:, None]


def mid(values: Array) -> Array:
    return (values[:-1] + values[1:]) / 2


def noise_of(rate: Array) -> Array:
    """1σ of each column, from its second differences where it is calmest, or from the step to which it is rounded."""
    roughness = np.quantile(np.abs(np.diff(rate, 2, axis=0)), 0.25, axis=0) / (_LOWER_QUARTILE * np.sqrt(6))
    steps = np.abs(np.diff(rate, axis=0))
    rounding = np.min(steps, axis=0, where=steps > RATE_RESOLUTION, initial=np.inf) / np.sqrt(12)
    rounded = (roughness < RATE_RESOLUTION) & (rounding < 0.01 * np.ptp(rate, axis=0))
    noise: Array = np.maximum(np.where(rounded, rounding, roughness), RATE_RESOLUTION)
    return noise


@dataclass(frozen=True)
class Samples:
    t: Array
    rate: Array  # a column for each axis that the body can turn about
    momentum: Array
    up: Array | None = None  # the upward direction in body axes, on a spherical bearing

    def __post_init__(self) -> None:
        if len(self.t) < MIN_ROWS:
            raise TooLittleMotion(f"{MIN_ROWS} rows")

    @property
    def dt(self) -> Array:
        return np.diff(self.t)

    @property
    def period(self) -> float:
        return float(np.median(self.dt))

    @property
    def unbroken(self) -> Mask:
        return self.dt < GAP_STEPS * self.period

    def slope(self, values: Array) -> Array:
        slopes: Array = np.gradient(values, self.t, axis=0)
        return slopes

    def turns(self, rate: Array) -> tuple[Array, Array]:
        """The integral of the rate over each step, and the size of its likely error."""
        dt = self.dt[:, None]
        # The correction to the trapezoid rule needs the slope at both ends, which says nothing of a long step.
        curvature = -np.diff(self.slope(rate), axis=0) * np.minimum(dt, 2 * self.period) ** 2 / 12
        missed = np.maximum(dt - 1.5 * self.period, 0) * np.diff(rate, axis=0) / 4
        return mid(rate) * dt + curvature, np.linalg.norm(np.abs(curvature) + np.abs(missed), axis=1)

    @property
    def row_noise(self) -> Array:
        """Plain noise; rounding to a few digits; stamps that are a little off; and changes too quick for the rows."""
        bends = np.pad(np.diff(self.momentum, 2, axis=0), ((1, 1), (0, 0)), mode="edge")
        sizes = (np.sum(each**2, axis=1) for each in (self.momentum, self.slope(self.momentum), bends))
        return np.array([np.ones(len(self.t)), *sizes])

    def swings_freely(self, inertia: Array) -> bool:
        """Whether gravity moves the body and the actuators do not, so that nothing gives the inertia its scale."""
        of_body, of_actuators = (np.linalg.norm(each.std(axis=0)) for each in (self.rate @ inertia, self.momentum))
        return self.up is not None and bool(of_actuators < _COASTING_SHARE * of_body)

    def coasting(self, inertia: Array) -> Mask:
        """The steps in which the rate changes while the actuators stand still, as when magnetorquers stop a tumble.

        Only an outside torque is at work there, and it is least if the inertia is zero, so they would mislead the fit.
        """
        body = self.rate @ inertia
        changes = (np.sum(np.diff(each, axis=0) ** 2, axis=1) for each in (body, self.momentum))
        of_body, of_actuators = (median_filter(each, _COASTING_STEPS, mode="mirror") for each in changes)
        moving = of_body > _MOVING_SIGMAS**2 * np.sum(noise_of(body) ** 2)
        coasting: Mask = moving & (of_actuators < _COASTING_SHARE**2 * of_body)
        return coasting
