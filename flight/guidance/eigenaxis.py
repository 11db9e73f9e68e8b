"""Slews about the eigenaxis, within limits on rate, acceleration and jerk, from rest or on the move.

A slew ramps to its peak rate, coasts, and ramps to rest. If it begins on the move, the old rate fades out during the
first ramp, so the rate vector goes straight from the old one to the new. The eigenaxis is then the one that remains
once the old turn has stopped.

A slew with waypoints is a chain of such turns, its legs. At each corner one leg's rate fades out as the next one's
rises, in the same way (linear segments with parabolic blends).
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import accumulate, pairwise
from operator import mul
from typing import Any, NamedTuple

import numpy as np

from gyrostat.flight.floats import Floats, about, added, axis_and_size, between, dot, scaled, short_way
from gyrostat.flight.frames import Reference
from gyrostat.flight.guidance.motion import AT_REST, Samples, Slew, State, sample_kernel
from gyrostat.flight.guidance.ramps import Phase, Ramp, peak_from_rest, quickest_ramp
from gyrostat.native import Array, ffi, lib, rotation

_NO_TURN = 1e-12  # rad. A turn that only undoes rounding would still begin at the full acceleration
_SLOWER, _LONGER = 0.997, 1.02  # each round overshoots by this on a leg's rate and on the first ramp, so the rounds end
_STEEPEST = 0.8  # a round slows a leg by no more: its corner shortens faster than its rate falls
_LEAST_CHANGE = 1e-3  # of the rate, at a corner: even a straight one needs time to hand over from leg to leg
_LEAST_SHARE = 0.1  # of the acceleration, at a corner that is too quick to keep: its long ramp then slows its legs


class _Turn(NamedTuple):
    axis: Floats
    start_rate: float
    phases: list[Phase]

    @property
    def duration(self) -> float:
        return sum(phase.duration for phase in self.phases)


def stopping_attitude(attitude: Array, rate: Array, accel: float) -> Array:
    return rotation.multiply(attitude, rotation.from_rotation_vector(rate * math.hypot(*rate) / (2 * accel)))


def _ways(whole: Floats, turn: Floats | None) -> list[Floats]:
    """Rotation vectors, at right angles, that make up the quaternion `whole`. `turn` is the way that was asked for."""
    blend = ffi.new("gs_blend *", {"whole": whole, "turn": turn or ()})
    lib.gs_blend_stop(blend, 0.0, 0.0)
    return [tuple(way) for way in blend.way[0 : blend.ways]]


def _size(ways: list[Floats]) -> float:
    return math.sqrt(sum(dot(way, way) for way in ways))


def _new_turns(slew: Slew, ways: list[Floats], first: Ramp, peak: float) -> list[_Turn]:
    if not peak:
        return []
    last, angle = quickest_ramp(peak, slew.max_accel, slew.max_jerk), _size(ways)
    coast = Phase(max(angle / peak - (first.duration + last.duration) / 2, 0.0), 0.0, 0.0)
    return [
        _Turn(axis, 0.0, [*first.phases(peak * size / angle), coast, *last.phases(-peak * size / angle)])
        for axis, size in map(axis_and_size, ways)
        if size
    ]


class _Blend:
    """A slew that begins on the move. `native/flight/blend.c` finds its first ramp, which decides all the rest."""

    def __init__(self, slew: Slew, whole: Floats, turn: Floats | None, rate: Floats, accel: Floats) -> None:
        self._slew, self._rate, self._accel = slew, rate, accel
        self._core = ffi.new(
            "gs_blend *", (slew.max_rate, slew.max_accel, slew.max_jerk, whole, turn or (), rate, accel)
        )
        self._rate_axis, self._speed = axis_and_size(rate)
        self._accel_axis, self._accel_size = axis_and_size(accel)

    def quickest(self) -> list[_Turn]:
        """An old acceleration against the new one needs a longer rise, to keep within the jerk limit."""
        rises = {(self._slew.max_accel + extra) / self._slew.max_jerk for extra in (0.0, self._accel_size)}
        least_s = self._accel_size / self._slew.max_jerk * (1 + 1e-6)
        options = [self._turns(self._first_ramp(max(rise_s, least_s))) for rise_s in sorted(rises)]
        return min(options, key=lambda turns: max(turn.duration for turn in turns))

    def _first_ramp(self, rise_s: float) -> Ramp:
        duration = lib.gs_blend_first_ramp(self._core, rise_s)
        return Ramp(duration, min(rise_s, duration / 2))

    def _gained(self, first: Ramp) -> float:
        """The rate that the old acceleration adds as it fades."""
        return self._accel_size * first.rise_s / 2

    def ways_left(self, first: Ramp) -> list[Floats]:
        """Once the old turn has stopped."""
        lib.gs_blend_stop(self._core, *first)
        return [tuple(way) for way in self._core.way[0 : self._core.ways]]

    def ramp_to(self, rate: Floats) -> Ramp:
        """A first ramp that keeps within the limits, whichever way the old acceleration points."""
        if not self._accel_size:
            return _corner(self._slew, self._rate, rate)
        jerk, lead = self._slew.max_jerk, 0.75 * self._accel_size
        reached = lead + math.sqrt(lead**2 + jerk * math.dist(self._rate, rate))  # if it only rises and falls
        rise_s = min(self._slew.max_accel + self._accel_size, reached) / jerk
        ramp = _corner(self._slew, added(self._rate, rise_s / 2, self._accel), rate)
        return Ramp(max(ramp.duration - ramp.rise_s, rise_s) + rise_s, rise_s)

    def old_turns(self, first: Ramp) -> list[_Turn]:
        turns = [_Turn(self._rate_axis, self._speed, first.phases(-self._speed))]
        if self._accel_size:
            rise, *rest = first.phases(-self._gained(first))
            fade = Phase(rise.duration, self._accel_size, rise.jerk - self._accel_size / rise.duration)
            turns.insert(0, _Turn(self._accel_axis, 0.0, [fade, *rest]))
        return turns

    def _turns(self, first: Ramp) -> list[_Turn]:
        ways = self.ways_left(first)
        return self.old_turns(first) + _new_turns(self._slew, ways, first, self._core.peak)


def _corner(slew: Slew, old: Floats, new: Floats) -> Ramp:
    """The quickest ramp from one rate to another. Their cross product takes its share of the acceleration."""
    across_squared = (dot(old, old) * dot(new, new) - dot(old, new) ** 2) / 16
    accel = math.sqrt(max(slew.max_accel**2 - across_squared, (_LEAST_SHARE * slew.max_accel) ** 2))
    return quickest_ramp(max(math.dist(old, new), _LEAST_CHANGE * math.hypot(*old), AT_REST), accel, slew.max_jerk)


def _legs(slew: Slew, start: State) -> list[Floats]:
    """The rotation vector from each point of a slew with waypoints to the next."""
    assert slew.via is not None
    points = [start.attitude.tolist(), *slew.via.waypoints, slew.attitude.tolist()]
    return [short_way(between(*pair)) for pair in pairwise(points)]


def _chained_turns(slew: Slew, start: State, accel: Floats) -> list[_Turn]:
    """Each leg begins at the highest rate, and is slowed until its two ramps fit in it."""
    ways, still = _legs(slew, start), (0.0, 0.0, 0.0)
    assert slew.via is not None
    leaving, *turning = (
        replace(slew, max_accel=share * slew.max_accel) for share in slew.via.accel_shares or [1.0] * (len(ways) + 1)
    )
    blend = _Blend(leaving, about(*axis_and_size(ways[0])), None, start.rate.tolist(), accel)
    peak = peak_from_rest(sum(math.hypot(*way) for way in ways), slew.max_accel, slew.max_jerk)
    speeds, slack = [min(share * slew.max_rate, peak) for share in slew.via.rate_shares or [1.0] * len(ways)], 1.0
    while True:
        needed = blend.ramp_to(scaled(speeds[0], axis_and_size(ways[0])[0]))
        first = Ramp(slack * needed.duration, needed.rise_s)
        ways[0] = blend.ways_left(first)[0]
        axes, angles = zip(*map(axis_and_size, ways), strict=True)
        rates = list(map(scaled, speeds, axes))
        ramps = [first, *map(_corner, turning, rates, [*rates[1:], still])]
        ramping = [(rise.duration + fall.duration) / 2 for rise, fall in pairwise(ramps)]
        filled = [
            speed * time / max(angle, _NO_TURN) for speed, time, angle in zip(speeds, ramping, angles, strict=True)
        ]
        if max(filled) > 1:
            factors = (max(_SLOWER / math.sqrt(share), _STEEPEST) if share > 1 else 1.0 for share in filled)
            speeds = list(map(mul, speeds, factors))
        elif blend.ramp_to(rates[0]).duration > first.duration * (1 + 1e-9):  # the first leg moved as it grew
            slack *= _LONGER
        else:
            break
    turns, wait_s = blend.old_turns(first), 0.0
    for axis, speed, share, time, (rise, fall) in zip(axes, speeds, filled, ramping, pairwise(ramps), strict=True):
        wait, coast = Phase(wait_s, 0.0, 0.0), Phase(time / share - time, 0.0, 0.0)
        turns.append(_Turn(axis, 0.0, [wait, *rise.phases(speed), coast, *fall.phases(-speed)]))
        wait_s += rise.duration + coast.duration
    return turns


def _turns(slew: Slew, start: State) -> list[_Turn]:
    whole = between(start.attitude.tolist(), slew.attitude.tolist())
    turn = None if slew.turn is None else slew.turn.tolist()
    accelerating = math.isfinite(slew.max_jerk) and math.hypot(*start.accel) > AT_REST
    accel = start.accel.tolist() if accelerating else (0.0, 0.0, 0.0)
    if slew.via is not None:
        return _chained_turns(slew, start, accel)
    if accelerating or math.hypot(*start.rate) > AT_REST:
        return _Blend(slew, whole, turn, start.rate.tolist(), accel).quickest()
    ways = _ways(whole, turn)
    if _size(ways) < _NO_TURN:
        return []
    peak = min(slew.max_rate, peak_from_rest(_size(ways), slew.max_accel, slew.max_jerk))
    return _new_turns(slew, ways, quickest_ramp(peak, slew.max_accel, slew.max_jerk), peak)


def way_of(slew: Slew, start: State) -> Array:
    """The rotation vector from `start` to the slew's target. With waypoints: as long as all legs, along the longest."""
    if slew.via is not None:
        legs = np.array(_legs(slew, start))
        angles = np.linalg.norm(legs, axis=1)
        along: Array = legs[angles.argmax()] * angles.sum() / angles.max()
        return along
    turn = None if slew.turn is None else slew.turn.tolist()
    way: Array = np.sum(_ways(between(start.attitude.tolist(), slew.attitude.tolist()), turn), axis=0)
    return way


class EigenaxisMotion:
    """The acceleration that a tick feeds forward is `lead_s` early, for actuators that lag by that much."""

    def __init__(self, slew: Slew, start: State, tick_s: float = 0.0, lead_s: float = 0.0) -> None:
        fields = {"start_s": slew.at_s, "start": start.attitude.tolist(), "tick_s": tick_s, "lead_s": lead_s}
        self.__setstate__((fields, _turns(slew, start)))

    def __getstate__(self) -> tuple[dict[str, Any], list[_Turn]]:
        return self._fields, self._turns

    def __setstate__(self, state: tuple[dict[str, Any], list[_Turn]]) -> None:
        self._fields, self._turns = state
        self._start_s: float = self._fields["start_s"]
        turns = [(turn.axis, turn.start_rate, len(turn.phases), turn.phases) for turn in self._turns]
        array = ffi.new("gs_turn[]", turns)
        core = ffi.new("gs_slew *", self._fields | {"turns": len(turns), "turn": array})
        self._core = ffi.gc(core, lambda _: array)  # keeps the turns alive for as long as anything holds the core
        self.end_s = self._start_s + max((turn.duration for turn in self._turns), default=0.0)

    @property
    def corners(self) -> list[float]:
        """The times at which a phase ends."""
        ends = (accumulate(phase.duration for phase in turn.phases) for turn in self._turns)
        return [self._start_s + elapsed for each in ends for elapsed in each]

    def writer(self, reference: Reference) -> Callable[[float], object]:
        return partial(lib.gs_slew_write, self._core, reference)

    def sample(self, times: Array) -> Samples:
        return sample_kernel(lib.gs_slew_sample, self._core, times)
