"""What the planner knows of a cluster: the units that can steer, and how their gimbals move."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gyrostat.flight.actuators.envelope import Envelope
from gyrostat.flight.planning.forecast import Flags
from gyrostat.flight.steering.cluster import Cluster
from gyrostat.native import Array, ffi, fill

KNOT_TURN = 0.1  # rad that a gimbal may turn between knots
SHORTEST_INTERVAL_S, LONGEST_INTERVAL_S = 0.01, 0.5
TICK_TURN = 0.5  # rad in one tick; over more, a steady gimbal rate is far from a steady torque
ACCEL_SHARE = 0.97  # of the acceleration limit; the rest is left to feedback
SINGULAR = 0.1  # a singular value under which its direction counts as lost, for rotors of unit momentum
NEWTON_DAMPING, NEWTON_TURN, NEWTON_ROUNDS = 1e-3, 0.5, 24
HOMING = 10.0  # weight on winding beyond half a turn from home, against 1 on gimbal rate


@dataclass(frozen=True)
class Servo:
    """How a gimbal follows its rate command."""

    tick_s: float  # for which each command is held
    lag_s: float = 0.0
    max_accel: float = math.inf
    inertia: float = 0.0  # about the gimbal axis, kg m²


def sample_interval(max_rate: float) -> float:
    return min(max(KNOT_TURN / max_rate, SHORTEST_INTERVAL_S), LONGEST_INTERVAL_S)


@dataclass(eq=False)
class Gimbals:
    """The kernels see the free units alone, with the mean rotor's momentum, `scale`, as 1.

    With no `servo`, the gimbals follow any path within their rate limit. With no `home`, they may wind up.
    """

    cluster: Cluster
    momenta: Array  # of each rotor; 0 for a lost one
    locked: Any  # a flag for each gimbal
    servo: Servo | None = None
    home: Array | None = None

    def __post_init__(self) -> None:
        cluster, momenta, servo = self.cluster, self.momenta, self.servo
        self._held = (momenta <= 0) | np.asarray(self.locked, dtype=bool)
        self.free = np.flatnonzero(~self._held)
        self.max_rate = cluster.max_rate if servo is None else min(cluster.max_rate, TICK_TURN / servo.tick_s)
        # However strong the motor, a change of rate takes a tick.
        self.max_accel = math.inf if servo is None else min(servo.max_accel, 2 * self.max_rate / servo.tick_s)
        self.interval_s = sample_interval(self.max_rate)
        self.scale = float(momenta[momenta > 0].mean()) if momenta.any() else 1.0
        self._spin = cluster.spin_axes * (momenta / self.scale)[:, None]
        self._torque = np.cross(cluster.gimbal_axes, self._spin)
        limits = cluster.angle_limits
        self.travel = np.tile([-np.inf, np.inf], (len(self.free), 1)).T if limits is None else limits[self.free].T

    def __reduce__(self) -> tuple[Any, ...]:
        return Gimbals, (self.cluster, self.momenta, self.locked, self.servo, self.home)

    @cached_property
    def native(self) -> Any:
        free = self.free
        native = ffi.new("gs_plan_cluster *", {"units": len(free), "limited": self.cluster.angle_limits is not None})
        fill(native.spin, self._spin[free])
        fill(native.torque, self._torque[free])
        fill(native.axis, self.cluster.gimbal_axes[free])
        fill(native.lower, self.travel[0])
        fill(native.upper, self.travel[1])
        native.max_accel = ACCEL_SHARE * self.max_accel
        if self.servo is not None:
            native.lag, native.inertia = self.servo.lag_s, self.servo.inertia / self.scale
        if self.home is not None:
            native.homing = HOMING
            fill(native.home, self.home[free])
        return native

    @cached_property
    def envelope(self) -> Envelope:
        """Of the free units' momentum, in N m s."""
        return Envelope(self.cluster.gimbal_axes[self.free], self.momenta[self.free], True, np.eye(3))

    def with_travel(self, limits: Array | None) -> "Gimbals":
        """With other angle limits, or with none."""
        given = self.cluster
        return replace(self, cluster=Cluster(given.gimbal_axes, given.spin_axes, given.momenta, given.max_rate, limits))

    def momentum(self, angles: Array, rates: Array | None = None) -> Array:
        """Of all rotors, in N m s, and with `rates` of the turning gimbals too."""
        total: Array = self.scale * (np.cos(angles) @ self._spin + np.sin(angles) @ self._torque)
        if rates is not None and self.servo is not None:
            total += self.servo.inertia * rates @ self.cluster.gimbal_axes
        return total

    def held_momentum(self, angles: Array) -> Array:
        """Of the units that cannot steer, in N m s."""
        held = self._held
        total: Array = np.cos(angles[held]) @ self._spin[held] + np.sin(angles[held]) @ self._torque[held]
        return self.scale * total

    # The rest take the angles of the free units alone, a row for each posture, and have momentum in rotors.

    def free_momentum(self, angles: Array) -> Array:
        total: Array = np.cos(angles) @ self._spin[self.free] + np.sin(angles) @ self._torque[self.free]
        return total

    def _torque_axes(self, angles: Array) -> Array:
        turned = angles[..., None]
        axes: Array = np.cos(turned) * self._torque[self.free] - np.sin(turned) * self._spin[self.free]
        return axes

    def singular_values(self, angles: Array) -> Array:
        """Least first."""
        axes = self._torque_axes(angles)
        values: Array = np.sqrt(np.abs(np.linalg.eigvalsh(axes.swapaxes(-1, -2) @ axes)))
        return values

    def lost_directions(self, angles: Array, least: float = SINGULAR) -> Array:
        lost: Array = (self.singular_values(angles) < least).sum(axis=-1)
        return lost

    def within_travel(self, angles: Array) -> Flags:
        return np.asarray(((self.travel[0] <= angles) & (angles <= self.travel[1])).all(axis=1))

    def newton_step(self, angles: Array, wanted: Array) -> Array:
        """The least change toward a momentum."""
        axes, errors = self._torque_axes(angles), (wanted - self.free_momentum(angles))[..., None]
        step: Array = axes @ np.linalg.solve(axes.swapaxes(1, 2) @ axes + NEWTON_DAMPING * np.eye(3), errors)
        return step[..., 0]

    def postures(self, near: Array, offsets: Array, wanted: Array, tolerance: float) -> Array:
        """Those that give `wanted`, sought from `near` plus each offset, with each gimbal within half a turn of it."""
        angles = near + offsets
        for _ in range(NEWTON_ROUNDS):
            angles += self.newton_step(angles, wanted).clip(-NEWTON_TURN, NEWTON_TURN)
        angles = near + (angles - near + math.pi) % math.tau - math.pi
        solved = np.linalg.norm(self.free_momentum(angles) - wanted, axis=1) < tolerance
        found: Array = angles[solved & self.within_travel(angles)]
        return found
