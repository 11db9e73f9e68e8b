"""Attitudes to point at, fixed or moving."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from gyrostat.hal.space.paths import Path
from gyrostat.native import Array, doubles, lib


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
    return _carried(frame, within, undo=False)


def relative(frame: Samples, body: Samples) -> Samples:
    """The inverse of `compose`."""
    return _carried(frame, body, undo=True)


def _carried(frame: Samples, body: Samples, undo: bool) -> Samples:
    frames, rows = np.empty((2, len(body.attitude), 10))
    np.concatenate(frame, axis=1, out=frames)
    np.concatenate(body, axis=1, out=rows)
    lib.gs_samples_carry(len(rows), doubles(frames), undo, doubles(rows))
    return Samples(rows[:, :4], rows[:, 4:7], rows[:, 7:])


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
