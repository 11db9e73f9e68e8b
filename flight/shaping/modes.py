"""A vehicle's bending modes with the hub clamped and with it free, and the way from each to the other."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gyrostat.flight.shaping import checks
from gyrostat.native import Array

NEGLIGIBLE = 1e-9


@dataclass(frozen=True, eq=False)
class ModeSet:
    """Mass-normalised modes, lowest first, a row each."""

    frequencies: Array  # rad/s
    damping: Array
    hub: Array  # (modes, 3): the couplings of clamped modes, or the participation of free-hub ones
    piezo: Array  # (modes, piezos): modal force a volt
    tip: Array  # tip deflection a unit of modal coordinate

    def select(self, rows: ArrayLike) -> "ModeSet":
        at = np.asarray(rows, dtype=np.intp)
        return ModeSet(self.frequencies[at], self.damping[at], self.hub[at], self.piezo[at], self.tip[at])

    def lowest(self, count: int) -> "ModeSet":
        return self.select(np.argsort(self.frequencies, kind="stable")[:count])

    def _under(self, mass: Array, hub: Array) -> "ModeSet":
        """The modes of the same springs under another mass matrix."""
        # Solved for the periods, which keeps the low modes exact beside very high ones.
        squared_periods, shapes = np.linalg.eigh(mass / np.outer(self.frequencies, self.frequencies))
        frequencies = 1 / np.sqrt(squared_periods[::-1])
        shapes = shapes[:, ::-1] * frequencies / self.frequencies[:, None]
        shapes *= np.where(np.diag(shapes) < 0, -1.0, 1.0)
        # Each new mode takes the old ones' damping ratios in proportion to the strain energy that it has in them.
        damping = self.damping @ (shapes * self.frequencies[:, None] / frequencies) ** 2
        return ModeSet(frequencies, damping, shapes.T @ hub, shapes.T @ self.piezo, shapes.T @ self.tip)

    def released(self, inertia: Array) -> "ModeSet":
        """These clamped modes with the hub free. `inertia` is the whole vehicle's."""
        if (least := np.linalg.eigvalsh(inertia - self.hub.T @ self.hub)[0]) <= NEGLIGIBLE * inertia.max():
            raise ValueError(
                f"the couplings imply a hub inertia that is negative or zero ({least:.4g} kg m2): "
                "their squares must sum to less than the inertia of the whole vehicle"
            )
        turned: Array = self.hub @ np.linalg.inv(inertia)
        return self._under(np.eye(len(turned)) - turned @ self.hub.T, -turned)

    def clamped(self, inertia: Array) -> "ModeSet":
        """These free-hub modes with the hub clamped."""
        momenta = self.hub @ inertia
        return self._under(np.eye(len(momenta)) + momenta @ self.hub.T, -momenta)


def free_hub_modes(inertia: float, frequencies: ArrayLike, couplings: ArrayLike) -> tuple[Array, Array]:
    """The frequencies and participation that `shape_slew` takes, from modes measured with the hub clamped.

    `inertia` is the whole vehicle's, `frequencies` are in rad/s and `couplings` in sqrt(kg m2).
    """
    rates, coupled = checks.modes(frequencies, "couplings", couplings)
    zeros = np.zeros_like(rates)
    clamped = ModeSet(rates, zeros, coupled[:, None], np.empty((len(rates), 0)), zeros).lowest(len(rates))
    free = clamped.released(np.array([[checks.positive("inertia", inertia)]]))
    return free.frequencies, free.hub[:, 0]
