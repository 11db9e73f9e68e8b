"""What a slew asks for, and what any way of flying it must offer."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from gyrostat.flight.frames import Reference
from gyrostat.flight.guidance.targets import Fixed, InFrame, Target
from gyrostat.flight.guidance.targets import Samples as Samples
from gyrostat.native import Array, doubles

AT_REST = 1e-9  # rad/s, and rad/s²: less than this is rounding


class Detour(NamedTuple):
    """Body rates at even steps of time."""

    step_s: float
    rates: Array

    @property
    def duration_s(self) -> float:
        return self.step_s * (len(self.rates) - 1)


@dataclass(frozen=True)
class Route:
    """Attitudes that a slew passes near, without stopping. Each leg and each ramp may have less than its limits."""

    waypoints: Sequence[Sequence[float]]
    rate_shares: Sequence[float] = ()  # for each leg
    accel_shares: Sequence[float] = ()  # for the start, each corner and the end


@dataclass(frozen=True, eq=False)
class Slew:
    """With a `frame`, the attitude and the limits are relative to it."""

    at_s: float
    attitude: Array  # to end at
    max_rate: float
    max_accel: float
    max_jerk: float = math.inf
    notice_s: float = math.inf  # how long before `at_s` the flight code learns of it
    frame: Target | None = None
    turn: Array | None = None  # the rotation vector from the last target, if it is not simply to go the short way
    number: int = 0  # in the mission's list, from 1
    plan: Any = None  # the planner's `SlewPlan`, if its limits come from there
    began_s: float | None = None  # if this is the rest of a slew that was interrupted
    detour: Detour | None = None  # to be flown first
    via: Route | None = None  # in place of the eigenaxis

    def after(self, detour: Detour) -> "Slew":
        """The part of it that follows a detour."""
        return replace(self, at_s=self.at_s + detour.duration_s, detour=None)

    @property
    def target(self) -> Target:
        return Fixed(self.attitude) if self.frame is None else InFrame(self.frame, Fixed(self.attitude))


class State(NamedTuple):
    """The reference at one time."""

    attitude: Array
    rate: Array = np.zeros(3)
    accel: Array = np.zeros(3)

    def as_samples(self) -> Samples:
        return Samples(self.attitude[None], self.rate[None], self.accel[None])


def state_at(target: Target, t: float) -> State:
    return State(*(rows[0] for rows in target.sample(np.array([t]))))


class Motion(Protocol):
    """A stretch of the reference. From `end_s` on it stays on its target."""

    @property
    def end_s(self) -> float: ...

    def writer(self, reference: Reference) -> Callable[[float], object]:
        """The function that a tick calls with its time. Fields that it does not write are zero."""

    def sample(self, times: Array) -> Samples: ...


# Gets the slew and the state at its `at_s`. That state, and the motion returned, are relative to the slew's frame.
SlewMaker = Callable[[Slew, State], Motion]


def sample_kernel(kernel: Callable[..., None], core: Any, times: Array) -> Samples:
    times = np.ascontiguousarray(times, dtype=float)
    rows = np.empty((len(times), 10))
    kernel(core, len(times), doubles(times), doubles(rows))
    return Samples(rows[:, :4], rows[:, 4:7], rows[:, 7:])
