"""The planner's C kernels, as tasks that pause after each allowance of work."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from gyrostat.flight.steering.cluster import Cluster
from gyrostat.native import Array, doubles, ffi, fill, lib

Result = TypeVar("Result")
Task = Generator[int, None, Result]  # yields the steps of work done since it last did

UNLIMITED_WORK = 2**62
ARRAY_WORK = 800  # the steps that a page of NumPy calls on short arrays counts as
FINAL_WEIGHT = 1e5
CAUTION = 0.5  # weight on nearness to a singularity, against 1 on gimbal rate


def finish(task: Task[Result]) -> Result:
    """Runs a task to its end."""
    try:
        while True:
            next(task)
    except StopIteration as stop:
        result: Result = stop.value
        return result


def interpolate(at: Array, knots: Array, rows: Array) -> Array:
    return np.column_stack([np.interp(at, knots, column) for column in rows.T])


class Gimbals:
    """The units of a cluster that can steer, as the kernels see them: with the mean rotor's momentum as 1."""

    def __init__(self, cluster: Cluster, momenta: Array, locked: Any) -> None:
        self.free = np.flatnonzero((momenta > 0) & ~np.asarray(locked, dtype=bool))
        self.max_rate = cluster.max_rate
        self.scale = float(momenta[momenta > 0].mean()) if momenta.any() else 1.0
        self.spin = cluster.spin_axes * (momenta / self.scale)[:, None]
        self.torque = np.cross(cluster.gimbal_axes, self.spin)
        self._held = np.ones(cluster.units, dtype=bool)
        self._held[self.free] = False
        limits = cluster.angle_limits
        self.native = ffi.new("gs_plan_cluster *", {"units": len(self.free), "limited": limits is not None})
        fill(self.native.spin, self.spin[self.free])
        fill(self.native.torque, self.torque[self.free])
        fill(self.native.lower, np.full(cluster.units, -np.inf) if limits is None else limits[self.free, 0])
        fill(self.native.upper, np.full(cluster.units, np.inf) if limits is None else limits[self.free, 1])

    def momentum(self, angles: Array) -> Array:
        """Of all units, in N m s."""
        total: Array = self.scale * (np.cos(angles) @ self.spin + np.sin(angles) @ self.torque)
        return total

    def held_momentum(self, angles: Array) -> Array:
        """Of the units that cannot steer, in N m s."""
        held = self._held
        total: Array = self.scale * (np.cos(angles[held]) @ self.spin[held] + np.sin(angles[held]) @ self.torque[held])
        return total

    def beyond_envelope(self, momentum: Array) -> Array:
        """How far each momentum lies beyond what the free units can give, in N m s; 0 within it."""
        target, beyond = np.ascontiguousarray(momentum / self.scale), np.empty(len(momentum))
        lib.gs_plan_excess(self.native, len(target), doubles(target), doubles(beyond))
        return beyond * self.scale


@dataclass(frozen=True)
class Course:
    """What a path of the free gimbals has to follow."""

    start: Array
    target: Array  # momentum at each knot, in rotors
    stride: Array  # how far a gimbal should turn at most, from each knot to the next
    limit: Array  # how far it may

    @property
    def distance(self) -> Array:
        """The sum of the strides up to each knot: the planner's measure of time."""
        return np.concatenate([[0.0], np.cumsum(self.stride)])

    def between(self, start: Array, first: int, last: int) -> "Course":
        return Course(start, self.target[first : last + 1], self.stride[first:last], self.limit[first:last])


@dataclass(frozen=True)
class Path:
    angles: Array
    error: Array  # the largest momentum error on the way to each knot, in rotors

    @property
    def worst(self) -> float:
        return float(self.error.max())


@dataclass(frozen=True)
class Attempt:
    width: int  # postures that the search keeps
    spacing: float  # rad between its stages
    haste: float  # share of the stride that it may use
    weight: float  # on momentum error, when refinement starts
    pace: float = 1.0  # multiplies the strides, where the rate limit allows
    roaming: bool = False  # the search may leave the momentum path to reach another branch


def search(gimbals: Gimbals, course: Course, effort: Attempt, work: int) -> Task[Array]:
    """A rough path, at the course's knots."""
    distance, width = course.distance, effort.width
    stages = int(distance[-1] / effort.spacing) + 2
    stops = np.linspace(0.0, distance[-1], stages)
    units = len(course.start)
    target, path = interpolate(stops, distance, course.target), np.tile(course.start, (stages, 1))
    postures, parents = np.empty((stages, width, units)), np.empty((stages, width), dtype=np.intc)
    state = ffi.new("gs_plan_search *", {"cluster": gimbals.native, "stages": stages, "width": width, "random": width})
    state.stride, state.caution, state.roaming = effort.haste * stops[1], CAUTION, effort.roaming
    state.target, state.path, state.postures = doubles(target), doubles(path), doubles(postures)
    state.parents = ffi.from_buffer("int[]", parents)
    yield ARRAY_WORK
    while not lib.gs_plan_search_run(state, work):
        yield work
    yield work
    return interpolate(distance, stops, path)


def refine(gimbals: Gimbals, course: Course, guess: Array, weight: float, work: int) -> Task[Path]:
    """The best path near `guess`. A low starting `weight` on momentum error lets it stray further."""
    angles = np.array(guess, order="C")
    angles[0] = course.start
    knots, units = angles.shape
    error = np.empty(knots)
    arrays = {
        "target": np.ascontiguousarray(course.target),
        "stride": np.ascontiguousarray(course.stride),
        "limit": np.ascontiguousarray(course.limit),
        "path": angles,
        "step": np.zeros((knots, units)),
        "next_step": np.empty((knots, units)),
        "pivots": np.empty((knots, units, units + 1)),
        "error": error,
    }
    state = ffi.new("gs_plan_refinement *", {name: doubles(array) for name, array in arrays.items()})
    state.cluster, state.knots = gimbals.native, knots
    state.weight, state.final_weight, state.caution = weight, FINAL_WEIGHT, CAUTION
    yield ARRAY_WORK
    while not lib.gs_plan_refine(state, work):
        yield work
    yield work
    return Path(angles, error)
