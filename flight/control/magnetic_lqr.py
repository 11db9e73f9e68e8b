"""The gains of magnetic pointing: time-varying LQR along the predicted field. It runs in the background worker.

In the target's axes, the state is the rotation θ from the target, the total momentum p less its nominal H₀ = J ω₀ + h₀,
and the wheels' momentum δh less their bias h₀. With the target's rate ω₀, the dipole m and the field b:

    θ' = J⁻¹ (p − δh + H₀ × θ) − ω₀ × θ
    p' = G θ − ω₀ × p + m × b + τ₀
    δh' = u

G θ is the change in the gravity gradient. τ₀ is what it takes to stay on the target, so a last state is always 1.
"""

import math
from typing import NamedTuple

import numpy as np

from gyrostat.flight.guidance.targets import Samples, Target
from gyrostat.hal.space.earth import MU
from gyrostat.hal.space.paths import Path
from gyrostat.hal.space.track import conditions
from gyrostat.native import Array, rotation
from gyrostat.native.rotation import skew

BANDWIDTH = 5.0  # of the closed loop, roughly, in units of the orbit's rate
SETTLING_ORBITS = 3.0  # to find the target from any attitude, and to learn the residual dipole
_TAYLOR_TERMS, _SQUARINGS = 10, 8


class Scales(NamedTuple):
    """What counts as large. Each weight is 1/scale². They are in the vehicle's own units: J, and the orbit's rate n."""

    angle: float  # rad
    rate: float  # n
    rod_torque: float  # J n²
    wheel_momentum: float = 30.0  # J n
    wheel_torque: float = 280.0  # J n²


RODS_ALONE, WITH_WHEELS = Scales(math.radians(10), 0.47, 45.0), Scales(math.radians(10), 1.6, 18.0)


class Model(NamedTuple):
    inertia: Array
    rod_axes: Array  # orthonormal rows, along which there is a dipole
    wheel_axes: Array  # likewise for the wheels; there may be none
    bias: Array  # h₀
    gravity_gradient: bool
    step_s: float
    weights: Array  # of θ, θ' and δh
    input_weights: Array  # of m and u


class Request(NamedTuple):
    model: Model
    path: Path
    target: Target
    start_s: float
    steps: int


class GainSchedule(NamedTuple):
    """A row for each step. With T the matrix from (m, u) to (m × b, u), the law is (R + Tᵀ M T)(m, u) = −Tᵀ N x."""

    start_s: float
    attitudes: Array  # of the target, at the step's start
    rates: Array
    fields: Array  # in the target's axes, at its middle
    on_inputs: Array  # M
    on_state: Array  # N


def _exponential(matrix: Array) -> Array:
    """SciPy has one too, but takes longer to import than a whole run."""
    scaled, result = matrix / 2**_SQUARINGS, np.eye(len(matrix))
    for order in range(_TAYLOR_TERMS, 0, -1):
        result = np.eye(len(matrix)) + scaled @ result / order
    return np.linalg.matrix_power(result, 2**_SQUARINGS)


def input_matrix(model: Model, fields: Array) -> Array:
    """T, for each field."""
    rods, wheels = len(model.rod_axes), len(model.wheel_axes)
    matrix = np.zeros((*fields.shape[:-1], 3 + wheels, rods + wheels))
    matrix[..., :3, :rods], matrix[..., 3:, rods:] = -skew(fields) @ model.rod_axes.T, np.eye(wheels)
    return matrix


def dynamics(model: Model, target: Samples, positions: Array) -> tuple[Array, Array, Array]:
    """Each step's F, the matrix from a torque and u to the next state, and the matrix from the state to θ'."""
    inertia, size = model.inertia, 7 + len(model.wheel_axes)
    inverse, turning = np.linalg.inv(inertia), target.rate.mean(axis=0)
    radii = np.linalg.norm(positions, axis=1)[:, None]
    up, strength = rotation.unrotate(target.attitude, positions) / radii, 3 * MU * model.gravity_gradient / radii**3
    varying = np.zeros((len(up), 3, size))  # the torque for each state
    varying[..., :3] = strength[..., None] * skew(up) @ (inertia @ skew(up) - skew(up @ inertia))
    gyroscopic = np.cross(target.rate, target.rate @ inertia + model.bias)
    varying[..., -1] = strength * np.cross(up, up @ inertia) - gyroscopic - target.accel @ inertia
    slope = np.zeros((2 * size, 2 * size))
    slope[:3, :3] = inverse @ skew(inertia @ turning + model.bias) - skew(turning)
    slope[:3, 3:6], slope[:3, 6 : size - 1] = inverse, -inverse @ model.wheel_axes.T
    slope[3:6, :size], slope[:size, size:] = varying.mean(axis=0), np.eye(size)
    slope[3:6, 3:6] = -skew(turning)
    whole = _exponential(slope * model.step_s)
    pushed = whole[:size, size + 3 : -1]
    return whole[:size, :size] + pushed[:, :3] @ (varying - varying.mean(axis=0)), pushed, slope[:3, :size]


def sweep(request: Request) -> GainSchedule:
    """The Riccati equation, from the last step back to the first."""
    model, path, target, start_s, steps = request
    times = start_s + model.step_s * np.arange(steps)
    along, middle = conditions(path, times + model.step_s / 2), target.sample(times + model.step_s / 2)
    fields = rotation.unrotate(middle.attitude, along.field)
    moves, pushed, to_rate = dynamics(model, middle, along.position)
    angle, rate, wheel = model.weights
    cost = np.diag([angle] * 3 + [0.0] * 3 + [wheel] * len(model.wheel_axes) + [0.0]) + rate * to_rate.T @ to_rate
    inputs, effort, to_go = pushed @ input_matrix(model, fields), np.diag(model.input_weights), cost
    ahead = np.empty_like(moves)
    for step in range(steps - 1, -1, -1):
        ahead[step], move, weighed = to_go, moves[step], inputs[step].T @ to_go
        coupled = weighed @ move
        to_go = cost + move.T @ to_go @ move - coupled.T @ np.linalg.solve(effort + weighed @ inputs[step], coupled)
        to_go = (to_go + to_go.T) / 2
    attitudes, rates, _ = target.sample(times)
    return GainSchedule(start_s, attitudes, rates, fields, pushed.T @ ahead @ pushed, pushed.T @ ahead @ moves)
