"""A low-discrepancy sequence, with which a search covers its choices evenly and always in the same way."""

import numpy as np

from gyrostat.native import Array

_ITERATIONS = 50  # each gains at least a third of a digit


def unit_cube_points(count: int, dimensions: int) -> Array:
    """Multiples of the powers of the generalised golden ratio, the root of x^(d + 1) = x + 1."""
    ratio = 2.0
    for _ in range(_ITERATIONS):
        ratio = (1 + ratio) ** (1 / (dimensions + 1))
    points: Array = np.modf(np.outer(np.arange(1.0, count + 1), ratio ** -np.arange(1.0, dimensions + 1)))[0]
    return points
