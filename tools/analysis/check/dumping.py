"""The momentum that is left while thrusters dump it."""

import math

import numpy as np

from gyrostat.flight.actuators import ActuatorSet
from gyrostat.flight.actuators.thruster_drive import DUMP_ABOVE, DUMPING_TORQUE, store_limits
from gyrostat.native import Array


def dumped(store: ActuatorSet, bandwidth: float, times: Array, totals: Array) -> Array:
    """`totals` is what there would be without them. At worst, a dump has brought it just back to where dumps begin."""
    (capacity, torque), momenta = store_limits(store, bandwidth), totals.copy()
    for row, (gain, step_s) in enumerate(zip(np.diff(totals, axis=0), np.diff(times), strict=True), 1):
        size = math.hypot(*(momentum := momenta[row - 1] + gain))
        shed = min(max(size - DUMP_ABOVE * capacity, 0.0), DUMPING_TORQUE * torque * step_s)
        momenta[row] = momentum * (1 - shed / size) if shed else momentum
    return momenta
