"""Control moment gyros in the plant. `native/plant/actuators.c` moves them."""

import math
from dataclasses import dataclass, field

import numpy as np

from gyrostat.native import Array, fill
from gyrostat.sim.plant import Plant, copy_fields


@dataclass(frozen=True)
class Cmgs:
    gimbal_axes: Array
    spin_axes: Array
    rotor_inertias: Array
    rotor_speed: float  # at the start
    angles: Array
    unit_inertia: Array = field(default_factory=lambda: np.zeros(3))
    max_rate: float = math.inf
    max_accel: float = math.inf
    rate_step: float = 0.0
    lag: float = 0.0
    angle_limits: Array | None = None
    rotor_accel: float = math.inf
    rotor_coast_time: float = math.inf
    rotor_gain: float = 1.0

    def fit(self, plant: Plant) -> Array:
        core, count = plant.core.cmgs, len(self.angles)
        core.count = count
        copy_fields(self, core, "unit_inertia max_rate max_accel rate_step lag rotor_accel rotor_coast_time rotor_gain")
        fill(core.gimbal_axis, self.gimbal_axes)
        fill(core.spin_axis, self.spin_axes)
        fill(core.torque_axis, np.cross(self.gimbal_axes, self.spin_axes))
        fill(core.rotor_inertia, self.rotor_inertias)
        fill(core.angle, self.angles)
        limits = np.tile((-math.inf, math.inf), (count, 1)) if self.angle_limits is None else self.angle_limits
        fill(core.min_angle, limits[:, 0])
        fill(core.max_angle, limits[:, 1])
        fill(core.speed, [self.rotor_speed] * count)
        fill(plant.core.commands.rotor, [self.rotor_speed / self.rotor_gain] * count)
        plant.core.commands.enabled = 1
        plant.allow_lag(self.lag)
        plant.faults |= {"gimbal_stuck": core.stuck, "rotor_lost": core.rotor_off}
        return np.zeros((3, 3))
