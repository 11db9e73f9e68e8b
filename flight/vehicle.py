"""The vehicle as the flight code believes it to be."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from gyrostat.flight.frames import Frames
from gyrostat.native import Array, ffi, fill, lib, view


@dataclass(frozen=True)
class Gimbals:
    axes: Array
    angles: Array  # at the start
    unit_inertia: Array  # about the gimbal, spin and torque axes
    max_rate: float
    max_accel: float
    rate_step: float
    lag: float
    angle_limits: Array | None
    rotor_speed: float
    spinup_s: float
    rotor_feedback: bool = True


@dataclass(frozen=True)
class WheelDrives:
    max_torque: float
    max_speed: float
    lag: float
    speed_commands: bool = False
    spares: tuple[int, ...] = ()
    bias_speed: float = 0.0
    coulomb: float = 0.0
    viscous: float = 0.0
    sticking_speed: float = 0.2
    tachometer_noise: float = 0.0


class Vehicle:
    """`update` finds the actuators' momentum and the inertia J(δ) from their feedback."""

    def __init__(
        self,
        frames: Frames,
        inertia: Array,
        spin_axes: Array,
        rotor_inertias: Array,
        actuators: Gimbals | WheelDrives,
        weight_moment: Array,
    ) -> None:
        self.frames, self.actuators = frames, actuators
        self.spin_axes, self.rotor_inertias = spin_axes, rotor_inertias
        self.units = len(spin_axes)
        self.core = ffi.new("gs_vehicle *", {"units": self.units, "readings": frames.readings, "demand": frames.demand})
        fill(self.core.fixed_inertia, inertia)
        fill(self.core.spin_axis, spin_axes)
        fill(self.core.rotor_inertia, rotor_inertias)
        fill(self.core.weight_moment, weight_moment)
        if isinstance(actuators, Gimbals):
            self.core.has_gimbals = True
            fill(self.core.gimbal_axis, actuators.axes)
            fill(self.core.torque_axis, np.cross(actuators.axes, spin_axes))
            fill(self.core.unit_inertia, actuators.unit_inertia)
            fill(frames.readings.gimbal.angle, actuators.angles)
            fill(frames.readings.spin.speed, [actuators.rotor_speed] * self.units)
        self.update = partial(lib.gs_vehicle_update, self.core)
        self.update()
        self.starting_inertia = self.inertia

    @property
    def inertia(self) -> Array:
        return view(self.core.inertia).reshape(3, 3).copy()

    @property
    def unit_torque(self) -> float:
        """The most that one unit can give."""
        if isinstance(self.actuators, WheelDrives):
            return self.actuators.max_torque
        return float(self.rotor_inertias.max()) * self.actuators.rotor_speed * self.actuators.max_rate
