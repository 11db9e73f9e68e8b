"""A reference from a user's function of the time since arming."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from gyrostat.flight.floats import Floats, added, between, scaled, short_way
from gyrostat.flight.frames import Reference
from gyrostat.flight.guidance.leading import Lead
from gyrostat.flight.guidance.motion import Motion
from gyrostat.flight.guidance.targets import Samples
from gyrostat.native import Array, rotation

# Returns a quaternion, or a quaternion, a rate and an acceleration.
ReferenceFunction = Callable[[float], Any]

JUMP = 10.0  # a tick's turn that is this many times those on both sides is a step, and is not fed forward
_PARTS = 1024  # of a tick; neighbouring ticks share values by their time in these
_SURVEY_SAMPLES = 200  # in the search for the fastest rate


def _numbers(value: Any, count: int) -> list[float] | None:
    try:
        numbers = [float(each) for each in (value.tolist() if isinstance(value, np.ndarray) else value)]
    except (TypeError, ValueError):
        return None
    return numbers if len(numbers) == count and math.isfinite(sum(numbers)) else None


def _checked(value: Any, t: float) -> list[Floats]:
    """The attitude alone, or with the rate and the acceleration."""
    three = isinstance(value, tuple | list) and len(value) == 3
    parts = list(map(_numbers, value, (4, 3, 3))) if three else [_numbers(value, 4)]
    numbers: list[Floats] = [part for part in parts if part]
    if len(numbers) < len(parts):
        raise ValueError(
            f"at t = {t:g} s the guidance function returned {' '.join(repr(value).split())[:80]}; it must return "
            "a quaternion (4 finite numbers, scalar first), or a quaternion, a rate and an acceleration (3 each)"
        )
    if abs((length := math.hypot(*numbers[0])) - 1) > rotation.UNIT_TOLERANCE:
        raise ValueError(f"at t = {t:g} s the guidance function returned a quaternion of length {length:.4g}, not 1")
    return [[each / length for each in numbers[0]], *numbers[1:]]


class FunctionPath:
    """The function is only ever called with times from 0 to `duration_s`, though not in order.

    If it gives the attitude alone, rate and acceleration are central differences over whole ticks, and the
    acceleration is fed forward `lead_s` early. One that it gives itself is taken as it is.
    """

    def __init__(self, function: ReferenceFunction, duration_s: float, tick_s: float, lead_s: float) -> None:
        self._function, self._duration_s, self._tick_s = function, duration_s, tick_s
        self._lead_s = lead_s
        self._attitude, self._turn = lru_cache(8)(self._attitude_at), lru_cache(8)(self._turn_from)

    def at(self, t: float) -> list[Floats]:
        """Attitude, rate and acceleration. After the mission's end, which only a forecast sees, it is at rest."""
        return self._completed(t, self._call(min(max(t, 0.0), self._duration_s)))

    def _completed(self, t: float, given: list[Floats]) -> list[Floats]:
        if t > self._duration_s:
            return [given[0], (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)]
        if len(given) == 3:
            return given
        now, tick_s = round(t / self._tick_s * _PARTS), self._tick_s
        turns = [self._turn(now + ticks * _PARTS) for ticks in range(-2, 3)]
        last, this, following = (_without_jump(*turns[first : first + 3]) for first in range(3))
        rate, accel = added(last, 1.0, this), added(following, -1.0, last)
        return [given[0], scaled(0.5 / tick_s, rate), scaled(0.5 / tick_s**2, accel)]

    def writer(self, armed_s: float, reference: Reference) -> Callable[[float], object]:
        lead = Lead(self._lead_s, self._tick_s)

        def write(t: float) -> None:
            given = self._call(min(max(t - armed_s, 0.0), self._duration_s))
            attitude, rate, accel = self._completed(t - armed_s, given)
            reference.q, reference.w = list(attitude), list(rate)
            reference.a = list(accel) if len(given) == 3 else lead(accel)

        return write

    def _call(self, t: float) -> list[Floats]:
        return _checked(self._function(t), t)

    def _attitude_at(self, parts: int) -> Floats:
        return self._call(min(parts * self._tick_s / _PARTS, self._duration_s))[0]

    def _turn_from(self, parts: int) -> Floats:
        """The rotation vector of the tick that begins then. Outside the mission, it is extrapolated from within."""
        last = math.floor((self._duration_s / self._tick_s - 1) * _PARTS + 1e-3)
        if 0 <= parts <= last or last < 2 * _PARTS:
            return short_way(between(self._attitude(max(parts, 0)), self._attitude(max(parts + _PARTS, 0))))
        inward = _PARTS if parts < 0 else -_PARTS
        return added(scaled(2.0, self._turn(parts + inward)), -1.0, self._turn(parts + 2 * inward))

    @cached_property
    def fastest_rate(self) -> float:
        rates = [0.0]
        with suppress(Exception):  # it will be met, and reported, at its time in the flight
            for t in np.linspace(0.0, self._duration_s, _SURVEY_SAMPLES).tolist():
                rates.append(math.hypot(*self.at(t)[1]))
        return max(rates)

    def motion(self, armed_s: float) -> Motion:
        return _FunctionMotion(self, armed_s)


def _without_jump(before: Floats, turn: Floats, after: Floats) -> Floats:
    if math.hypot(*turn) > JUMP * max(math.hypot(*before), math.hypot(*after)):
        return scaled(0.5, added(before, 1.0, after))
    return turn


@dataclass(frozen=True)
class _FunctionMotion:
    path: FunctionPath
    armed_s: float
    end_s: float = math.inf

    def sample(self, times: Array) -> Samples:
        states = [self.path.at(t - self.armed_s) for t in times.tolist()]
        return Samples(*(np.array(column) for column in zip(*states, strict=True)))

    def writer(self, reference: Reference) -> Callable[[float], object]:
        return self.path.writer(self.armed_s, reference)
