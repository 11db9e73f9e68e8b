"""The shortest vector within linear bounds, by Goldfarb and Idnani's dual method.

It takes up one broken bound at a time, which suits a few unknowns under thousands of nearly parallel bounds.
"""

import math

import numpy as np

from gyrostat.native import Array

SLACK = 2e-4  # a bound that is broken by less is kept
DEPENDENT = 1e-11  # a unit normal this near the span of the others lies in it
STEPS_AN_UNKNOWN = 200


class _ActiveSet:
    """The bounds that `point` rests on. Their unit normals are the columns of `basis @ triangle`."""

    def __init__(self, size: int) -> None:
        self.point: Array = np.zeros(size)
        self.basis: Array = np.empty((size, 0))
        self.triangle: Array = np.empty((0, 0))
        self.forces: Array = np.empty(0)  # the Lagrange multipliers

    def _split(self, normal: Array) -> tuple[Array, Array]:
        """Its coordinates in the basis, and what is left. Twice over, since the two can differ hugely in size."""
        inside = normal @ self.basis
        outside = normal - self.basis @ inside
        more = outside @ self.basis
        return inside + more, outside - self.basis @ more

    def _release(self, index: int) -> None:
        turn, self.triangle = np.linalg.qr(np.delete(self.triangle, index, axis=1))
        self.basis, self.forces = self.basis @ turn, np.delete(self.forces, index)

    def take_up(self, normal: Array, distance: float) -> bool:
        """Moves the point until normal . point = distance. False if the bounds contradict each other."""
        force = 0.0
        while True:  # each pass but the last releases a bound
            inside, outside = self._split(normal)
            room, relief = math.sqrt(outside @ outside), np.linalg.solve(self.triangle, inside)
            needed = float(distance - normal @ self.point) / room**2 if room > DEPENDENT else math.inf
            until_free = np.divide(self.forces, relief, out=np.full(len(relief), math.inf), where=relief > 0)
            if (step := min(needed, float(until_free.min(initial=math.inf)))) == math.inf:
                return False
            self.point = self.point + step * outside * (room > DEPENDENT)
            self.forces, force = self.forces - step * relief, force + step
            if step == needed:
                break
            self._release(int(until_free.argmin()))
        self.basis, self.forces = np.column_stack([self.basis, outside / room]), np.append(self.forces, force)
        self.triangle = np.column_stack([np.vstack([self.triangle, np.zeros(len(inside))]), np.append(inside, room)])
        return True


def nearest_within(rows: Array, values: Array) -> Array | None:
    """The shortest y with |values + rows y| <= 1, or None if there is none."""
    active = _ActiveSet(rows.shape[1])
    for _ in range(STEPS_AN_UNKNOWN * (rows.shape[1] + 1)):
        reached = values + rows @ active.point
        worst = np.abs(reached).argmax()
        if abs(reached[worst]) <= 1 + SLACK:
            return active.point
        sign, length = math.copysign(1, reached[worst]), math.sqrt(rows[worst] @ rows[worst])
        if not length or not active.take_up(-sign * rows[worst] / length, (sign * values[worst] - 1) / length):
            break
    return None
