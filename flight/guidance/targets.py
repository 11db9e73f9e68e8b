"""Attitudes to point at, fixed or moving."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from gyrostat.hal.space.paths import Path
from gyrostat.native import Array, rotation


class Samples(NamedTuple):
    """A row for each time. Rate and acceleration are in the reference's own axes."""

    attitude: Array
    rate: Array
    accel: Array


class Target(Protocol):
    """An attitude that is a smooth function of the loop's time. A frame is one too."""

    def sample(self, times: Array) -> Samples: ...


Attitudes = Callable[[Path, Array], Array]  # on an orbit, at given times


class OrbitTargets(Protocol):
    """What an orbit gives to point at."""

    @property
    def path(self) -> Path: ...

    @property
    def frame(self) -> Target: ...

    def moving(self, attitude_at: Attitudes, step_s: float) -> Target: ...


def compose(frame: Samples, within: Samples) -> Samples:
    """The motion of a body that moves as `within` relative to `frame`."""
    carried = rotation.unrotate(within.attitude, frame.rate)
    accel = rotation.unrotate(within.attitude, frame.accel) + within.accel + np.cross(carried, within.rate)
    return Samples(rotation.multiply(frame.attitude, within.attitude), carried + within.rate, accel)


def relative(frame: Samples, body: Samples) -> Samples:
    """The inverse of `compose`."""
    attitude = rotation.multiply(rotation.conjugate(frame.attitude), body.attitude)
    carried = rotation.unrotate(attitude, frame.rate)
    accel = body.accel - rotation.unrotate(attitude, frame.accel) - np.cross(carried, body.rate)
    return Samples(attitude, body.rate - carried, accel)


@dataclass(frozen=True, eq=False)
class Fixed:
    attitude: Array

    def sample(self, times: Array) -> Samples:
        return Samples(np.tile(self.attitude, (len(times), 1)), np.zeros((len(times), 3)), np.zeros((len(times), 3)))


@dataclass(frozen=True, eq=False)
class InFrame:
    """`within`, measured from a frame that moves."""

    frame: Target
    within: Target

    def sample(self, times: Array) -> Samples:
        return compose(self.frame.sample(times), self.within.sample(times))
