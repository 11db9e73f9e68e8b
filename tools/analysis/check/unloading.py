"""The momentum that is left once magnetorquers have detumbled the vehicle, and while they unload it."""

import math
from itertools import filterfalse

import numpy as np

from gyrostat.flight.actuators.allocator import must_detumble
from gyrostat.flight.actuators.rods import RodSet
from gyrostat.native import Array, rotation

_DETUMBLING_SHARES = np.geomspace(1, 1e-6, 600).tolist()


def left_by_detumbling(own: Array, stored: Array, capacity: float) -> float:
    """The share of the body's `own` momentum with which the actuators take over, if it keeps its direction."""

    def goes_on(share: float) -> bool:
        return must_detumble(math.hypot(*share * own + stored), share * math.hypot(*own), capacity, share < 1)

    return next(filterfalse(goes_on, _DETUMBLING_SHARES), 0.0)


def unloaded(rods: RodSet, start: Array, gains: Array, steps_s: Array, attitudes: Array, fields: Array) -> Array:
    """The inertial momentum after each step, in which an outside torque adds a row of `gains` to it.

    The rods follow the cross-product law up to their limit. `fields` are in body axes.
    """
    # For each step, the matrices from the inertial momentum to the rods' shares of H × B, and to its impulse.
    crossed = np.cross(rotation.unrotate(attitudes[:, None], np.eye(3)), fields[:, None])
    impulses = steps_s[:, None, None] * rotation.rotate(attitudes[:, None], np.cross(crossed, fields[:, None]))
    divisors = np.sum(fields**2, axis=1) * np.maximum(1 / rods.unloading_gain, steps_s)  # a long step sheds it all
    momentum, momenta = start, np.empty_like(gains)
    for row, (to_shares, to_impulse) in enumerate(zip(crossed @ rods.shares().T / rods.duty, impulses, strict=True)):
        shed = momentum @ to_impulse / max(divisors[row], *np.abs(momentum @ to_shares).tolist())
        momentum = momenta[row] = momentum + gains[row] + shed
    return momenta
