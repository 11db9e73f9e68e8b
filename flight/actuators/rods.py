"""Magnetorquers, or rods. A dipole m in the field B gives the torque m × B, so there is none about B."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from gyrostat.flight.actuators.base import Command
from gyrostat.flight.actuators.torquer import Torquer
from gyrostat.flight.actuators.wheels import FLAT
from gyrostat.hal.signals import Signal
from gyrostat.native import Array


@dataclass(frozen=True)
class RestCycle:
    """The rods are off at the start of each cycle, so that the magnetometer can read the field around the vehicle."""

    cycle_s: float
    off_s: float
    settle_s: float  # from the start of the cycle, until their own field has gone

    @property
    def duty(self) -> float:
        return 1 - self.off_s / self.cycle_s


@dataclass(frozen=True, kw_only=True, eq=False)
class RodSet(Torquer):
    noun, section, counted_as, keyword = "rod", "magnetorquers", "rods", "dipoles"
    torque_key, underactuated = "magnetorquers.max_dipole_am2", True
    signals = (Signal("dipole_cmd", "commands.dipole", "rods", "A m^2", "Commanded magnetorquer dipole"),)

    axes: Array
    max_dipoles: Array
    field: float  # its usual strength, in tesla
    braking_gain: float  # 1/s
    field_turn: float = 0.0  # how fast the field can turn in space; 0 in a room
    rest: RestCycle | None = None

    @property
    def units(self) -> int:
        return len(self.axes)

    @property
    def command(self) -> Command:
        return Command("dipole", "A m²", float(self.max_dipoles.max()))

    @property
    def command_range(self) -> tuple[Array, Array]:
        return -self.max_dipoles, self.max_dipoles

    @property
    def duty(self) -> float:
        return self.rest.duty if self.rest else 1.0

    @property
    def unit_torque(self) -> float:
        return self.command.limit * self.field * self.duty

    def torques_in(self, field: Array) -> Array:
        return np.cross(self.axes, field)

    @property
    def marks(self) -> tuple[Array, Array]:
        return np.roll(self.axes, 1, axis=1) * -1.0, self.axes

    def torque_reach(self, direction: Array) -> float:
        across = np.linalg.norm(np.cross(self.axes, direction), axis=1)
        return math.hypot(*(across * self.max_dipoles)) * self.field * self.duty

    def working(self, lost: Collection[int] = ()) -> Array:
        """Each rod's greatest dipole as a vector, which is zero for a lost one."""
        limits = np.where(np.isin(np.arange(self.units), list(lost)), 0.0, self.max_dipoles)
        return self.axes * limits[:, None]

    def shares(self, lost: Collection[int] = ()) -> Array:
        """The matrix from a dipole in body axes to the share of its limit that each rod gives."""
        return np.linalg.pinv(self.working(lost).T).astype(float)

    def controls_all_axes(self, lost: Collection[int] = ()) -> bool:
        """All but the field's, that is. Two rods have torque about any axis across it, and one turns a table."""
        dipoles = self.working(lost) / self.command.limit
        if self.hinge is not None:
            return bool(np.abs(np.cross(dipoles, self.hinge)).max() > FLAT)
        return bool(np.linalg.matrix_rank(dipoles, tol=FLAT) >= 2)
