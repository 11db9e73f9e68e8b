"""Reaction wheels: allocation, null motion, and carrying on without a lost wheel."""

import itertools
from functools import partial

import numpy as np

from gyrostat.flight.vehicle import Vehicle, WheelDrives
from gyrostat.native import Array, ffi, fill, lib

_FLAT = 1e-3  # axes whose smallest singular value is below this lie in a plane
_STILL_FRACTION = 0.002  # of the speed limit


def _resting_speeds(axes: Array, bias: float, max_speed: float) -> Array:
    """Speeds that hold no net momentum, with the slowest as far from zero as `bias` asks and the layout allows."""
    if not bias or len(axes) < 4:
        return np.zeros(len(axes))
    signs = np.array([(1.0, *rest) for rest in itertools.product((-1.0, 1.0), repeat=len(axes) - 1)])
    speeds = signs - signs @ axes @ np.linalg.pinv(axes)
    best: Array = speeds[np.argmax((np.abs(speeds).min(axis=1) + 1e-9) * np.abs(speeds).sum(axis=1))]
    turning = np.abs(best)[np.abs(best) > 1e-6]
    return best * min(bias / float(turning.min()), max(bias, max_speed / 2) / float(turning.max()))


class WheelDrive:
    def __init__(self, vehicle: Vehicle, drives: WheelDrives, tick_s: float) -> None:
        self._vehicle, self._drives = vehicle, drives
        self._commands, self._spin = vehicle.frames.commands, vehicle.frames.readings.spin
        self._lost: set[int] = set()
        names = ("speed_commands", "max_torque", "max_speed", "coulomb", "viscous", "sticking_speed")
        settings = {name: getattr(drives, name) for name in names}
        links = {"tick_s": tick_s, "vehicle": vehicle.core, "commands": self._commands}
        self.core = ffi.new("gs_allocation *", settings | links)
        self._allocate = partial(lib.gs_allocate, self.core)
        self._arrange()

    def _arrange(self) -> None:
        idle = self._lost or self._drives.spares
        working = np.array([unit not in idle for unit in range(self._vehicle.units)])
        axes = self._vehicle.spin_axes * working[:, None]
        resting = np.zeros(len(axes))
        resting[working] = _resting_speeds(axes[working], self._drives.bias_speed, self._drives.max_speed)
        self.core.working[0 : len(axes)] = working.tolist()
        fill(self.core.pseudoinverse, np.linalg.pinv(axes.T, rcond=_FLAT) * working[:, None])
        fill(self.core.resting_speed, resting)
        self.controls_all_axes = bool(np.linalg.matrix_rank(axes, tol=_FLAT) == 3)

    def steer(self, t: float) -> None:
        if self._allocate():
            raise ArithmeticError("the torque demand is not finite")

    def spin_up(self, t: float) -> None:
        for unit in range(self._vehicle.units):
            self._commands.unit[unit], self._commands.coast[unit] = 0.0, unit in self._lost

    def run_down(self, t: float) -> None:
        lib.gs_allocate_run_down(self.core)

    def engage(self) -> None:
        for unit in range(self._vehicle.units):
            self._commands.coast[unit] = unit in self._lost
            self._commands.unit[unit] = self._spin.speed[unit] if self._drives.speed_commands else 0.0

    def isolate(self, unit: int, spinning: bool = False) -> None:
        self._lost.add(unit)
        self._commands.unit[unit], self._commands.coast[unit] = 0.0, True
        self._arrange()

    @property
    def up_to_speed(self) -> bool:
        return all(self._spin.valid[unit] for unit in range(self._vehicle.units))

    @property
    def still(self) -> bool:
        slow = _STILL_FRACTION * self._drives.max_speed + 3 * self._drives.tachometer_noise
        driven = (unit for unit in range(self._vehicle.units) if unit not in self._lost)
        return all(self._spin.valid[unit] and abs(self._spin.speed[unit]) < slow for unit in driven)
