"""A change of posture for three CMGs, which have no null motion to make one with.

Three units give each momentum at a few separate sets of gimbal angles, the postures. From some of them a singularity
is close by in the direction that a slew needs. To reach a better one, the gimbals turn straight there, and the
reference is the motion that this gives the body.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from gyrostat.flight.guidance.detour import DetourMotion
from gyrostat.flight.guidance.eigenaxis import way_of
from gyrostat.flight.guidance.motion import Detour, Slew, State
from gyrostat.flight.guidance.tracking import departure
from gyrostat.flight.planning.forecast import UnitPath
from gyrostat.flight.planning.gimbals import Gimbals
from gyrostat.native import Array, rotation

GIMBAL_SHARE = 0.6  # of the gimbals' rate and acceleration limits; feedback is weak where the path is singular
STEPS = 32  # of the gimbals' path
MOMENTUM_STEP = 0.04  # rotors, in finding how far a posture reaches
LONGEST_STEP = 0.25  # rad; if a step needs more of a gimbal, a singularity is near
SAME_POSTURE = 0.05  # rad
_SOLVED = 1e-4  # rotors


class Change(NamedTuple):
    detour: Detour
    motion: DetourMotion
    path: UnitPath  # at times from its start
    rough_s: float  # with the slew after it


def _other_postures(gimbals: Gimbals, start: Array, momentum: Array) -> Array:
    """The free units' angles in each that gives `momentum`, with each gimbal within half a turn of `start`."""
    offsets = math.tau / 3 * np.array(list(itertools.product((0, -1, 1), repeat=3)))
    wanted = (momentum - gimbals.held_momentum(start)) / gimbals.scale
    angles = gimbals.postures(start[gimbals.free], offsets, wanted, _SOLVED)
    repeated = np.triu(np.abs(angles[:, None] - angles).max(axis=2, initial=0.0) < SAME_POSTURE, 1).any(axis=0)
    distinct: Array = angles[~repeated]
    return distinct


def _reaches(gimbals: Gimbals, angles: Array, directions: Array) -> Array:
    """How far the momentum can go from each posture in its direction, in N m s."""
    start, reaches, going = gimbals.free_momentum(angles), np.zeros(len(angles)), np.full(len(angles), True)
    while going.any():
        wanted = start + (reaches + MOMENTUM_STEP)[:, None] * directions
        step = gimbals.newton_step(angles, wanted)
        angles = angles + going[:, None] * step
        near = np.linalg.norm(gimbals.free_momentum(angles) - wanted, axis=1) < MOMENTUM_STEP / 2
        going &= gimbals.within_travel(angles) & near & (np.abs(step).max(axis=1) < LONGEST_STEP)
        reaches += MOMENTUM_STEP * going
    return gimbals.scale * reaches


def _change(gimbals: Gimbals, inertia: Array, at_s: float, state: State, start: Array, end: Array) -> Change:
    """The gimbals follow 3s² − 2s³, whose peak rate is 1.5 and peak acceleration 6."""
    assert gimbals.servo is not None
    turn, share = max(float(np.abs(end - start).max()), SAME_POSTURE), np.linspace(0.0, 1.0, STEPS + 1)[:, None]
    at_rate_s, at_accel_s = 1.5 * turn / gimbals.max_rate, math.sqrt(6 * turn / gimbals.max_accel * GIMBAL_SHARE)
    duration_s = max(at_rate_s, at_accel_s) / GIMBAL_SHARE
    times, angles = duration_s * share[:, 0], start + (end - start) * share**2 * (3 - 2 * share)
    momentum = gimbals.momentum(angles, (end - start) * 6 * share * (1 - share) / duration_s)
    total, attitudes = rotation.rotate(state.attitude, inertia @ state.rate + momentum[0]), state.attitude
    for _ in range(2):  # the second pass allows for the body's turning under the total momentum
        rates = (rotation.unrotate(attitudes, total) - momentum) @ np.linalg.inv(inertia)
        detour = Detour(duration_s / STEPS, rates)
        motion = DetourMotion(detour, at_s, state.attitude, gimbals.servo.tick_s)
        attitudes = motion.sample(at_s + times).attitude
    return Change(detour, motion, UnitPath(times, angles, np.zeros(len(times))), math.inf)


def best_change(gimbals: Gimbals, inertia: Array, slew: Slew, state: State, start: Array) -> Change | None:
    """The change to a posture at rest from which `slew` would end soonest. `state` and `start` are at its start."""
    ends = _other_postures(gimbals, start, inertia @ state.rate + gimbals.momentum(start))
    singular = gimbals.lost_directions(ends) > 0
    if not singular.all():  # the slew comes back to its posture, and must hold there
        ends = ends[~singular]
    changes, needs = [], []
    for free_end in ends:
        end = start.copy()
        end[gimbals.free] = free_end
        changes.append(change := _change(gimbals, inertia, slew.at_s, state, start, end))
        later = slew.after(change.detour)
        needs.append(-inertia @ way_of(*departure(later, change.motion)))
    if not changes:
        return None
    sizes = np.linalg.norm(needs, axis=1)
    reaches = _reaches(gimbals, ends, rotation.unit(np.where(sizes[:, None] > 0, needs, 1.0)))
    coasts_s = sizes / np.maximum(reaches, MOMENTUM_STEP * gimbals.scale / 2)
    rough_s = [each.detour.duration_s for each in changes] + coasts_s
    return changes[int(rough_s.argmin())]._replace(rough_s=float(rough_s.min()))
