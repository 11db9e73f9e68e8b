"""Flies a mission's slews one after another, and lets a planner look ahead along them."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gyrostat.flight.frames import Frames
from gyrostat.flight.guidance.eigenaxis import EigenaxisMotion, stopping_attitude
from gyrostat.flight.guidance.motion import Motion, Samples, Slew, SlewMaker
from gyrostat.flight.guidance.sine import Sine, SineMotion
from gyrostat.native import Array, rotation

_AT_REST = np.zeros(3)


@dataclass(frozen=True)
class Mission:
    """Slews are timed from arming. The limits are for the motions that nobody listed: to rest, to level, to order."""

    max_rate: float
    max_accel: float
    slews: Sequence[Slew] = ()
    sine: Sine | None = None


class Guidance:
    """Times are the loop's own, in seconds. `revision` grows whenever the future, as far as it is known, changes."""

    def __init__(self, frames: Frames, mission: Mission, tick_s: float, slew_maker: SlewMaker | None = None) -> None:
        self.mission = mission
        self.revision = 0
        self._frames, self._tick_s = frames, tick_s
        self._make_slew = slew_maker or self._eigenaxis
        self._flying: deque[tuple[float, Motion]] = deque()  # the present motion, then those already made
        self._made_from: deque[Slew] = deque()
        self._unmade: deque[Slew] = deque()
        self._unannounced: list[Slew] = []
        self._next_s = math.inf
        self.go_to(0.0, np.array(rotation.IDENTITY), np.array(rotation.IDENTITY), _AT_REST)

    def update(self, t: float) -> None:
        if t >= self._next_s:
            self._move_on(t)
        self._write(t)

    def start(self, t: float, armed_s: float, home: Array, attitude: Array, rate: Array) -> None:
        """Takes up the mission at `t` from `attitude` and `rate`. Until its first slew, the mission holds `home`."""
        if self.mission.sine:
            self._fly(t, SineMotion(self.mission.sine, t, attitude, self._frames.estimate))
            return
        slews = [replace(slew, at_s=slew.at_s + armed_s) for slew in self.mission.slews]
        overdue = [slew for slew in slews if slew.at_s < t]
        first = replace(overdue[-1], at_s=t) if overdue else self._unlisted(t, home)
        self._fly(t, self._eigenaxis(first, attitude, rate), slews[len(overdue) :])

    def go_to(self, t: float, target: Array, attitude: Array, rate: Array) -> None:
        """Drops the mission, and slews to `target`."""
        self._fly(t, self._eigenaxis(self._unlisted(t, target), attitude, rate))

    def come_to_rest(self, t: float, attitude: Array, rate: Array, level: bool = False) -> None:
        """Drops the mission, and brakes. With `level`, it ends with the body's z axis up."""
        target = stopping_attitude(attitude, rate, self.mission.max_accel)
        if level:
            target = rotation.from_rpy([0.0, 0.0, 2 * math.atan2(target[3], target[0])])
        self.go_to(t, target, attitude, rate)

    def damp(self, t: float, attitude: Array) -> None:
        """Asks for zero rate at any attitude. `attitude` is only what the pointing error is measured from."""
        self.go_to(t, attitude, attitude, _AT_REST)
        self._frames.reference.rate_only = True

    def state(self, t: float) -> tuple[Array, Array]:
        """The present motion's attitude and rate."""
        return _state(self._flying[0][1], t)

    @property
    def end_s(self) -> float:
        """When the present motion comes to rest."""
        return self._flying[0][1].end_s

    def spans(self, until_s: float = math.inf) -> list[tuple[float, float]]:
        """Start and end of the present motion, and of each known one that starts by `until_s`. They may overlap."""
        self._make_until(until_s)
        return [(start_s, motion.end_s) for start_s, motion in self._flying if start_s <= until_s]

    def preview(self, times: Array) -> Samples:
        """The reference at rising `times`, none before the present motion, as far as it is known."""
        self._make_until(times[-1])
        parts, done = [], 0
        for index, (_, motion) in enumerate(self._flying, 1):
            last = index == len(self._flying)
            end = len(times) if last else int(np.searchsorted(times, self._flying[index][0]))
            if end > done:
                parts.append(motion.sample(times[done:end]))
            if (done := end) == len(times):
                break
        return parts[0] if len(parts) == 1 else Samples(*map(np.concatenate, zip(*parts, strict=True)))

    def _unlisted(self, t: float, target: Array) -> Slew:
        return Slew(t, target, self.mission.max_rate, self.mission.max_accel)

    def _eigenaxis(self, slew: Slew, attitude: Array, rate: Array) -> Motion:
        return EigenaxisMotion(slew, attitude, rate, self._tick_s)

    def _fly(self, t: float, motion: Motion, then: Sequence[Slew] = ()) -> None:
        self._flying, self._made_from = deque([(t, motion)]), deque()
        self._unmade = deque(slew for slew in then if _announced_s(slew) <= t)
        self._unannounced = sorted((slew for slew in then if _announced_s(slew) > t), key=_announced_s, reverse=True)
        self.revision += 1
        self._begin()
        self._next_s = t

    def _begin(self) -> None:
        reference = self._frames.reference
        reference.torque, reference.piezo = [0.0] * len(reference.torque), [0.0] * len(reference.piezo)
        reference.rate_only = reference.open_loop = False
        self._write = self._flying[0][1].writer(reference)

    def _make_until(self, t: float) -> None:
        while self._unmade and self._unmade[0].at_s <= t:
            slew = self._unmade.popleft()
            self._flying.append((slew.at_s, self._make_slew(slew, *_state(self._flying[-1][1], slew.at_s))))
            self._made_from.append(slew)

    def _announce(self, slew: Slew) -> None:
        """The motions after the new one now start from somewhere else, so they are made again."""
        while self._made_from and self._made_from[-1].at_s > slew.at_s:
            self._flying.pop()
            self._unmade.appendleft(self._made_from.pop())
        self._unmade = deque(sorted([*self._unmade, slew], key=lambda each: each.at_s))
        self.revision += 1

    def _move_on(self, t: float) -> None:
        while self._unannounced and _announced_s(self._unannounced[-1]) <= t:
            self._announce(self._unannounced.pop())
        self._make_until(t)
        while self._made_from and self._made_from[0].at_s <= t:
            self._made_from.popleft()
            self._flying.popleft()
            self._begin()
        coming = self._made_from or self._unmade
        self._next_s = min(
            coming[0].at_s if coming else math.inf,
            _announced_s(self._unannounced[-1]) if self._unannounced else math.inf,
        )


def _announced_s(slew: Slew) -> float:
    return slew.at_s - slew.notice_s


def _state(motion: Motion, t: float) -> tuple[Array, Array]:
    attitude, rate, _ = motion.sample(np.array([t]))
    return attitude[0], rate[0]
