"""Reaction wheels in the plant. `native/plant/actuators.c` turns them."""

import math
from dataclasses import dataclass

from gyrostat.native import Array, fill
from gyrostat.sim.plant import Plant, copy_fields


@dataclass(frozen=True)
class Wheels:
    axes: Array
    inertia: float
    speeds: Array
    max_torque: float = math.inf
    max_speed: float = math.inf
    lag: float = 0.0
    speed_lag: float = 0.0  # above zero, commands are speeds
    coulomb: float = 0.0
    viscous: float = 0.0
    sticking_speed: float = 0.2
    stiction: float = 0.0  # the breakaway torque; with none, friction fades smoothly to zero at rest
    duty_commands: bool = False  # the limits are then the torque at stall and the speed with no load
    dead_band: float = 0.0
    least_duty: float = -1.0
    slip_speed: float = math.inf  # a stepper gives no torque while it is further than this from its command
    no_tachometer: bool = False
    tachometer_noise: float = 0.0

    def fit(self, plant: Plant) -> Array:
        core = plant.core.wheels
        core.count = len(self.axes)
        core.speed_commands = self.speed_lag > 0
        copy_fields(self, core, "inertia max_torque max_speed lag speed_lag coulomb viscous sticking_speed")
        copy_fields(self, core, "stiction duty_commands dead_band least_duty slip_speed no_tachometer")
        fill(core.axis, self.axes)
        fill(plant.truth.spin, self.speeds)
        if plant.environment and self.lag:
            plant.core.first_step = 2 * self.lag
        else:
            plant.allow_lag(2 * self.lag)
        plant.allow_lag(self.speed_lag / 2)
        if self.duty_commands:
            plant.allow_lag(self.inertia * self.max_speed / self.max_torque / 2)
        if friction_slope := self.viscous + (self.stiction or self.coulomb) / self.sticking_speed:
            plant.allow_lag(self.inertia / friction_slope)
        if self.tachometer_noise:
            plant.add_tachometer_noise(self.tachometer_noise)
        plant.faults |= {"wheel_off": core.off, "wheel_seized": core.seized}
        return self.inertia * self.axes.T @ self.axes
