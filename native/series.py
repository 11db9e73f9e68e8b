"""Signals as NumPy arrays, with a row for each time."""

import numpy as np

from gyrostat.native import Array


def interpolate(at: Array, times: Array, rows: Array) -> Array:
    """Linear in each column. Beyond the ends, the end rows are held."""
    return np.column_stack([np.interp(at, times, column) for column in rows.T])
