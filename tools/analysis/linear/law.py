"""The built-in law as a linear system: K(z), from the estimated attitude and rate to minus the torque demand."""

from dataclasses import dataclass

import numpy as np

from gyrostat.flight.control.laws import Gains
from gyrostat.flight.observer import observer_gain
from gyrostat.native import Array


@dataclass(frozen=True)
class Belief:
    """What the law knows of the vehicle, about the controlled axes. A torque is minus its matrix times (θ, ω)."""

    inertia: Array
    free_inertia: Array
    gravity: Array
    wire: Array
    gyroscopic: Array
    rate_only: bool

    def cancelled(self, gains: Gains) -> Array:
        """The sum of those torques that the law feeds forward."""
        return self.wire + gains.cancel_gravity * self.gravity + (gains.law != "pd") * self.gyroscopic


@dataclass(frozen=True)
class LinearLaw:
    """x⁺ = A x + B y, and the torque demand is −(C x + D y)."""

    a: Array
    b: Array
    c: Array
    d: Array

    def response(self, z: Array) -> Array:
        """A matrix for each value of `z`."""
        response: Array = self.c @ np.linalg.solve(z[:, None, None] * np.eye(len(self.a)) - self.a, self.b) + self.d
        return response

    def over(self, ticks: int) -> "LinearLaw":
        """With its input held for so many ticks, and the mean of its outputs."""
        if ticks == 1:
            return self
        states, inputs = self.b.shape
        tick = np.block([[self.a, self.b], [np.zeros((inputs, states)), np.eye(inputs)]])
        size = len(tick)
        summing = np.block([[tick, np.eye(size)], [np.zeros((size, size)), np.eye(size)]])
        power, total = np.hsplit(np.linalg.matrix_power(summing, ticks)[:size], 2)
        a, b = np.hsplit(power[:states], [states])
        c, d = np.hsplit(np.hstack([self.c, self.d]) @ total / ticks, [states])
        return LinearLaw(a, b, c, d)


def linear_law(gains: Gains, belief: Belief, tick_s: float) -> LinearLaw:
    """One tick of the law, in which each signal is a matrix that takes it from the states and the inputs."""
    axes = len(belief.inertia)
    groups = bool(gains.integral_frequency) + bool(gains.observer_bandwidth) + 2 * len(gains.filters)
    size = axes * groups
    signals = np.eye(size + 2 * axes)
    *states, angle, rate = signals.reshape(groups + 2, axes, -1)
    unused, following, motion = iter(states), [], signals[size:]

    stiffness = gains.bandwidth**2 * belief.inertia @ angle
    damping = 2 * gains.damping * gains.bandwidth * belief.inertia @ rate
    feedback = damping if belief.rate_only else stiffness + damping
    if gains.integral_frequency:
        integral = next(unused) + gains.integral_frequency * tick_s * (damping if belief.rate_only else stiffness)
        following.append(integral)
        feedback = feedback + integral
    if gains.observer_bandwidth:
        gain = observer_gain(gains.observer_bandwidth, tick_s)
        felt = gain * (belief.inertia - belief.free_inertia) @ rate / tick_s
        disturbance = next(unused) + felt
        feedback = feedback + disturbance
    filtering = []
    for each in gains.filters:
        *after, feedback = np.einsum("ij,jkl->ikl", each.matrix(tick_s), [next(unused), next(unused), feedback])
        filtering += after
    opposed = feedback - belief.cancelled(gains) @ motion
    if gains.observer_bandwidth:
        known = -opposed - (belief.wire + belief.gravity + belief.gyroscopic) @ motion
        following.append((1 - gain) * disturbance - felt - gain * known)

    step = np.concatenate([signals[:0], *following, *filtering])
    return LinearLaw(step[:, :size], step[:, size:], opposed[:, :size], opposed[:, size:])
