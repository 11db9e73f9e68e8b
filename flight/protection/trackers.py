"""Tells a star tracker that is blind from one that has failed, and limits the flight on the gyro alone."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from gyrostat.flight.frames import Frames
from gyrostat.flight.protection.limits import Limits, Watches
from gyrostat.flight.protection.screening import Screen
from gyrostat.hal.sensors import Sensor
from gyrostat.hal.space.exclusion import Exclusion
from gyrostat.native import ffi, lib, structs

_SIGMAS = 4  # of the estimate and of the gyro's noise, by which a limit may have been passed unseen
_SPARE_ANGLE = math.radians(1)  # for the mounting, and for the orbit's turn while a sample is on its way
_SPARE_RATE = 1.05  # for the gyro's bias and scale
_LOOKS = 4  # while one sample ages, so that a brief peak of the rate is seen


@dataclass
class _Tracker:
    channel: structs.gs_channel
    exclusion: Exclusion
    age_s: float  # that a healthy sample reaches
    excused_s: float = -math.inf  # until when


class Blindness:
    """While the estimate puts a tracker at or near one of its limits, its silence is no fault.

    Flight on the gyro alone then ends only when the estimate's 3σ reaches `max_error`, or at a time-out that was given.
    """

    def __init__(self, frames: Frames, screen: Screen, limits: Limits, watches: Watches) -> None:
        self._estimate, self._limits = frames.estimate, limits
        self._channels = {channel.reading: channel.core for channel in screen.channels}
        self._sources = [self._channels[sensor.reading] for sensor in limits.attitude_sources]
        self._trackers: list[_Tracker] = []
        self._sky: Callable[[float], object] = lambda t: ffi.NULL
        self._rate_noise = _SIGMAS * limits.sensors["gyro"].noise
        self._last_rate = self._heard_s = 0.0
        self._timeout_s = math.inf
        self._overdue = ffi.new("double[1]")
        self.too_long = watches.add((self._overdue, 0), 0)

    def expect(
        self, exclusions: Mapping[Sensor, Exclusion], sky: Callable[[float], object] | None, timeout_s: float | None
    ) -> float:
        """`sky(t)` is the orbit's `gs_track_point`. Returns how often to call `step`."""
        self._sky, self._timeout_s = sky or self._sky, timeout_s or math.inf
        self._trackers = [
            _Tracker(self._channels[sensor.reading], exclusion, self._limits.sensors[sensor.reading].age_s)
            for sensor, exclusion in exclusions.items()
        ]
        return min(tracker.age_s for tracker in self._trackers) / _LOOKS

    def step(self, t: float) -> None:
        estimate, sky = self._estimate, self._sky(t)
        known, sigma, rate = estimate.valid, max(estimate.sigma), math.hypot(*estimate.w)
        peak_rate = _SPARE_RATE * (rate + abs(rate - self._last_rate)) + self._rate_noise
        self._last_rate = rate
        for tracker in self._trackers:
            margin = _SPARE_ANGLE + _SIGMAS * sigma + peak_rate * tracker.age_s
            if not known or lib.gs_blindness(tracker.exclusion.core, sky, estimate.q, peak_rate, margin):
                tracker.excused_s = t + tracker.exclusion.reacquire_s + 2 * tracker.age_s
            tracker.channel.may_pause = t <= tracker.excused_s
        if not known or not all(source.unusable for source in self._sources):
            self._heard_s, self._overdue[0] = t, False
        else:
            blind = not all(source.trouble for source in self._sources)  # one in trouble has a time-out of its own
            self._overdue[0] = (blind and t - self._heard_s > self._timeout_s) or 3 * sigma > self._limits.max_error
