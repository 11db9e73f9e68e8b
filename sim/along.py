"""The plant's outside torque along a motion that it has not flown, from the code that a run uses."""

import numpy as np

from gyrostat.hal.space.track import Conditions
from gyrostat.native import Array, doubles, ffi, lib
from gyrostat.sim.plant import Plant


def torques_along(
    plant: Plant, inertia: Array, times: Array, attitudes: Array, rates: Array, orbit: Conditions | None
) -> Array:
    """A row for each time, in body axes. It leaves out the actuators, the tilt stop and a table's wire."""
    torques = np.empty((len(times), 3))
    matrix, t, q, w = (doubles(np.array(each, float, order="C")) for each in (inertia, times, attitudes, rates))
    points = ffi.from_buffer("gs_track_point[]", np.ascontiguousarray(np.column_stack(orbit))) if orbit else ffi.NULL
    lib.gs_plant_torques_along(plant.core, matrix, len(times), t, q, w, points, doubles(torques))
    return torques
