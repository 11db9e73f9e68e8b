"""`plan_gimbals`: a gimbal path through a given momentum path."""

import numpy as np
from numpy.typing import ArrayLike

from gyrostat.flight.planning.gimbal_path import CLEAN
from gyrostat.flight.planning.gimbals import Gimbals
from gyrostat.flight.planning.kernels import Effort, Knots, Solution, solve
from gyrostat.flight.steering.checks import finite_array
from gyrostat.flight.steering.cluster import Cluster, core_of
from gyrostat.flight.steering.law import checked_locks
from gyrostat.native import Array

MAX_KNOTS = 1_000_000
MAX_TIME_S = 1e15
MIN_INTERVAL_S = 1e-12

AIM = 0.005  # momentum error, in rotors, within which no further effort is made
EFFORTS = (
    Effort(20, 0.5, 0.85, 1e3),
    Effort(64, 0.3, 1.0, 1e3, 1.5),
    Effort(48, 0.4, 1.3, 1e1, 2.0, roaming=True),
    Effort(128, 0.2, 1.0, 1e4, 2.0),
    Effort(96, 0.3, 2.0, 1e1, 3.0),
    Effort(192, 0.15, 1.0, 1e3, 4.0),
)

# Lengths of path are in radians that a gimbal could turn meanwhile.
WINDOW, WINDOW_KNOTS = 80.0, 100_000
OVERLAP = 20.0  # the end of a window is planned again with the next, which can see beyond it
CHORD = 0.12  # over a longer turn, a straight line between knots sags off the momentum path
TURN_PER_MOMENTUM = 3.0  # for each rotor of momentum: ample, except beside a singularity
LEAST_TURN = 10.0  # over the whole path, however little the momentum changes


class PlanError(ValueError):
    """No gimbal path was found. At `time` (s) the nearest one is `shortfall` (N m s) from the wanted momentum."""

    def __init__(self, message: str, time: float = float("nan"), shortfall: float = float("nan")) -> None:
        super().__init__(message)
        self.time, self.shortfall = time, shortfall


def _checked_times(values: ArrayLike) -> Array:
    times = finite_array("times", values, (None,))
    if not 1 <= len(times) <= MAX_KNOTS:
        raise ValueError(f"times must hold 1 to {MAX_KNOTS:,} knots, not {len(times):,}")
    if np.abs(times).max() > MAX_TIME_S:
        raise ValueError(f"times must be within ±{MAX_TIME_S:g} s")
    if (backward := np.diff(times) < MIN_INTERVAL_S).any():
        knot = int(backward.argmax()) + 1
        found = f"times[{knot}] = {times[knot]:g} follows {times[knot - 1]:g}"
        raise ValueError(f"times are out of order: they must increase, but {found}")
    return times


def _check_start(cluster: Cluster, start: Array) -> None:
    limits = cluster.angle_limits
    if limits is not None and (outside := (start < limits[:, 0]) | (start > limits[:, 1])).any():
        unit = int(outside.argmax())
        raise ValueError(
            f"start has unit {unit + 1} at {start[unit]:g} rad, "
            f"outside its angle limits of {limits[unit, 0]:g} to {limits[unit, 1]:g}"
        )


def _refuse_impossible(gimbals: Gimbals, start: Array, times: Array, momentum: Array, allowed: float) -> None:
    beyond = gimbals.envelope.excess(momentum - gimbals.held_momentum(start))
    if beyond.any():
        knot, excess = int(beyond.argmax()), float(beyond.max())
        message = f"the momentum at t = {times[knot]:g} s is outside the cluster's envelope, by {excess:.3g} N m s"
        raise PlanError(message, float(times[knot]), excess)
    if (offset := float(np.linalg.norm(gimbals.momentum(start) - momentum[0]))) > allowed:
        message = f"at t = {times[0]:g} s the start angles are {offset:.3g} N m s from the first momentum"
        raise PlanError(f"{message}; the path must begin at the momentum that they give", float(times[0]), offset)


def _shortfall(gimbals: Gimbals, path: Solution, times: Array, tolerance: float) -> PlanError:
    lost, worst = int((path.error > tolerance).argmax()), int(path.error.argmax())
    shortfall = path.worst * gimbals.scale
    message = (
        f"no gimbal path found: the nearest leaves the momentum path by t = {times[lost]:g} s, and falls short by "
        f"{shortfall:.3g} N m s at t = {times[worst]:g} s ({tolerance * gimbals.scale:.3g} is allowed)"
    )
    if np.abs(path.angles[worst] - path.angles[worst - 1]).max(initial=0.0) > 2 * CHORD:
        message += "; the knots there are too far apart for straight lines between them"
    return PlanError(message, float(times[worst]), shortfall)


def _knots(gimbals: Gimbals, start: Array, times: Array, momentum: Array) -> Knots:
    """Strides follow the rate limit, unless that is far more than this path could use."""
    target = (momentum - gimbals.held_momentum(start)) / gimbals.scale
    intervals, changes = np.diff(times), np.linalg.norm(np.diff(target, axis=0), axis=1)
    ample_rate = max(TURN_PER_MOMENTUM * float((changes / intervals).max()), LEAST_TURN / (times[-1] - times[0]))
    # Just inside the limit, so that rounding cannot put a rate over it.
    limit = (1 - 1e-7) * gimbals.max_rate * intervals
    stride = np.minimum(np.minimum(limit, ample_rate * intervals), np.maximum(CHORD, 2 * changes))
    at_rest, nowhere = np.zeros(len(gimbals.free)), np.zeros(len(times), bool)
    return Knots(start[gimbals.free], at_rest, target, nowhere, intervals, stride, limit)


def _window_by_window(gimbals: Gimbals, knots: Knots, tolerance: float) -> Solution:
    """The whole path, or as far as the first window that misses `tolerance`."""
    distance, last = knots.distance, len(knots.stride)
    angles, error = np.tile(knots.start, (last + 1, 1)), np.zeros(last + 1)

    def knot_after(first: int, length: float) -> int:
        reached = int(np.searchsorted(distance, distance[first] + length))
        return min(max(reached, first + 1), first + int(WINDOW_KNOTS * length / WINDOW), last)

    def solve_between(first: int, end: int) -> float:
        window, found = knots.between(angles[first], first, end), []
        for effort in EFFORTS:
            found.append(latest := solve(gimbals, window, effort))
            if latest.worst <= latest.error[0] + AIM:
                break
        best = min(found, key=lambda each: each.worst)
        angles[first : end + 1], error[first + 1 : end + 1] = best.angles, best.error[1:]
        return best.worst

    previous = first = 0
    while True:
        end = knot_after(first, WINDOW)
        worst = solve_between(first, end)
        if worst > tolerance and previous < first:  # the window before may have chosen a dead end
            worst = solve_between(previous, end)
        if worst > tolerance or end == last:
            return Solution(angles[: end + 1], error[: end + 1])
        previous, first = first, knot_after(first, WINDOW - OVERLAP)


def plan_gimbals(
    cluster: Cluster,
    start: ArrayLike,
    times: ArrayLike,
    momentum: ArrayLike,
    *,
    locked: ArrayLike | None = None,
    tolerance: float = CLEAN,
) -> Array:
    """Gimbal angles (N, units) at `times` (N,) that give `momentum` (N, 3), in N m s, beginning at `start`.

    With straight lines between the knots, the path keeps to the cluster's rate and angle limits, and to the momentum
    within `tolerance` of the mean rotor's. `locked` gimbals, and those of rotors with no momentum, stay at `start`.
    The same input always gives the same path. Raises `PlanError` if none is found, and `ValueError` for bad input.
    """
    core_of(cluster)
    times = _checked_times(times)
    start = finite_array("start", start, (cluster.units,))
    momentum = finite_array("momentum", momentum, (len(times), 3))
    held = [False] * cluster.units if locked is None else checked_locks(locked, cluster.units)
    if not finite_array("tolerance", tolerance, ()) > 0:
        raise ValueError(f"tolerance must be positive, not {tolerance}")
    _check_start(cluster, start)
    gimbals = Gimbals(cluster, cluster.momenta, held)
    _refuse_impossible(gimbals, start, times, momentum, tolerance * gimbals.scale)
    angles = np.tile(start, (len(times), 1))
    if len(times) > 1 and len(gimbals.free):
        accepted = 0.99 * tolerance  # the error between knots is known to about 1 %
        path = _window_by_window(gimbals, _knots(gimbals, start, times, momentum), accepted)
        if path.worst > accepted:
            raise _shortfall(gimbals, path, times, tolerance)
        angles[:, gimbals.free] = path.angles
    return angles
