"""The two C kernels that find a gimbal path: a beam search for its branch, and a Gauss-Newton refinement."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gyrostat.flight.planning.forecast import Flags
from gyrostat.flight.planning.gimbals import Gimbals
from gyrostat.native import Array, doubles, ffi, lib
from gyrostat.native.series import interpolate


@dataclass(frozen=True)
class Knots:
    """What a path of the free gimbals has to follow."""

    start: Array
    start_rate: Array
    target: Array  # momentum at each knot, in rotors
    keep_clear: Flags  # the knots that must be well away from any singularity
    interval: Array  # seconds from each knot to the next
    stride: Array  # how far a gimbal should turn at most meanwhile
    limit: Array  # how far it may

    @property
    def distance(self) -> Array:
        """The sum of the strides up to each knot: the kernels' measure of time."""
        return np.concatenate([[0.0], np.cumsum(self.stride)])

    def between(self, start: Array, first: int, last: int) -> "Knots":
        at, steps = slice(first, last + 1), slice(first, last)
        turns = self.interval[steps], self.stride[steps], self.limit[steps]
        return Knots(start, self.start_rate, self.target[at], self.keep_clear[at], *turns)

    def stretched(self, factor: float) -> "Knots":
        """With longer strides, where the rate limit allows."""
        return replace(self, stride=np.minimum(factor * self.stride, self.limit))


class Solution(NamedTuple):
    angles: Array  # of the free gimbals
    error: Array  # the largest momentum error on the way to each knot, in rotors

    @property
    def worst(self) -> float:
        return float(self.error.max())


class Effort(NamedTuple):
    width: int  # postures that the search keeps
    spacing: float  # rad between its stages
    stride_share: float  # that it may use
    weight: float  # on momentum error, when refinement starts
    stretch: float = 1.0  # of the strides
    roaming: bool = False  # the search may leave the momentum path to reach another branch


def solve(gimbals: Gimbals, knots: Knots, effort: Effort) -> Solution:
    knots = knots.stretched(effort.stretch)
    return refine(gimbals, knots, _search(gimbals, knots, effort), effort.weight)


def _search(gimbals: Gimbals, knots: Knots, effort: Effort) -> Array:
    """A rough path."""
    distance, width = knots.distance, effort.width
    stages = int(distance[-1] / effort.spacing) + 2
    stops, path = np.linspace(0.0, distance[-1], stages), np.tile(knots.start, (stages, 1))
    arrays = {
        "target": doubles(interpolate(stops, distance, knots.target)),
        "keep_clear": doubles(np.interp(stops, distance, knots.keep_clear)),
        "path": doubles(path),
        "postures": doubles(np.empty((stages, width, len(knots.start)))),
        "parents": ffi.new("int[]", stages * width),
    }
    state = ffi.new("gs_plan_search *", arrays | {"cluster": gimbals.native, "stages": stages, "width": width})
    state.stride, state.roaming, state.random = effort.stride_share * stops[1], effort.roaming, width
    lib.gs_plan_search_run(state)
    return interpolate(distance, stops, path)


def refine(gimbals: Gimbals, knots: Knots, guess: Array, weight: float) -> Solution:
    """The best path near `guess`. A low starting `weight` on momentum error lets it stray further."""
    angles = np.array(guess, order="C")
    angles[0] = knots.start
    count, units = angles.shape
    error, ties = np.empty(count), 1 if gimbals.servo is None else 2
    given = {name: np.ascontiguousarray(rows, float) for name, rows in vars(knots).items() if name != "start"}
    scratch = {
        "step": np.zeros((count, units)),
        "next_step": np.zeros((count + 1, units)),
        "band": np.zeros((count + 1, units, (ties + 1) * units)),
    }
    arrays = {name: doubles(rows) for name, rows in (given | scratch | {"path": angles, "error": error}).items()}
    state = ffi.new("gs_plan_refinement *", arrays)
    state.cluster, state.knots, state.ties, state.weight = gimbals.native, count, ties, weight
    lib.gs_plan_refine(state)
    return Solution(angles, error)
