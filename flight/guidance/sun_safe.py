"""Guidance in Sun-safe mode. It asks only for a rate, so it needs no attitude."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from gyrostat.flight.carried import CarriedVector
from gyrostat.flight.floats import ZERO, Floats, about, added, axis_and_size, cross, dot, scaled, unrotate
from gyrostat.flight.frames import Frames
from gyrostat.hal.ports import Sample

_RATE_GAINS = 4  # the rate follows the wanted one this many times faster than the angle, which damps it critically
_OVERLAP = 0.8  # of a head's width, from one turn of a search to the next
_MEMORY_TURNS = 1.0  # at the top rate: time enough to bring any direction round to the Sun


@dataclass(frozen=True)
class SunSafeSettings:
    axis: Floats  # of the body, that is to face the Sun
    max_rate: float
    max_accel: float
    gain: float  # rate for each radian of error
    tick_s: float
    head: Floats | None  # the boresight of the Sun sensor that is nearest to it, if there are any
    head_half_angle: float


def _perpendicular_to(vector: Floats) -> Floats:
    least = min(range(3), key=lambda axis: abs(vector[axis]))
    return axis_and_size(cross(vector, [float(axis == least) for axis in range(3)]))[0]


class SunSafeGuidance:
    """`modelled(t)` is the direction to the Sun in the reference frame, or None in eclipse.

    The Sun is where the Sun sensors last saw it. If that was long ago, it is where a star tracker puts it, or else
    it is searched for. An attitude that rests on the gyro alone is the last resort.
    """

    def __init__(
        self,
        frames: Frames,
        settings: SunSafeSettings,
        modelled: Callable[[float], Floats | None],
        trackers: Sequence[Sample],
    ) -> None:
        self._frames, self._settings, self._modelled = frames, settings, modelled
        self._sun = CarriedVector(frames.readings.sun)
        self._trackers, self._apart = trackers, min(2 * _OVERLAP * settings.head_half_angle, math.pi / 2)
        self._sees_axis = settings.head is not None and dot(settings.head, settings.axis) > math.cos(
            settings.head_half_angle
        )
        self._rate: Floats = ZERO
        self._searched = 0.0  # rad

    def begin(self) -> None:
        self._sun, self._rate, self._searched = CarriedVector(self._frames.readings.sun), ZERO, 0.0

    def update(self, t: float) -> None:
        settings, reference = self._settings, self._frames.reference
        along, size = axis_and_size(added(self._wanted_rate(t), -1.0, self._rate))
        accel = scaled(min(size * settings.gain * _RATE_GAINS, settings.max_accel), along)
        reference.q, reference.w, reference.a = self._frames.estimate.q, self._rate, accel
        self._rate = added(self._rate, settings.tick_s, accel)

    def _wanted_rate(self, t: float) -> Floats:
        settings, estimate = self._settings, self._frames.estimate
        seen, modelled = self._sun.update(t, self._frames.rate()), self._modelled(t)
        if modelled is None:
            return ZERO
        if (t - self._sun.measured_s) * settings.max_rate < _MEMORY_TURNS * math.tau:
            self._searched = 0.0
            return self._toward(seen)
        searched_the_sky = self._searched > math.tau * math.ceil(math.pi / self._apart)
        if estimate.valid and (searched_the_sky or not self._sees_axis or any(each.valid for each in self._trackers)):
            return self._toward(unrotate(list(estimate.q), modelled))
        return ZERO if settings.head is None else self._search(settings.head)

    def _toward(self, sun: Floats) -> Floats:
        settings = self._settings
        axis, sine = axis_and_size(cross(settings.axis, sun))
        angle = math.atan2(sine, dot(settings.axis, sun))
        rate = min(settings.gain * angle, math.sqrt(settings.max_accel * angle), settings.max_rate)
        return scaled(rate, axis if sine else _perpendicular_to(settings.axis))

    def _search(self, head: Floats) -> Floats:
        """The head sweeps one great circle after another, all through the direction in which it started."""
        settings = self._settings
        self._searched += settings.max_rate * settings.tick_s
        return scaled(
            settings.max_rate,
            unrotate(about(head, self._apart * (self._searched // math.tau)), _perpendicular_to(head)),
        )
