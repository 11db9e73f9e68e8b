"""Magnetorquers in the plant."""

from dataclasses import dataclass, field

import numpy as np

from gyrostat.native import Array, fill
from gyrostat.sim.plant import Plant


@dataclass(frozen=True)
class Rods:
    axes: Array
    max_dipoles: Array
    room_field: Array = field(default_factory=lambda: np.zeros(3))  # on a bed, in the reference frame

    def fit(self, plant: Plant) -> Array:
        core = plant.core.rods
        core.count = len(self.axes)
        fill(core.axis, self.axes)
        fill(core.max_dipole, self.max_dipoles)
        fill(core.room_field, self.room_field)
        plant.faults["rod_off"] = core.off
        return np.zeros((3, 3))
