"""Where the balance masses should go, and whether they did what the scenario says."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from gyrostat.native import Array, rotation
from gyrostat.tools.config.scenario.vehicle import AirBearingSection

_SHORT_MOVES = 1e-4  # the weight of a move's length beside the offset that it leaves, which shares it among the masses
_RANK = 1e-6  # a direction in which the masses act less than this, beside the best, is out of their reach
_GAIN_SIGMAS = 3.0
_LEAST_GAIN = 0.3  # a mass with less of its expected effect is not as described
_SURE_GAIN = 0.05  # a gain is used once its sigma is under this


class Offset(NamedTuple):
    """Of the centre of mass, as measured with the masses at `positions`. What was not found is NaN."""

    value: Array
    sigma: Array
    positions: Array


class Masses:
    """Positions count from the middle of each travel."""

    def __init__(self, bearing: AirBearingSection) -> None:
        self.travels = np.array([each.travel_m for each in bearing.mass])
        self.speeds = np.array([each.speed_m_s for each in bearing.mass])
        self._described = (
            np.column_stack([each.kg * rotation.unit(each.axis) for each in bearing.mass]) / bearing.mass_kg
        )
        self._gains = np.ones(len(self.travels))

    @property
    def effect(self) -> Array:
        """The shift of the centre of mass for each metre of each mass."""
        effect: Array = self._described * self._gains
        return effect

    @property
    def inverse(self) -> Array:
        """The shortest moves for a shift."""
        return np.asarray(np.linalg.pinv(self.effect, rtol=_RANK), float)

    @property
    def are_understood(self) -> bool:
        """Whether each that is not as described is known to be merely reversed."""
        return bool(np.all(np.abs(self._gains) > 2 * _LEAST_GAIN))

    def reachable(self, shift: Array) -> Array:
        """The part of a shift that masses with no end to their travel could make."""
        part: Array = self.effect @ self.inverse @ shift
        return part

    def positions_for(self, positions: Array, shift: Array) -> Array:
        """Those within the travel that come nearest to making the shift."""
        scale = float(np.linalg.norm(self.effect, 2))
        rows = np.vstack([self.effect / scale, _SHORT_MOVES * np.eye(len(positions))])
        wanted = np.r_[shift / scale, np.zeros(len(positions))]
        moves = lsq_linear(rows, wanted, (-self.travels - positions, self.travels - positions), "bvls", tol=1e-14).x
        within: Array = np.clip(positions + moves, -self.travels, self.travels)
        return within

    def learn(self, before: Offset, after: Offset) -> list[str]:
        """Fits each mass's effect to the change between two measurements. Names those that are not as described."""
        expected = self._described * (after.positions - before.positions)
        weights = np.nan_to_num(1 / np.hypot(before.sigma, after.sigma))
        rows = weights[:, None] * expected
        surprise = weights * np.nan_to_num(after.value - before.value - expected.sum(axis=1))
        covariance = np.linalg.inv(rows.T @ rows + np.eye(len(self.travels)))  # beforehand, each gain is 1 ± 1
        gains, sigmas = 1 + covariance @ rows.T @ surprise, np.sqrt(np.diag(covariance))
        unlike = gains + _GAIN_SIGMAS * sigmas < _LEAST_GAIN
        self._gains = np.where((sigmas < _SURE_GAIN) | unlike, gains, self._gains)
        return [
            f"mass[{number}] moves the wrong way; change its sign in the rig file"
            if gain < -_LEAST_GAIN
            else f"mass[{number}] has {gain:.0%} of its effect; check its id, kg and axis, and its coupling"
            for number, gain in enumerate(gains, 1)
            if unlike[number - 1]
        ]
