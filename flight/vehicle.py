"""The vehicle as the flight code believes it to be."""

from collections.abc import Sequence
from functools import partial

from gyrostat.flight.actuators import ActuatorSet
from gyrostat.flight.actuators.allocator import pointing_group
from gyrostat.flight.actuators.torquer import Torquer
from gyrostat.flight.frames import Frames
from gyrostat.flight.outside_torque import OutsideTorque
from gyrostat.native import Array, ffi, fill, lib, view


class Vehicle:
    """`update` finds the actuators' momentum, the inertia J(δ) and the outside torque for this tick."""

    def __init__(
        self,
        frames: Frames,
        inertia: Array,
        actuators: ActuatorSet,
        weight_moment: Array,
        torquers: Sequence[Torquer] = (),
    ) -> None:
        self.frames, self.actuators, self.torquers = frames, actuators, torquers
        self.primary = pointing_group(actuators, (), torquers) or actuators  # the group that points it at the start
        self.spin_axes, self.rotor_inertias = actuators.spin_axes, actuators.rotor_inertias
        self.units, self.unit_torque = actuators.units, self.primary.unit_torque
        self.most_torque = sum(group.units * group.unit_torque for group in (actuators, *torquers))
        records = {"readings": frames.readings, "estimate": frames.estimate, "demand": frames.demand}
        self.core = ffi.new("gs_vehicle *", records)
        self.core.field = frames.readings.mag.value
        fill(self.core.fixed_inertia, inertia)
        fill(self.core.weight_moment, weight_moment)
        if actuators.hinge is not None:
            self.core.hinged = True
            fill(self.core.hinge, actuators.hinge)
        actuators.fill_model(self.core, frames.readings)
        self.outside = OutsideTorque(self.core)
        self.update = partial(lib.gs_vehicle_update, self.core)
        self.update()
        self.starting_inertia = self.inertia

    @property
    def inertia(self) -> Array:
        return view(self.core.inertia).reshape(3, 3).copy()
