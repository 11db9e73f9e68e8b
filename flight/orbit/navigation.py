"""Where the flight code believes the vehicle is, and will be."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from gyrostat.flight.guidance.targets import Target
from gyrostat.flight.orbit.targets import Attitudes, Moving, knots, nadir_frame
from gyrostat.hal.ports import NS_PER_S, Readings
from gyrostat.hal.space.earth import EARTH_RADIUS, MU
from gyrostat.hal.space.paths import Path
from gyrostat.hal.space.track import Table, Track
from gyrostat.native import Array, rotation, structs

# A prediction is kept while its error moves no target by more than this, in rad: 5 m at a height of 500 km.
_TOLERANCE = 1e-5
_KEPT_BLOCKS = 256  # of knots, for all the targets together: 1 MB


class Fix(NamedTuple):
    """From the receiver."""

    t: float
    position: tuple[float, ...]
    velocity: tuple[float, ...]


class Block(NamedTuple):
    """The arguments of `knots`, less the path."""

    attitude_at: Attitudes
    step_s: float
    number: int


class Navigation:
    """The predicted orbit. It is an `OrbitTargets`, and its targets follow the latest prediction.

    `OrbitPredictor` has its tables made ahead of need. One that is missing all the same is made on the spot.
    """

    def __init__(self, planned: Path) -> None:
        self.follow(planned)
        self.frame = self.moving(nadir_frame, planned.step_s)

    def __reduce__(self) -> tuple[Callable[[Path], "Navigation"], tuple[Any, ...]]:
        """A target goes to the worker with its orbit, but without the tables."""
        return Navigation, (self.path,)

    def follow(self, path: Path) -> None:
        self.path, self.track = path, Track(path)
        self._blocks: dict[Block, Array] = {}

    def store(self, table: Table | None, blocks: Iterable[tuple[Block, Array]]) -> None:
        if table is not None:
            self.track.load(table)
        self._blocks.update(blocks)
        while len(self._blocks) > _KEPT_BLOCKS:
            del self._blocks[next(iter(self._blocks))]

    def knots(self, attitude_at: Attitudes, step_s: float, number: int) -> Array:
        block = Block(attitude_at, step_s, number)
        if block not in self._blocks:
            self.store(None, [(block, knots(self.path, *block))])
        return self._blocks[block]

    def moving(self, attitude_at: Attitudes, step_s: float) -> Target:
        """`attitude_at` goes to the worker, so it must be something that can be pickled."""
        return Moving(self.knots, attitude_at, step_s)

    def at(self, t: float) -> structs.gs_track_point:
        """Among the rest, the model's `field` and the direction of the `sun`. The next call overwrites it."""
        return self.track.at(t)

    def disagreeing_fix(self, readings: Readings) -> Fix | None:
        """The receiver's, if the prediction is too far from it."""
        if not (readings.position.valid and readings.velocity.valid):
            return None
        t, position, velocity = readings.position.stamp_ns / NS_PER_S, readings.position.value, readings.velocity.value
        predicted, height = self.at(t), math.hypot(*position) - EARTH_RADIUS
        near = math.dist(position, predicted.position) < _TOLERANCE * height
        if near and math.dist(velocity, predicted.velocity) < _TOLERANCE * math.hypot(*velocity):
            return None
        return Fix(t, tuple(position), tuple(velocity))

    def gravity_gradient(self, inertia: Array, times: Array, attitudes: Array) -> Array:
        """3μ/r⁵ (r × J r), in body axes."""
        position = rotation.unrotate(attitudes, self.path.states(times)[0])
        torque: Array = (
            rotation.cross(position, position @ inertia) / np.linalg.norm(position, axis=1, keepdims=True) ** 5
        )
        return 3 * MU * torque
