"""The body rate without a gyro, for Sun-safe mode.

Euler's equation carries the rate forward, from the momentum of the wheels and the torques that are expected. It is
corrected by how directions that are fixed in space move in body axes. About a lone direction it is not corrected.
"""

import math
from collections.abc import Sequence

import numpy as np

from gyrostat.flight.floats import Floats, about, added, axis_and_size, cross, scaled, times, unrotate
from gyrostat.flight.frames import Frames
from gyrostat.hal.ports import NS_PER_S, Sample
from gyrostat.native import Array

_AXES = np.eye(3).tolist()


def _turned(vectors: list[Floats], rate: Floats, dt: float) -> list[Floats]:
    axis, speed = axis_and_size(rate)
    turn = about(axis, speed * dt)
    return [unrotate(turn, vector) for vector in vectors]


class _Directions:
    """Those that one sensor measures: one, or three for an attitude. Each has an alpha-beta filter."""

    def __init__(self, sample: Sample, bandwidth: float) -> None:
        self.sample, self._bandwidth = sample, bandwidth
        self._expected: list[Floats] = []
        self._stamp_s = -math.inf

    def carry(self, rate: Floats, dt: float) -> None:
        self._expected = _turned(self._expected, rate, dt)

    def rate_error(self, t: float, rate: Floats) -> Floats:
        """Zero unless the sample is new. The gains keep the filter critically damped after a gap of any length."""
        stamp_s, value = self.sample.stamp_ns / NS_PER_S, list(self.sample.value)
        if stamp_s <= self._stamp_s:
            return 0.0, 0.0, 0.0
        measured = [unrotate(value, axis) for axis in _AXES] if len(value) == 4 else [axis_and_size(value)[0]]
        measured, gap_s, self._stamp_s = _turned(measured, rate, t - stamp_s), stamp_s - self._stamp_s, stamp_s
        pairs, pole = list(zip(measured, self._expected or measured, strict=True)), math.exp(-self._bandwidth * gap_s)
        self._expected = [added(scaled(1 - pole**2, seen), pole**2, expected) for seen, expected in pairs]
        misses = np.sum([cross(*pair) for pair in pairs], axis=0) / min(len(pairs), 2)  # two of three axes see a turn
        return scaled((1 - pole) ** 2 / gap_s, misses.tolist())


class DerivedRate:
    """While the gyro gives nothing, it writes the estimate's rate."""

    def __init__(self, frames: Frames, inertia: Array, samples: Sequence[Sample], bandwidth: float) -> None:
        """The first of the `samples` that is valid is used."""
        self._frames, self._gyro, self._samples, self._bandwidth = frames, frames.readings.gyro, samples, bandwidth
        self._inertia, self._inverse = inertia.tolist(), np.linalg.inv(inertia).tolist()
        self._sources: list[_Directions] = []
        self._rate: Floats = (0.0, 0.0, 0.0)
        self._stored: Floats = self._rate
        self._t = 0.0

    def step(self, t: float) -> None:
        frames = self._frames
        if self._gyro.valid:
            frames.demand.derived_rate = False
            return
        stored = list(frames.demand.momentum)
        if not frames.demand.derived_rate:
            self._sources = [_Directions(sample, self._bandwidth) for sample in self._samples]
            self._rate, self._stored, self._t = list(frames.estimate.w), stored, t
        dt, before = t - self._t, self._rate
        rate = self._rate_after(dt, before, stored)
        rate = self._rate_after(dt, scaled(0.5, added(before, 1.0, rate)), stored)
        for source in self._sources:
            source.carry(scaled(0.5, added(before, 1.0, rate)), dt)
        if best := next((source for source in self._sources if source.sample.valid), None):
            rate = added(rate, 1.0, best.rate_error(t, rate))
        self._rate, self._stored, self._t = rate, stored, t
        frames.estimate.w, frames.demand.derived_rate = rate, True

    def _rate_after(self, dt: float, mean_rate: Floats, stored: Floats) -> Floats:
        momentum = added(times(self._inertia, mean_rate), 0.5, added(stored, 1.0, self._stored))
        torque = added(cross(momentum, mean_rate), 1.0, self._frames.demand.outside_torque)
        return added(self._rate, 1.0, times(self._inverse, added(added(self._stored, -1.0, stored), dt, torque)))
