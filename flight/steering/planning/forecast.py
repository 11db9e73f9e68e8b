"""The momentum that the reference will ask of the cluster, at knots chosen for the planner."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gyrostat.flight.steering.planning.kernels import ARRAY_WORK, Course, Gimbals, Task
from gyrostat.native import Array, rotation

Preview = Callable[[Array], tuple[Array, Array, Array]]

KNOT_TURN = 0.1  # rad that a gimbal may turn between knots
SHORTEST_INTERVAL_S, LONGEST_INTERVAL_S = 0.01, 0.5
RATE_SHARE = 0.92  # of the rate limit; the rest is left to feedback
TURN_PER_MOMENTUM = 8.0  # rad allowed for each rotor's worth of change
REPOSITION = 6.0  # rad allowed besides, in each stretch of rest or of change
SAMPLES_AT_ONCE = 256


@dataclass(frozen=True)
class Forecast:
    times: Array
    course: Course


def sample_interval(max_rate: float) -> float:
    return min(max(KNOT_TURN / max_rate, SHORTEST_INTERVAL_S), LONGEST_INTERVAL_S)


def momentum_ahead(preview: Preview, inertia: Array, total: Array, times: Array, turning: bool = True) -> Task[Array]:
    """What the reference leaves to the cluster of `total`, the momentum of the whole vehicle.

    That is in reference axes, or with `turning` false in body axes, for a reference that gives no attitude.
    """
    momentum = np.empty((len(times), 3))
    for first in range(0, len(times), SAMPLES_AT_ONCE):
        part = slice(first, first + SAMPLES_AT_ONCE)
        attitude, rate, _ = preview(times[part])
        yield ARRAY_WORK
        momentum[part] = (rotation.unrotate(attitude, total) if turning else total) - rate @ inertia
        yield ARRAY_WORK
    return momentum


def forecast_from(gimbals: Gimbals, start: Array, times: Array, momentum: Array) -> Forecast:
    """Keeps every sample while the momentum changes quickly, and few while it rests.

    A long rest then costs no more to plan than a short one, and repositioning is spread gently over all of it.
    """
    target = (momentum - gimbals.held_momentum(start)) / gimbals.scale
    limit = RATE_SHARE * gimbals.max_rate * np.diff(times)
    needed = TURN_PER_MOMENTUM * np.linalg.norm(np.diff(target, axis=0), axis=1)
    busy = needed > KNOT_TURN / 4
    edges = np.concatenate([[0], np.flatnonzero(np.diff(busy)) + 1, [len(busy)]])
    lengths = np.diff(edges)
    stride = np.minimum(needed + np.repeat(np.minimum(REPOSITION / lengths, KNOT_TURN), lengths), limit)
    distance = np.concatenate([[0.0], np.cumsum(stride)])
    kept = np.concatenate([[True], busy | (np.diff(np.floor(distance / KNOT_TURN)) > 0)])
    kept[edges] = True
    limit = RATE_SHARE * gimbals.max_rate * np.diff(times[kept])
    return Forecast(times[kept], Course(start[gimbals.free], target[kept], np.diff(distance[kept]), limit))
