"""The three built-in control laws.

e is the vector part of the error quaternion, ω the body rate, ωᵣ the reference rate and h the actuators' momentum.
Each law has the same feedback, which is an angular acceleration:

    f = 2ωₙ² e + 2ζωₙ (ω − ωᵣ)

The first 2 is there because e is half of the error angle. See Wie, Weiss and Arapostathis, "Quaternion feedback
regulator for spacecraft eigenaxis rotations", Journal of Guidance, Control, and Dynamics 12(3), 1989.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gyrostat.flight.control import ControlInput
from gyrostat.flight.control.filters import Filter
from gyrostat.flight.observer import observer_gain
from gyrostat.native import Array

SATURATED = 0.02  # a shortfall below this share of the torque is a steering law's damping, not saturation


class PD:
    """τ = −J₀ f − τ_outside, where J₀ is the inertia at the start. The arguments are those of `[control]`."""

    def __init__(
        self,
        bandwidth_rad_s: float = 1.0,
        damping: float = 0.9,
        integral_rad_s: float = 0.0,
        observer_rad_s: float = 0.0,
        filter: Sequence[Mapping[str, Any]] = (),
    ) -> None:
        self._kp, self._kd = 2 * bandwidth_rad_s**2, 2 * damping * bandwidth_rad_s
        self._integral_rad_s, self._observer_rad_s = integral_rad_s, observer_rad_s
        self._filters = [Filter(**keys) for keys in filter]
        self.reset()

    def reset(self) -> None:
        """Clears the integral, the observer and the filters."""
        self._starting_inertia: Array | None = None
        self._integral: Array = np.zeros(3)
        self._last_torque: Array = np.zeros(3)
        self._disturbance: Array = np.zeros(3)
        self._observed: tuple[float, Array, Array] | None = None  # time, momentum and known torque, a tick ago
        self._filter_states = np.zeros((len(self._filters), 2, 3))

    def torque(self, state: ControlInput) -> Array:
        """The torque on the body, in N m."""
        inertia = self._inertia(state)
        feedback = -inertia @ (self._kp * state.attitude_error + self._kd * state.rate_error)
        self._integrate(state, inertia)
        if self._observer_rad_s:
            self._observe(state)
        feedback = self._filtered(feedback + self._integral - self._disturbance, state.dt)
        self._last_torque = feedback + self._feedforward(state, inertia) - state.outside_torque
        return self._last_torque

    def _inertia(self, state: ControlInput) -> Array:
        if self._starting_inertia is None:
            self._starting_inertia = state.inertia
        return self._starting_inertia

    def _feedforward(self, state: ControlInput, inertia: Array) -> Array:
        return np.zeros(3)

    def _integrate(self, state: ControlInput, inertia: Array) -> None:
        """The integral never grows in a direction in which the actuators already fall short (anti-windup)."""
        error = self._kd * state.rate_error if state.rate_only else self._kp * state.attitude_error
        growth = -self._integral_rad_s * state.dt * inertia @ error
        saturated = np.linalg.norm(state.shortfall) > SATURATED * np.linalg.norm(self._last_torque)
        if not saturated or growth @ state.shortfall < 0:
            self._integral = self._integral + growth

    def _observe(self, state: ControlInput) -> None:
        """The disturbance is the change of the body's momentum that no known torque explains, through a lag."""
        momentum = (state.inertia - state.free_inertia) @ state.rate
        if self._observed and round((state.t - self._observed[0]) / state.dt) == 1:
            _, last_momentum, known = self._observed
            delivered = self._last_torque - state.shortfall
            unexplained = (momentum - last_momentum) / state.dt - known - delivered
            self._disturbance += observer_gain(self._observer_rad_s, state.dt) * (unexplained - self._disturbance)
        gyroscopic = np.cross(state.rate, state.inertia @ state.rate + state.momentum)
        self._observed = state.t, momentum, state.outside_torque - gyroscopic - state.reference_torque

    def _filtered(self, torque: Array, dt: float) -> Array:
        for each, states in zip(self._filters, self._filter_states, strict=True):
            *states[:], torque = each.matrix(dt) @ np.vstack([states, torque])
        return torque


class Feedforward(PD):
    """`PD` plus the torque that the reference needs: J₀ ω̇ᵣ + ω × (J₀ω + h)."""

    def _feedforward(self, state: ControlInput, inertia: Array) -> Array:
        gyroscopic = np.cross(state.rate, inertia @ state.rate + state.momentum)
        torque: Array = (inertia - state.free_inertia) @ state.reference_accel + gyroscopic + state.reference_torque
        return torque


class Scheduled(Feedforward):
    """`Feedforward` with the inertia J(δ) at the present gimbal angles, plus J̇ω."""

    def _inertia(self, state: ControlInput) -> Array:
        return state.inertia

    def _feedforward(self, state: ControlInput, inertia: Array) -> Array:
        return super()._feedforward(state, inertia) + state.inertia_rate @ state.rate
