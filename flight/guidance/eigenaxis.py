"""Slews the short way about the eigenaxis, within limits on rate and acceleration, from rest or on the move."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from gyrostat.flight.frames import Reference
from gyrostat.flight.guidance.motion import Samples, Slew, sample_kernel
from gyrostat.native import Array, ffi, lib, rotation

_IN_LINE = 1e-9  # rad: a target this near the line of the present turn needs no second axis


class _Turn(NamedTuple):
    axis: Array
    start_rate: float
    phases: list[tuple[float, float]]  # duration and acceleration

    @property
    def duration(self) -> float:
        return sum(duration for duration, _ in self.phases)


_NO_TURN = _Turn(np.zeros(3), 0.0, [])


def _phases(angle: float, rate: float, max_rate: float, speed_up: float, slow_down: float) -> list[tuple[float, float]]:
    """The quickest way to turn by `angle` and stop, starting at `rate`."""
    way = math.copysign(1.0, angle - rate * abs(rate) / (2 * slow_down))
    angle, rate = way * angle, way * rate
    reach = (2 * angle + rate**2 / speed_up) / (1 / speed_up + 1 / slow_down)
    peak = min(max_rate, math.sqrt(max(reach, 0.0)))
    first = math.copysign(speed_up, peak - rate)
    coast = angle - (peak**2 - rate**2) / (2 * first) - peak**2 / (2 * slow_down)
    cruise_s = max(coast, 0.0) / peak if peak == max_rate else 0.0
    return [((peak - rate) / first, way * first), (cruise_s, 0.0), (peak / slow_down, -way * slow_down)]


def stopping_attitude(attitude: Array, rate: Array, accel: float) -> Array:
    return rotation.multiply(attitude, rotation.from_rotation_vector(rate * math.hypot(*rate) / (2 * accel)))


def _split(vector: Array) -> tuple[Array, float]:
    size = math.hypot(*vector)
    return (vector / size if size else vector), size


def _brake_and_turn(slew: Slew, attitude: Array, rate: Array, overlap: bool) -> tuple[_Turn, _Turn]:
    """Brakes the present turn and makes a new one, either after it or on top of it.

    Overlapped, their rates never sum to more than the starting rate, and the acceleration that they cause between
    them is at most a quarter of its square. Each gets half of the rest.
    """
    axis, speed = _split(rate)
    accel = (slew.max_accel - speed**2 / 4) / 2 if overlap else slew.max_accel
    brake = _Turn(axis, speed, [(speed / accel, -accel)])
    new_axis, angle = _split(rotation.rotation_between(stopping_attitude(attitude, rate, accel), slew.target))
    phases = _phases(angle, 0.0, slew.max_rate, accel, slew.max_accel)
    if not overlap:
        phases.insert(0, (brake.duration, 0.0))
    elif phases[0][0] + phases[1][0] < brake.duration:
        phases = _phases(angle, 0.0, slew.max_rate, accel, accel)
    return brake, _Turn(new_axis, 0.0, phases)


def _turns(slew: Slew, attitude: Array, rate: Array) -> tuple[_Turn, _Turn]:
    way = rotation.rotation_between(attitude, slew.target)
    axis, speed = _split(rate)
    along = float(way @ axis)
    if not speed:
        axis, along = _split(way)
    if not speed or math.hypot(*(way - along * axis)) < _IN_LINE:
        return _NO_TURN, _Turn(axis, speed, _phases(along, speed, slew.max_rate, slew.max_accel, slew.max_accel))
    options = [_brake_and_turn(slew, attitude, rate, overlap=False)]
    if speed**2 < 2 * slew.max_accel:
        options.append(_brake_and_turn(slew, attitude, rate, overlap=True))
    return min(options, key=lambda turns: max(turn.duration for turn in turns))


class EigenaxisMotion:
    def __init__(self, slew: Slew, attitude: Array, rate: Array, tick_s: float = 0.0) -> None:
        turns = _turns(slew, attitude, rate)
        first, second = (
            {
                "axis": list(turn.axis),
                "start_rate": turn.start_rate,
                "duration": [duration for duration, _ in turn.phases],
                "accel": [accel for _, accel in turn.phases],
            }
            for turn in turns
        )
        fields = {"start_s": slew.at_s, "start": list(attitude), "tick_s": tick_s, "first": first, "second": second}
        self._core = ffi.new("gs_slew *", fields)
        self.end_s = slew.at_s + max(turn.duration for turn in turns)

    def writer(self, reference: Reference) -> Callable[[float], object]:
        return partial(lib.gs_slew_write, self._core, reference)

    def sample(self, times: Array) -> Samples:
        return sample_kernel(lib.gs_slew_sample, self._core, times)
