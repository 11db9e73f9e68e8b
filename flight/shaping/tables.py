"""A one-axis design as a table of the hub's motion in three axes, made before the loop starts."""

import math
from dataclasses import dataclass

import numpy as np

from gyrostat.flight.shaping.modes import ModeSet
from gyrostat.flight.shaping.slews import ShapedSlew, Slew, harmonic_response
from gyrostat.native import Array, rotation

STEPS = 1024
STEPS_A_CYCLE = 8  # a mode with fewer is left out of the reference
AIMING_PASSES = 4


@dataclass(frozen=True, eq=False)
class SlewTable:
    """`native/shaping/playback.h` describes the rows."""

    rows: Array
    duration: float
    rotation: Array  # from the start to the target
    turn: Array  # the rigid rotation that gives it


def _attitudes(angles: Array) -> Array:
    """Integrates a body rate that is given as its running integral."""
    path = rotation.from_rotation_vector(np.diff(angles, axis=0, prepend=angles[:1]))
    for level in range(len(path).bit_length()):
        reach = 1 << level
        path[reach:] = rotation.multiply(path[:-reach], path[reach:])
    return path


def _progress(design: Slew, times: Array, lag: float) -> Array:
    rate = design.momentum(times)
    shares = [design.inertia * design.rigid_angle(times), rate, rate + lag * design.torque(times)]
    return np.column_stack(shares) / float(shares[0][-1])


def rigid_table(design: Slew, vector: Array) -> SlewTable:
    """The turn through the rotation `vector` as if the vehicle were rigid, and its actuators instant."""
    progress = _progress(design, np.linspace(0, design.duration, STEPS + 1), 0.0)
    rows = np.hstack([rotation.from_rotation_vector(progress[:, :1] * vector), progress[:, 1:2] * vector, progress])
    return SlewTable(rows, design.duration, vector, vector)


def flexible_table(
    design: ShapedSlew, vector: Array, inertia: Array, modes: ModeSet, lag: float, tick_s: float
) -> SlewTable:
    """With the hub's own motion in the free-hub `modes` that the design is for."""
    duration, times = design.duration, np.linspace(0, design.duration, STEPS + 1)
    progress = _progress(design, times, lag)
    shown = modes.frequencies < min(math.pi / tick_s, 2 * math.pi * STEPS / (STEPS_A_CYCLE * duration))
    frequencies, hub = modes.frequencies[shown], modes.hub[shown]
    accel = design.coefficients / (design.inertia * float(design.rigid_angle(duration)))
    by_turn = harmonic_response(frequencies, np.tile(accel, (len(hub), 1)), duration, times)
    by_piezo = harmonic_response(frequencies, design.piezo[shown] @ design.voltage_coefficients, duration, times)

    # Bending about one axis does not commute with turning about another, so the hub would miss its target by a little.
    turn, miss = vector, np.zeros(3)
    for _ in range(AIMING_PASSES):
        turn = turn + miss
        state = by_turn * (hub @ inertia @ turn) + by_piezo
        bending = state.imag / frequencies @ hub
        attitudes = _attitudes(progress[:, :1] * turn + bending)
        at_rest = rotation.multiply(attitudes[-1], rotation.from_rotation_vector(-bending[-1]))
        arrived = rotation.rotation_between(rotation.from_rotation_vector(vector), at_rest)
        miss = _as_change_of(vector, -arrived)
    rows = np.hstack([attitudes, progress[:, 1:2] * turn + state.real @ hub, progress, design.voltage(times)])
    return SlewTable(rows, duration, vector, turn)


def _as_change_of(vector: Array, further: Array) -> Array:
    """The change in a rotation vector that adds a small further rotation at its end (Bortz's equation)."""
    angle = float(np.linalg.norm(vector))
    second = (1 - angle / 2 / math.tan(angle / 2)) / angle**2 if angle > 1e-3 else 1 / 12
    once = np.cross(vector, further)
    return further + once / 2 + second * np.cross(vector, once)
