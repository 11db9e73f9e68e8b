"""The torques on a vehicle in orbit. `native/plant/environment.c` works them out."""

import numpy as np
from numpy.typing import ArrayLike

from gyrostat.hal.space.earth import EARTH_RATE, MU
from gyrostat.hal.space.track import Track
from gyrostat.native import Array, doubles, ffi, fill, lib

TORQUES = ("gravity gradient", "residual dipole", "drag", "solar pressure")  # in the order of the C
_NONE = (0.0, 0.0, 0.0)


class Environment:
    """A moment is an effective area times the centre of pressure, measured from the centre of mass."""

    def __init__(
        self,
        track: Track,
        gravity_gradient: bool = True,
        residual_dipole: ArrayLike = _NONE,
        drag_moment: ArrayLike = _NONE,
        solar_moment: ArrayLike = _NONE,
    ) -> None:
        self.track = track
        self.core = core = ffi.new("gs_environment *")
        core.track, core.fastest_turn, core.earth_rate = track.core, track.path.fastest_turn, EARTH_RATE
        core.gravity_parameter = MU * gravity_gradient
        fill(core.residual_dipole, residual_dipole)
        fill(core.drag_moment, drag_moment)
        fill(core.solar_moment, solar_moment)

    def torques(self, times: Array, attitudes: Array, inertia: Array) -> Array:
        """For each time, each of `TORQUES` in body axes."""
        torques, core, inertia = np.empty((len(times), len(TORQUES), 3)), self.core, doubles(inertia.copy())
        for t, attitude, out in zip(times.tolist(), attitudes.tolist(), torques, strict=True):
            lib.gs_environment_torques(core, self.track.at(t), attitude, inertia, core.residual_dipole, doubles(out))
        return torques
