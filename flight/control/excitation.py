"""A chirp that is added to the torque demand, one axis after another, so that the real loop can be measured."""

import math
from dataclasses import dataclass

import numpy as np

from gyrostat.flight.control.laws import Controller
from gyrostat.flight.frames import Mode
from gyrostat.hal.signals import XYZ
from gyrostat.native import Array, structs

_FADE = 0.03  # of each sweep, at its end


@dataclass(frozen=True)
class Chirp:
    """Its frequency rises exponentially. The limits are SI, and each can lower the amplitude at some frequencies."""

    lowest: float  # rad/s
    highest: float
    sweep_s: float  # for one axis
    torques: Array  # the most about each controlled axis
    max_slope: float  # of the torque, as a share of that in each second
    max_error: float
    max_rate: float


class Excitation:
    """A task. It begins with pointing, and goes on beside any slews."""

    def __init__(self, chirp: Chirp, controller: Controller, watched: structs.gs_body) -> None:
        self._chirp, self._controller, vehicle = chirp, controller, controller.vehicle
        self._demand, axes = vehicle.frames.demand, vehicle.actuators.controlled_axes
        self._axes: list[list[float]] = axes.tolist()
        # The least inertia that a torque about each axis meets.
        self._inertias = (1 / np.linalg.norm(np.linalg.inv(axes @ vehicle.starting_inertia @ axes.T), axis=0)).tolist()
        self._growth = math.log(chirp.highest / chirp.lowest) / chirp.sweep_s
        self._logged = vehicle.frames.telemetry.declare("excitation", XYZ, "N m", "The chirp in the torque demand")
        self._began_s = math.inf
        watched.excitation = controller.core.excitation

    def _amplitude(self, axis: int, frequency: float) -> float:
        chirp, gains = self._chirp, self._controller.gains
        stiffness = 0.0 if self._controller.core.reference.rate_only else gains.bandwidth**2
        # The torque for each radian of error, with the loop closed.
        impedance = self._inertias[axis] * math.hypot(
            stiffness - frequency**2, 2 * gains.damping * gains.bandwidth * frequency
        )
        torque: float = chirp.torques[axis] * min(1.0, chirp.max_slope / frequency)
        return float(min(torque, impedance * min(chirp.max_error, chirp.max_rate / frequency)))

    def step(self, t: float) -> None:
        torque = [0.0, 0.0, 0.0]
        if self._demand.mode == Mode.POINTING:
            self._began_s = min(self._began_s, t)
            axis, elapsed_s = divmod(t - self._began_s, self._chirp.sweep_s)
            if axis < len(self._axes):
                frequency = self._chirp.lowest * math.exp(self._growth * elapsed_s)
                size = self._amplitude(int(axis), frequency) * min(1.0, (1 - elapsed_s / self._chirp.sweep_s) / _FADE)
                size *= math.sin((frequency - self._chirp.lowest) / self._growth)
                torque = [size * part for part in self._axes[int(axis)]]
        self._controller.core.excitation[0:3] = self._logged[0:3] = torque
