"""What every group of actuators can say about itself. The rest of the code asks the group, and never its kind."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from gyrostat.flight.actuators.envelope import Envelope
from gyrostat.flight.actuators.unit_model import UnitModel
from gyrostat.hal.ports import Readings
from gyrostat.hal.signals import Signal
from gyrostat.native import Array, fill, structs


@dataclass(frozen=True)
class Command:
    """What each unit of a group is given."""

    name: str
    unit: str
    limit: float
    least: float | None = None  # if that is not minus the limit


@dataclass(frozen=True, kw_only=True, eq=False)
class ActuatorGroup(ABC):
    """Units of one kind. All is SI and in body axes, with a row for each unit. Units count from 0."""

    noun: ClassVar[str]  # one unit, in messages
    section: ClassVar[str]  # of a scenario
    torque_key: ClassVar[str]  # the key to name when torque is short
    signals: ClassVar[tuple[Signal, ...]]
    counted_as: ClassVar[str]  # the count that those signals name

    controlled_axes: Array = field(default_factory=lambda: np.eye(3))  # one row on a one-axis rig

    @property
    def hinge(self) -> Array | None:
        """The only axis about which the body can turn, if there is such a one."""
        return self.controlled_axes[0] if len(self.controlled_axes) == 1 else None

    def inverse_inertia(self, inertia: Array) -> Array:
        """The matrix from a torque to the body's acceleration. A bearing takes what is off the controlled axes."""
        axes = self.controlled_axes
        inverse: Array = axes.T @ np.linalg.inv(axes @ inertia @ axes.T) @ axes
        return inverse

    @property
    @abstractmethod
    def units(self) -> int: ...

    @property
    @abstractmethod
    def command(self) -> Command: ...

    @property
    @abstractmethod
    def unit_torque(self) -> float:
        """The most that one unit can give."""

    @abstractmethod
    def controls_all_axes(self, lost: Collection[int] = ()) -> bool: ...

    @property
    def least_impulse(self) -> float:
        """The least angular impulse that its strongest unit can give."""
        return 0.0

    def torque_scale(self, bandwidth: float) -> float:
        """The torque that a loop of this bandwidth can count on from one unit."""
        return self.unit_torque


@dataclass(frozen=True, kw_only=True, eq=False)
class ActuatorSet(ActuatorGroup):
    """The group that stores momentum: wheels or CMGs."""

    rotor_noun: ClassVar[str]  # the part of a unit that spins
    driven_noun: ClassVar[str]  # the part that takes its command
    momentum_key: ClassVar[str]  # like `torque_key`

    spin_axes: Array  # at a gimbal angle of zero
    rotor_inertias: Array
    lag: float  # time constant from a command to its torque
    speed_lag: float = 0.0  # the part of `lag` that is a wheel drive's speed loop; 0 with torque commands
    tachometer: bool = True  # without, nothing measures the speeds, and the readings hold a model's
    spares: tuple[int, ...] = ()  # idle until a unit is lost
    braking_power: float = math.inf  # the most that one unit may return to its supply
    bias_momentum: Array | None = None

    @property
    def units(self) -> int:
        return len(self.spin_axes)

    @property
    def target_momentum(self) -> Array:
        """What unloading aims for."""
        return self.momentum_envelope().centre if self.bias_momentum is None else self.bias_momentum

    @property
    def largest_momentum(self) -> float:
        """Of one unit."""
        return float(self.unit_momenta.max(initial=0.0))

    def torque_scale(self, bandwidth: float) -> float:
        """No more than would use up its momentum in 1/ωₙ."""
        return min(self.unit_torque, self.largest_momentum * bandwidth)

    @property
    def gimbals(self) -> int:
        return 0

    def working(self, lost: Collection[int] = ()) -> list[int]:
        return [unit for unit in range(self.units) if unit not in (lost or self.spares)]

    @property
    @abstractmethod
    def unit_momenta(self) -> Array:
        """The most that each unit can hold."""

    @property
    @abstractmethod
    def starting_momentum(self) -> Array: ...

    @property
    @abstractmethod
    def starting_positions(self) -> Array:
        """What the commands move: each gimbal's angle, or each wheel's speed."""

    @abstractmethod
    def positions(self, readings: Readings) -> Array:
        """The same, as measured."""

    @abstractmethod
    def momenta(self, body_rates: Array, positions: Array, rates: Array, speeds: Array | None = None) -> Array:
        """The set's momentum for each row of a recorded motion.

        The last three have a column for each unit: its position, that position's rate, and a CMG's rotor speed,
        which is the usual one if not given.
        """

    @property
    def unarmed_speeds(self) -> Array:
        """At which a bed's wheels or rotors may be found before its drives come on."""
        return np.zeros(self.units)

    def spin_axes_at(self, positions: Array, /) -> Array:
        return self.spin_axes

    @property
    def torque_slope(self) -> float:
        """How quickly one unit's torque may change, lag apart, in N m/s."""
        return math.inf

    @property
    def back_emf_rate(self) -> float:
        """Momentum h, from the centre of its envelope, takes up as much of the torque as this times h would."""
        return 0.0

    @property
    def has_stops(self) -> bool:
        """Whether the units' travel is limited."""
        return False

    @property
    def friction_share(self) -> float:
        """The most of a unit's torque that its own friction takes."""
        return 0.0

    @property
    def added_inertia(self) -> Array:
        """What the units add to the vehicle's inertia, at the start."""
        return np.zeros((3, 3))

    @property
    def free_inertia(self) -> Array:
        """The share of the vehicle's inertia that does not turn with the body while the commands are zero."""
        return np.zeros((3, 3))

    @abstractmethod
    def momentum_envelope(self, lost: Collection[int] = ()) -> Envelope: ...

    @abstractmethod
    def torque_envelope(self, lost: Collection[int] = ()) -> Envelope:
        """For CMGs this is an upper bound: it takes the best gimbal angles for each direction."""

    @abstractmethod
    def unit_model(self, bandwidth: float, on_bed: bool) -> UnitModel:
        """For a loop of this bandwidth. A bed has play and uneven samples that the scenario does not state."""

    @abstractmethod
    def run_down_s(self, tick_s: float) -> float:
        """How long the orderly stop takes to bring a unit from full speed to rest."""

    @abstractmethod
    def unit_states(self, gimbal_angles: Array, rotor_speeds: Array) -> Array:
        """What decides each unit's next torque, as numbers from −1 to 1."""

    def fill_model(self, model: structs.gs_vehicle, readings: Readings) -> None:
        """Describes the units to the C model of the vehicle, with the readings to assume until real ones come."""
        model.units = self.units
        fill(model.spin_axis, self.spin_axes)
        fill(model.rotor_inertia, self.rotor_inertias)
