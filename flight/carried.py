"""Keeps a direction that is fixed in space up to date in body axes, between the samples that measure it."""

import math

from gyrostat.flight.floats import Floats, about, added, axis_and_size, unrotate
from gyrostat.hal.ports import NS_PER_S, Sample


class CarriedVector:
    """The latest sample, turned back by all that the gyro has shown since it was measured."""

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        self.value: Floats = (0.0, 0.0, 0.0)
        self.measured_s = self._t = -math.inf
        self._rate: Floats = (0.0, 0.0, 0.0)

    def update(self, t: float, rate: Floats) -> Floats:
        sample = self._sample
        if sample.valid and (stamp_s := sample.stamp_ns / NS_PER_S) != self.measured_s:
            self.value, self.measured_s = tuple(sample.value), stamp_s
            self._t, self._rate = stamp_s, rate
        if -math.inf < self._t < t:
            axis, twice_speed = axis_and_size(added(rate, 1.0, self._rate))
            self.value = unrotate(about(axis, twice_speed / 2 * (t - self._t)), self.value)
            self._t, self._rate = t, rate
        return self.value
