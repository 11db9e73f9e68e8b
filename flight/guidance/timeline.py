"""Flies a mission's slews one after another, and lets a planner look ahead along them."""

import copy
import math
from bisect import bisect_left, bisect_right, insort
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from gyrostat.flight.frames import Frames
from gyrostat.flight.guidance.detour import DetourMotion, OneThenAnother, coasting, slew_flown
from gyrostat.flight.guidance.eigenaxis import EigenaxisMotion, stopping_attitude
from gyrostat.flight.guidance.mission import Mission as Mission
from gyrostat.flight.guidance.motion import Motion, Slew, SlewMaker, State, state_at
from gyrostat.flight.guidance.reviewer import Reviewer
from gyrostat.flight.guidance.sine import SineMotion
from gyrostat.flight.guidance.targets import OrbitTargets, Samples, Target
from gyrostat.flight.guidance.tracking import in_frame, seen_from
from gyrostat.native import Array, rotation

_IDENTITY = np.array(rotation.IDENTITY)
_ROUNDING = 1e-6  # of a tick: a slew that starts this near one starts on it


@dataclass(frozen=True, eq=False)
class Leg:
    """A slew and the hold after it. From `arrive_s` on the reference is the target, which may move."""

    number: int  # in the mission's list of slews, from 1; 0 for any other motion
    start_s: float
    arrive_s: float
    target: Target


class _Stretch(NamedTuple):
    leg: Leg
    motion: Motion
    slew: Slew | None


class Guidance:
    """Times are the loop's own, in seconds. `revision` grows whenever the future, as far as it is known, changes."""

    def __init__(
        self,
        frames: Frames,
        mission: Mission,
        tick_s: float,
        slew_maker: SlewMaker | None = None,
        unlisted_maker: SlewMaker | None = None,
        lead_s: float = 0.0,
    ) -> None:
        """`slew_maker` is for the mission's slews when they start on time, and `unlisted_maker` for all others.

        The second's motions feed their acceleration forward `lead_s` early. The first's see to that themselves.
        """
        self.mission = mission
        self.revision = 0
        self.reviewer: Reviewer | None = None
        self.targets: OrbitTargets | None = None  # from which the mission's slews were built
        self.commanded: Slew | None = None  # an operator's last slew or hold, which has ended the mission for good
        self.slews_taken = 0  # the number of the last slew that has begun or been commanded
        self._origin: tuple[float, Array] | None = None  # the time of arming and the home, while listed slews are flown
        self._frames, self._tick_s = frames, tick_s
        self._unlisted_maker = unlisted_maker or self._eigenaxis
        self.make_slew = slew_maker or self._unlisted_maker
        self._lead_s, self._overlap_s = lead_s, 0.0 if slew_maker else lead_s + (1 - _ROUNDING) * tick_s
        self._made: list[_Stretch] = []
        self._now = 0  # the present one's place in `_made`
        self._unmade: deque[Slew] = deque()
        self._unannounced: list[Slew] = []
        self._next_s = math.inf
        self.go_to(0.0, _IDENTITY, _IDENTITY, np.zeros(3))

    def update(self, t: float) -> None:
        if t < self._next_s:
            self._write(t)
            return
        self._move_on(t)
        self._write(t)
        if t > self._following_s() - self._overlap_s:  # this tick's torque lasts into the next slew
            first, last = self.preview(t + self._lead_s + np.array([0.0, self._tick_s])).rate
            self._frames.reference.a = ((last - first) / self._tick_s).tolist()

    def start(self, t: float, armed_s: float, home: Array, attitude: Array, rate: Array) -> None:
        """Takes up the mission at `t` from `attitude` and `rate`, with the latest target that is due.

        Until its first slew the mission holds `home`, unless it has a home of its own in a frame that moves.
        """
        mission, state = self.mission, State(attitude, rate)
        if self.commanded:
            last = self.commanded
            self.commanded = replace(self._unlisted(t, last.attitude), frame=last.frame, number=last.number)
            self._fly(self._stretch(state, self.commanded, self._unlisted_maker))
        elif mission.sine:
            start = seen_from(mission.frame, t, state).attitude
            sine = in_frame(mission.frame, SineMotion(mission.sine, t, start, self._frames.estimate), self._tick_s)
            self._fly(_Stretch(Leg(0, t, t, sine), sine, None))
        elif mission.path:
            path = in_frame(mission.path_frame, mission.path.motion(armed_s), self._tick_s)
            self._follow(t, path, state, t > armed_s)
        else:
            home = home if mission.home is None else mission.home
            slews = mission.slews_from(armed_s, home)
            overdue = bisect_left(slews, t, key=_at_s)
            first = replace(self._unlisted(t, home), frame=mission.frame)
            if overdue:
                first = replace(slews[overdue - 1], at_s=t, turn=None)
                if math.isinf(first.max_rate + first.max_accel):  # its limits have not been found
                    first = replace(first, max_rate=mission.max_rate, max_accel=mission.max_accel)
            self._fly(self._stretch(state, first, self._unlisted_maker), slews[overdue:])
            self._origin = armed_s, home

    def last_target(self, t: float) -> Slew:
        """What a commanded slew by an angle counts from. Only its attitude and frame mean anything."""
        frame = self.mission.frame
        if slew := self.commanded or self.slew:
            return slew
        return replace(self._unlisted(t, seen_from(frame, t, state_at(self.motion, t)).attitude), frame=frame)

    def command(self, t: float, slew: Slew) -> int:
        """Drops the mission for this slew, which is flown as a listed one would be. Gives its number."""
        self.slews_taken += 1
        self.commanded, self._origin = replace(slew, number=self.slews_taken), None
        self._reschedule(t, [self.commanded])
        return self.slews_taken

    def hold(self, t: float) -> None:
        """Drops the mission, and brakes to rest in its frame."""
        frame, state = self.mission.frame, State(*self.state(t))
        attitude, rate, _ = seen_from(frame, t, state)
        braking = self._unlisted(t, stopping_attitude(attitude, rate, self.mission.max_accel))
        self.commanded = replace(braking, max_jerk=math.inf, frame=frame)
        self._fly(self._stretch(state, self.commanded, self._eigenaxis))

    def change_limits(self, t: float, mission: Mission) -> None:
        """Takes the same mission with other limits. A slew that has begun, or was commanded, keeps its own."""
        self.mission = mission
        if not self.commanded:
            self._reschedule(t, mission.slews_from(*self._origin)[self.slews_taken :] if self._origin else [])

    def _reschedule(self, t: float, slews: Sequence[Slew]) -> None:
        self.withdraw()
        self._next_s = t
        if not (self.reviewer and self.reviewer.reschedule(t, slews)):
            self._unannounced = sorted(slews, key=_announced_s, reverse=True)

    def go_to(self, t: float, target: Array, attitude: Array, rate: Array) -> None:
        """Drops the mission, and slews to `target`."""
        self._fly(self._stretch(State(attitude, rate), self._unlisted(t, target), self._unlisted_maker))

    def come_to_rest(self, t: float, attitude: Array, rate: Array, level: bool = False) -> None:
        """Drops the mission, and brakes. With `level`, it ends with the body's z axis up."""
        target = stopping_attitude(attitude, rate, self.mission.max_accel)
        if level:
            target = rotation.from_rpy([0.0, 0.0, 2 * math.atan2(target[3], target[0])])
        braking = replace(self._unlisted(t, target), max_jerk=math.inf)
        self._fly(self._stretch(State(attitude, rate), braking, self._eigenaxis))

    def damp(self, t: float, attitude: Array) -> None:
        """Asks for zero rate at any attitude. `attitude` is only what the pointing error is measured from."""
        self.go_to(t, attitude, attitude, np.zeros(3))
        self._frames.reference.rate_only = True

    def lose_unit(self, t: float, unit: int) -> None:
        """The slews are slowed to suit the other units, if the mission allows."""
        if self.reviewer:
            self.reviewer.lose_unit(t, unit)
            self._next_s = t

    def retarget(self, t: float) -> None:
        """For when the moving targets have been corrected. What was worked out from them is dropped."""
        self._unmake_after(t)
        self._write, self._next_s = self.motion.writer(self._frames.reference), t

    def watch(self, reviewer: Reviewer) -> None:
        self.reviewer = reviewer
        made = (each.slew for each in self._made[self._now + 1 :] if each.slew)
        reviewer.take_up(0.0, sorted([*made, *self._unmade, *self._unannounced], key=_at_s), None)

    def put(self, t: float, slew: Slew) -> None:
        """Adds a slew that has not begun, or replaces the one with its number."""
        self._remove(slew)
        if _announced_s(slew) <= t:
            insort(self._unmade, slew, key=_at_s)
        else:
            insort(self._unannounced, slew, key=lambda each: -_announced_s(each))

    def drop(self, t: float, slew: Slew) -> None:
        """A slew that has not begun is not flown. If it was the rest of the present one, the coast ends in a stop."""
        self._remove(slew)
        instead = self.slew
        if slew.began_s is not None:
            attitude, rate, _ = seen_from(slew.frame, t, state_at(self.motion, t))
            stop = self._unlisted(t, stopping_attitude(attitude, rate, self.mission.max_accel))
            self.put(t, instead := replace(stop, frame=slew.frame))
        if self.commanded and self.commanded.number == slew.number:
            self.commanded = instead

    def _remove(self, slew: Slew) -> None:
        self._unmake_after(math.nextafter(slew.at_s, -math.inf))
        self._unmade = deque(each for each in self._unmade if each.number != slew.number)
        self._unannounced = [each for each in self._unannounced if each.number != slew.number]

    def withdraw(self) -> None:
        """Drops the slews that have not begun."""
        del self._made[self._now + 1 :]
        self._unmade, self._unannounced = deque(), []
        self.revision += 1

    def coast(self, t: float, state: State, fade_s: float, eased: float = 0.0, ease_s: float = 0.0) -> None:
        """Interrupts the present slew until the rest of it is `put`. The numbers are those of `coasting`."""
        leg, _, slew = self._made[self._now]
        frame = slew.frame if slew else None
        attitude, rate, accel = seen_from(frame, t, state)
        rates = coasting(rate, accel, fade_s, eased, ease_s)
        motion = in_frame(frame, DetourMotion(rates, t, attitude, self._tick_s), self._tick_s)
        self._unmake_after(-math.inf)
        self._made[self._now] = _Stretch(replace(leg, arrive_s=math.inf), motion, slew)
        self._begin()

    @property
    def motion(self) -> Motion:
        """The present one."""
        return self._made[self._now].motion

    @property
    def slew(self) -> Slew | None:
        """The one that the present motion flies, if any."""
        return self._made[self._now].slew

    def state(self, t: float) -> tuple[Array, Array]:
        """The present motion's attitude and rate."""
        return state_at(self.motion, t)[:2]

    @property
    def end_s(self) -> float:
        """When the present motion arrives at its target; infinite for a sine or a path, which have no end."""
        return self.motion.end_s

    def foreseen(self) -> "Guidance":
        """A copy that knows of the slews that are still to be announced. It is to look along, and not to fly."""
        if not self._unannounced:
            return self
        whole = copy.copy(self)
        whole._made, whole._unmade, whole._unannounced = self._made.copy(), self._unmade.copy(), []
        whole._unmake_after(min(map(_at_s, self._unannounced)))
        whole._unmade = deque(sorted([*whole._unmade, *self._unannounced], key=_at_s))
        return whole

    def legs(self, until_s: float = math.inf) -> list[Leg]:
        """The present one, and each known one that starts by `until_s`."""
        return [each.leg for each in self._coming(until_s)]

    def spans(self, until_s: float = math.inf) -> list[tuple[float, float]]:
        """The start and end of the motions of those legs. They may overlap."""
        return [(_start_s(each), each.motion.end_s) for each in self._coming(until_s)]

    def frames(self, until_s: float) -> list[Target | None]:
        """Those of the present slew, and of each that starts by `until_s`, known yet or not. It makes no motion."""
        slews = chain((each.slew for each in self._made[self._now :]), self._unmade, self._unannounced)
        return [slew.frame for slew in slews if slew and slew.at_s <= until_s]

    def motion_before(self, t: float) -> Motion:
        """The one that a slew which starts at `t` follows."""
        return self._coming(math.nextafter(t, -math.inf))[-1].motion

    def preview(self, times: Array) -> Samples:
        """The reference at rising `times`, none before the present motion, as far as it is known."""
        self._make_until(times[-1])
        parts, done = [], 0
        while done < len(times):
            after = bisect_right(self._made, times[done], lo=self._now + 1, key=_start_s)
            last = after == len(self._made)
            end = len(times) if last else int(np.searchsorted(times, _start_s(self._made[after])))
            parts.append(self._made[after - 1].motion.sample(times[done:end]))
            done = end
        return parts[0] if len(parts) == 1 else Samples(*map(np.concatenate, zip(*parts, strict=True)))

    def _coming(self, until_s: float) -> list[_Stretch]:
        self._make_until(until_s)
        return self._made[self._now : bisect_right(self._made, until_s, lo=self._now + 1, key=_start_s)]

    def _unlisted(self, t: float, target: Array) -> Slew:
        return Slew(t, target, self.mission.max_rate, self.mission.max_accel, self.mission.max_jerk)

    def _eigenaxis(self, slew: Slew, start: State) -> Motion:
        return EigenaxisMotion(slew, start, self._tick_s)

    def _stretch(self, before: Motion | State, slew: Slew, make: SlewMaker) -> _Stretch:
        motion = slew_flown(before, slew, make, self._tick_s)
        start_s = slew.at_s if slew.began_s is None else slew.began_s
        return _Stretch(Leg(slew.number, start_s, motion.end_s, slew.target), motion, slew)

    def _follow(self, t: float, path: Motion, state: State, late: bool) -> None:
        """A path is followed as it is given. Only a mission that had to wait slews onto it."""
        if late:
            slew = self._stretch(state, replace(self._unlisted(t, _IDENTITY), frame=path), self._unlisted_maker)
            self._fly(_Stretch(slew.leg, OneThenAnother(slew.motion, path), None))
        else:
            self._fly(_Stretch(Leg(0, t, t, path), path, None))

    def _fly(self, first: _Stretch, then: Sequence[Slew] = ()) -> None:
        t = first.leg.start_s
        self._made, self._now, self._origin = [first], 0, None
        self._unmade = deque(slew for slew in then if _announced_s(slew) <= t)
        self._unannounced = sorted((slew for slew in then if _announced_s(slew) > t), key=_announced_s, reverse=True)
        self.revision += 1
        self._begin()
        self._next_s = t
        if self.reviewer:
            self.reviewer.take_up(t, then, first.slew if first.leg.number else None)

    def _begin(self) -> None:
        reference = self._frames.reference
        reference.torque, reference.piezo = [0.0] * len(reference.torque), [0.0] * len(reference.piezo)
        reference.rate_only = reference.open_loop = False
        self.leg, motion, _ = self._made[self._now]
        self.slews_taken = max(self.slews_taken, self.leg.number)
        self._write = motion.writer(reference)

    def make_next(self, until_s: float) -> bool:
        """Makes the motion of one more slew, if one starts by then. Several at once would be too much for a tick."""
        if not self._unmade or self._unmade[0].at_s > until_s:
            return False
        self._made.append(self._stretch(self._made[-1].motion, self._unmade.popleft(), self.make_slew))
        return True

    def _make_until(self, t: float) -> None:
        while self.make_next(t):
            pass

    def _unmake_after(self, t: float) -> None:
        """For when those motions no longer start from where they did."""
        while len(self._made) > self._now + 1 and _start_s(self._made[-1]) > t:
            slew = self._made.pop().slew
            assert slew is not None
            self._unmade.appendleft(slew)
        self.revision += 1

    def _move_on(self, t: float) -> None:
        while self._unannounced and _announced_s(self._unannounced[-1]) <= t:
            slew = self._unannounced.pop()
            self._unmake_after(slew.at_s)
            insort(self._unmade, slew, key=_at_s)
        review_s = self.reviewer.review(t) if self.reviewer else math.inf
        self._make_until(t)
        while self._now + 1 < len(self._made) and _start_s(self._made[self._now + 1]) <= t:
            self._now += 1
            self._begin()
        self._next_s = min(review_s, _announced_s(self._unannounced[-1])) if self._unannounced else review_s
        self._next_s = min(self._next_s, self._following_s() - self._overlap_s)

    def _following_s(self) -> float:
        """When the next known slew starts."""
        if self._now + 1 < len(self._made):
            return _start_s(self._made[self._now + 1])
        return self._unmade[0].at_s if self._unmade else math.inf


def _at_s(slew: Slew) -> float:
    return slew.at_s


def _announced_s(slew: Slew) -> float:
    return slew.at_s - slew.notice_s


def _start_s(stretch: _Stretch) -> float:
    return stretch.slew.at_s if stretch.slew else stretch.leg.start_s
