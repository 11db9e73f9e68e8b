"""The Kalman filter on a Sun sensor and a magnetometer, from an unknown attitude.

The filter is linear in the attitude error, so it needs a start. The Sun and the field together give one (TRIAD). The
field alone leaves the turn about itself unknown. A filter is then run for each of many such turns, and as the field
changes along the orbit, those that are wrong fit it less and less well.

Beside star trackers the two are a backup, used only while no tracker is heard.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from gyrostat.flight.estimation.kalman import KalmanEstimator, KalmanSettings
from gyrostat.flight.frames import Frames
from gyrostat.hal.ports import NS_PER_S, Sample
from gyrostat.native import Array, ffi, lib, rotation, view

HYPOTHESES = 24
START_SIGMA = math.pi / HYPOTHESES  # half of their spacing; the filter's linear model holds well this far
FOUND_SIGMA = math.radians(3)  # an attitude that is known this well is good enough to point on
REVIEW_S = 1.0  # the field turns by about 0.1° in this time, so nothing is gained by looking more often


def turn_onto(start: Array, end: Array) -> Array:
    """The shortest rotation that takes the direction `start` to `end`."""
    normal = np.cross(start, end)
    angle = math.atan2(np.linalg.norm(normal), start @ end)
    if not normal.any():
        normal = np.cross(start, np.eye(3)[np.abs(start).argmin()])
    return rotation.from_rotation_vector(angle * rotation.unit(normal))


def triad(first: Array, second: Array, first_known: Array, second_known: Array) -> Array:
    """The attitude that takes the body vector `first` exactly to `first_known`, and `second` as near as it can."""
    attitude, axis = turn_onto(first, first_known), rotation.unit(first_known)
    seen, known = np.cross(axis, rotation.rotate(attitude, second)), np.cross(axis, second_known)
    twist = math.atan2(axis @ np.cross(seen, known), seen @ known)
    return rotation.multiply(rotation.from_rotation_vector(twist * axis), attitude)


class OrbitEstimator:
    """`model(t)` has the `sun` and the `field` that are expected at that time, in the inertial frame."""

    def __init__(self, frames: Frames, settings: KalmanSettings, model: Callable[[float], Any]) -> None:
        self._frames, self._settings, self._model = frames, settings, model
        self._sun, self._mag = frames.readings.sun, frames.readings.mag
        self.filter = KalmanEstimator(frames, settings)
        self.set_heading = self.filter.set_heading
        self._trackers = [sensor.sample(frames.readings) for sensor in settings.attitude_covariances]
        self._is_backup = settings.backup_after_s is not None
        self._backup_after_ns = (settings.backup_after_s or -math.inf) * NS_PER_S
        self._found = self._predicting = False
        self._bank: list[KalmanEstimator] = []
        self._review_s = 0.0
        self._resets = 0

    def update(self, now_ns: int) -> None:
        if not self._found:
            self._search(now_ns)
            wanted: bool = self._found and not (self._is_backup and self._tracker_speaks())
        else:
            wanted = now_ns - self.filter.attitude_ns > self._backup_after_ns
        if wanted or self._predicting:
            self._predicting = wanted
            self._predict(self.filter, wanted)
        self.filter.update(now_ns)
        if not self._found:
            self._frames.estimate.sigma = [math.pi / 2] * 3
        elif now_ns >= self._review_s * NS_PER_S:
            self._review_s = now_ns / NS_PER_S + REVIEW_S
            # Giving in to one direction leaves the turn about it as wrong as it was.
            if self.filter.resets > self._resets and (self._tracker_speaks() or self._start_from_both(now_ns)):
                self._resets = self.filter.resets

    def _tracker_speaks(self) -> bool:
        return any(sample.valid for sample in self._trackers)

    def _predict(self, kalman: KalmanEstimator, wanted: bool = True) -> None:
        for kind, predicted in kalman.predicted.items():
            sample, name = (self._sun, "sun") if kind == lib.GS_KALMAN_SUN else (self._mag, "field")
            if not wanted:
                predicted[0:3] = 0.0, 0.0, 0.0
            elif sample.valid:
                predicted[0:3] = getattr(self._model(sample.stamp_ns / NS_PER_S), name)

    def _known(self, sample: Sample, name: str) -> Array:
        return view(getattr(self._model(sample.stamp_ns / NS_PER_S), name)).copy()

    def _start_from_both(self, now_ns: int) -> bool:
        settings, gyro = self._settings, self._frames.readings.gyro
        if not (self._sun.valid and self._mag.valid and gyro.valid):
            return False
        if settings.sun_sigma is None or settings.orbit_field_sigma is None:
            return False
        sun, field = self._known(self._sun, "sun"), self._known(self._mag, "field")
        across = float(np.linalg.norm(np.cross(sun, field)))
        age_s = max(abs(gyro.stamp_ns - sample.stamp_ns) for sample in (self._sun, self._mag)) / NS_PER_S
        blur = settings.sun_sigma + age_s * float(np.linalg.norm(view(gyro.value)))
        error = math.hypot(settings.orbit_field_sigma, settings.mag_offset_sigma) + blur * np.linalg.norm(field)
        if not 2 * error < START_SIGMA * across:  # twice, since the filter then takes the same samples again
            return False
        attitude = triad(view(self._sun.value), view(self._mag.value), sun, field)
        self.filter.restart(attitude, 2 * error / across)
        return True

    def _search(self, now_ns: int) -> None:
        if self._tracker_speaks() or self._start_from_both(now_ns):
            self._found, self._bank = True, []
            return
        if not self._bank and self._mag.valid and self._settings.orbit_field_sigma is not None:
            self._bank = self._hypotheses()
        for kalman in self._bank:
            self._predict(kalman)
            kalman.update(now_ns)
        if self._bank and now_ns >= self._review_s * NS_PER_S:
            self._review_s = now_ns / NS_PER_S + REVIEW_S
            self._choose()

    def _hypotheses(self) -> list[KalmanEstimator]:
        field, bank = self._known(self._mag, "field"), []
        attitude = turn_onto(view(self._mag.value), field)
        for twist in np.arange(HYPOTHESES) * math.tau / HYPOTHESES:
            frames = replace(self._frames, estimate=ffi.new("gs_estimate *"))
            bank.append(KalmanEstimator(frames, self._settings))
            turn = rotation.from_rotation_vector(twist * rotation.unit(field))
            bank[-1].restart(rotation.multiply(turn, attitude), START_SIGMA)
        return bank

    def _choose(self) -> None:
        """Takes the likeliest filter, once the others either agree with it or are far less likely."""
        misfits = np.array([kalman.misfit for kalman in self._bank])
        weights = np.exp((misfits.min() - misfits) / 2)
        best = self._bank[int(misfits.argmin())]
        apart = rotation.angle_between(best.attitude, np.array([kalman.attitude for kalman in self._bank]))
        variance = weights @ apart**2 / weights.sum() + np.trace(best.covariance[:3, :3])
        if best.attitude.any() and variance < FOUND_SIGMA**2:
            self.filter.take_over(best)
            self._found, self._bank = True, []
