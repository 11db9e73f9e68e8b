"""Momentum ramps and checks of a gimbal path, in plain NumPy and independent of the planner."""

import numpy as np

from gyrostat.flight.planning.tracker import PathFollower
from gyrostat.flight.steering import Cluster, PlanError, plan_gimbals

CLEAN = 0.02
MAX_RATE = 2.43
SKEW = np.radians(53.13)
ROOF_START = np.radians([60.0, -120.0, -60.0, 120.0])
_LEAN = np.arcsin(0.5 / np.cos(SKEW))
THREE_UNIT_START = np.array([-_LEAN, 0.0, _LEAN, 0.0])  # no momentum, with the fourth unit lost


def pyramid(skew=SKEW, momentum=1.0, max_rate=MAX_RATE, angle_limits=None):
    return Cluster.pyramid(skew, momentum, max_rate, angle_limits)


def directions(count, seed=0):
    vectors = np.random.default_rng(seed).normal(size=(count, 3))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def ramp(cluster, direction, knot_hz=25, share=0.9):
    """Wait 1 s, ramp at one rotor a second to a share of the reach, hold 1 s and ramp back."""
    peak = share * cluster.reach(direction)
    rise = peak / cluster.momenta.max()
    times = np.arange(np.ceil((2 + 2 * rise) * knot_hz) + 1) / knot_hz
    size = np.interp(times, [1, 1 + rise, 2 + rise, 2 + 2 * rise], [0, peak, peak, 0])
    return times, size[:, None] * np.asarray(direction) / np.linalg.norm(direction)


def resample(at, times, rows):
    return np.column_stack([np.interp(at, times, column) for column in rows.T])


def path_error(cluster, times, momentum, path):
    """The largest momentum error at and between the knots, in rotors."""
    fine = np.interp(np.arange(0, len(times) - 0.9, 0.2), np.arange(len(times)), times)
    missed = cluster.momentum(resample(fine, times, path)) - resample(fine, times, momentum)
    return np.linalg.norm(missed, axis=1).max() / cluster.momenta[cluster.momenta > 0].mean()


def assert_flyable(cluster, start, times, momentum, path):
    assert path.shape == (len(times), cluster.units)
    assert np.array_equal(path[0], start)
    assert (np.abs(np.diff(path, axis=0)) / np.diff(times)[:, None]).max() <= cluster.max_rate
    assert path_error(cluster, times, momentum, path) < CLEAN
    if cluster.angle_limits is not None:
        assert (cluster.angle_limits[:, 0] <= path).all() and (path <= cluster.angle_limits[:, 1]).all()


def fly_path(cluster, times, momentum, path, servo_hz=15.0, period=0.02, lag_known=True):
    """Tracks the path through a first-order rate servo. Returns the largest momentum error, and the last angles."""
    follower = PathFollower(cluster, times, path, period, 2.0, servo_hz if lag_known else None)
    ticks = np.arange(0, times[-1] + period, period)
    wanted = resample(ticks, times, momentum)
    slopes = (resample(ticks + 1e-6, times, momentum) - wanted) / 1e-6
    lag = 1 / (2 * np.pi * servo_hz)
    decay = np.exp(-period / lag)
    spins = cluster.spin_axes * cluster.momenta[:, None]
    torques = np.cross(cluster.gimbal_axes, spins)
    angles, rates, errors = path[0].copy(), np.zeros(cluster.units), []
    for t, target, slope in zip(ticks, wanted, slopes, strict=True):
        errors.append(target - np.cos(angles) @ spins - np.sin(angles) @ torques)
        command = follower.step(angles, slope + 2 * errors[-1], t)
        assert np.abs(command).max() <= cluster.max_rate
        angles += command * period + (rates - command) * lag * (1 - decay)
        rates = command + (rates - command) * decay
    return np.linalg.norm(errors, axis=1).max() / cluster.momenta.max(), angles


def count_clean(cluster, start, count, back_to_back=False, closed_loop=False, seed=0):
    """How many random ramps stay within 0.02 of a rotor's momentum."""
    clean = 0
    for direction in directions(count, seed):
        times, momentum = ramp(cluster, direction)
        try:
            path = plan_gimbals(cluster, start, times, momentum)
        except PlanError:
            continue
        assert_flyable(cluster, start, times, momentum, path)
        error, end = fly_path(cluster, times, momentum, path) if closed_loop else (0.0, path[-1])
        clean += error < CLEAN
        if back_to_back and error < CLEAN:
            start = end
    return clean
