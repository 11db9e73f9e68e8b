"""The multiplicative Kalman filter on attitude and gyro bias. Its kernel is in `native/kalman/`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gyrostat.flight.estimation.heading import turn_to_heading
from gyrostat.flight.frames import Frames
from gyrostat.native import Array, ffi, fill, lib, rotation

MIN_VARIANCE = 1e-13  # rad²; with less, rounding could make the covariance indefinite
TYPICAL_TURN = 0.1  # rad; a scale error is modelled as a random walk that matches it over such a turn
SETTLED_SIGMA = math.radians(0.5)
SETTLED_BIAS_SIGMA = math.radians(0.03)


@dataclass(frozen=True)
class GyroModel:
    period_s: float
    oldest_s: float  # how old a healthy sample can be
    timeout_s: float  # and how old before the estimate is no longer valid
    noise_density: float  # rad/√s
    bias_sigma: float
    bias_walk: float  # rad/s per √s
    turn_error: float = 0.0  # scale error and misalignment, as a fraction


@dataclass(frozen=True)
class KalmanSettings:
    """A sensor whose noise is None is not used. Noise is that of one sample, in radians."""

    gyro: GyroModel
    loop_rate_hz: float
    attitude_covariance: Array | None = None  # in body axes
    gravity_sigma: float | None = None
    field_sigma: float | None = None
    tilt_offset: float = 0.0  # 1σ errors that averaging cannot remove; they only add to the reported sigma
    heading_offset: float = 0.0
    oldest_s: float = 0.0  # how old a healthy sample of any of those sensors can be
    unseen_accel: float = math.radians(10)
    gate_sigma: float = 5.0
    recovery_s: float = 2.0

    @property
    def max_delay_s(self) -> float:
        return self.oldest_s + 1.0


class KalmanEstimator:
    def __init__(self, frames: Frames, settings: KalmanSettings) -> None:
        self._frames = frames
        capacity = 1 << (math.ceil(settings.max_delay_s * settings.loop_rate_hz) + 2).bit_length()
        self._steps = ffi.new("gs_kalman_step[]", capacity)
        self._state = state = ffi.new("gs_kalman *", {"readings": frames.readings, "estimate": frames.estimate})
        state.heading, state.steps, state.capacity = rotation.IDENTITY, self._steps, capacity
        state.source[lib.GS_KALMAN_ATTITUDE].used = settings.attitude_covariance is not None
        state.source[lib.GS_KALMAN_GRAVITY].used = settings.gravity_sigma is not None
        state.source[lib.GS_KALMAN_FIELD].used = settings.field_sigma is not None
        _tune(state.tuning, settings)
        self.update: Callable[[int], object] = partial(lib.gs_kalman_update, state)

    def set_heading(self, yaw: float) -> None:
        turn_to_heading(self._frames.estimate, self._state.heading, yaw)

    @property
    def covariance(self) -> Array:
        """Of the attitude error, in the sensors' reference axes, and the bias error, in body axes."""
        step = self._steps[(self._state.count - 1) % self._state.capacity]
        return np.array([list(row) for row in step.belief.covariance])

    @property
    def resets(self) -> int:
        """How often it has given in to a sensor that kept disagreeing."""
        return sum(source.resets for source in self._state.source)


def _tune(tuning: Any, settings: KalmanSettings) -> None:
    gyro, noise = settings.gyro, tuning.noise
    if settings.attitude_covariance is not None:
        variances, axes = np.linalg.eigh(settings.attitude_covariance)
        fill(noise.attitude_variance, np.maximum(variances, MIN_VARIANCE))
        fill(noise.attitude_axes, axes.T)
    noise.gravity_variance = max((settings.gravity_sigma or 0.0) ** 2, MIN_VARIANCE)
    noise.field_variance = max((settings.field_sigma or 0.0) ** 2, MIN_VARIANCE)
    tuning.gyro_period_s, tuning.gyro_timeout_s = gyro.period_s, gyro.timeout_s
    tuning.gyro_late_s = (gyro.oldest_s + gyro.timeout_s) / 2
    tuning.angle_walk = max(gyro.noise_density**2, MIN_VARIANCE)
    tuning.bias_walk, tuning.turn_walk = gyro.bias_walk**2, gyro.turn_error**2 * TYPICAL_TURN
    tuning.bias_variance = gyro.bias_sigma**2
    tuning.unseen_accel, tuning.gate = settings.unseen_accel, settings.gate_sigma**2
    tuning.recovery_s, tuning.max_delay_s = settings.recovery_s, settings.max_delay_s
    tuning.tilt_floor, tuning.heading_floor = settings.tilt_offset**2, settings.heading_offset**2
    tuning.settled_variance, tuning.settled_bias_variance = SETTLED_SIGMA**2, SETTLED_BIAS_SIGMA**2
    tuning.settled_age_s = 3 * settings.oldest_s + 0.5
