"""Fits the momentum balance  d/dt L + ω × L = outside torque,  with L = Jω + h, to a measured motion.

Multiplied by a smooth window φ and integrated, the derivative moves from the noisy L onto φ. Each window then gives
three equations that are linear in J and in weight × offset.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gyrostat.native import Array
from gyrostat.tools.identification.motion import Mask, Motion

WINDOW_S = 3.0
MIN_WINDOW_SAMPLES = 24
MIN_WINDOWS = 8
PASSES = 5
OUTLIER_SIGMAS = 6.0

# What the fit cannot see in its own residuals, 1σ.
TILT_ERROR = np.radians(0.1)
GYRO_BIAS_ERROR = np.radians(0.05)
LAG_ERROR_S = 0.05
RATE_RESOLUTION = 1e-6  # rad/s

ENTRIES = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))
INERTIA, WEIGHT_MOMENT, GYRO_BIAS = slice(0, 6), slice(6, 9), slice(9, 12)
LAG, DRAG, STEADY_TORQUE = 12, 13, 14
UNKNOWNS = 15


class TooLittleMotion(ValueError):
    pass


@dataclass(frozen=True)
class Fit:
    """Off an air bearing, the `WEIGHT_MOMENT` unknowns are a steady torque in body axes instead."""

    values: Array
    covariance: Array
    noise_share: Array  # of each unknown: near 0 where the motion shows it, near 1 where only noise does
    used_s: float
    outliers_s: float
    misfit: float  # the residual, as a fraction of the actuators' part

    @property
    def sigmas(self) -> Array:
        return np.sqrt(np.diag(self.covariance))


def symmetric(entries: Array) -> Array:
    matrix = np.empty((3, 3), dtype=entries.dtype)
    for (row, column), entry in zip(ENTRIES, entries, strict=True):
        matrix[row, column] = matrix[column, row] = entry
    return matrix


class _Windows:
    """Raised-cosine windows that overlap by half."""

    def __init__(self, motion: Motion) -> None:
        self._hop = max(round(WINDOW_S / motion.dt), MIN_WINDOW_SAMPLES) // 2
        self.hop_s = self._hop * motion.dt
        phase = np.linspace(0, 2 * np.pi, 2 * self._hop + 1)
        self.weight = motion.dt * (1 - np.cos(phase)) / 2
        self.slope = motion.dt * np.pi / self.hop_s * np.sin(phase) / 2
        long_enough = len(motion.usable) >= len(phase)
        self.kept = self._cut(motion.usable).all(axis=-1) if long_enough else np.zeros(0, bool)
        if self.kept.sum() < MIN_WINDOWS:
            raise TooLittleMotion(f"{(MIN_WINDOWS + 1) * self.hop_s:g} s")

    def _cut(self, signal: Array | Mask) -> Array | Mask:
        return sliding_window_view(signal, len(self.weight), axis=0)[:: self._hop]

    def integral(self, signal: Array) -> Array:
        sums: Array = (self._cut(signal) @ self.weight)[self.kept]
        return sums

    def balance(self, momentum: Array, rate: Array) -> Array:
        """The windowed integral of the rate of change of a momentum that is given in turning axes."""
        change: Array = self.integral(np.cross(rate, momentum)) - (self._cut(momentum) @ self.slope)[self.kept]
        return change


def _equations(motion: Motion, windows: _Windows, values: Array, on_bearing: bool) -> tuple[Array, Array, Array]:
    """The residual at `values` (windows × 3), its derivatives (windows × 3 × unknowns), and the actuators' part."""
    grid = np.arange(len(motion.rate)) * motion.dt
    momentum = np.column_stack([np.interp(grid + values[LAG], grid, column) for column in motion.momentum.T])
    rate, inertia = motion.rate - values[GYRO_BIAS], symmetric(values[INERTIA])
    total = rate @ inertia + momentum
    axes = [np.broadcast_to(axis, rate.shape) for axis in np.eye(3)]
    columns = [windows.balance(rate @ symmetric(entry), rate) for entry in np.eye(6)]
    columns += [windows.integral(np.cross(axis, motion.up) if on_bearing else -axis) for axis in axes]
    columns += [-windows.integral(np.cross(axis, total) + np.cross(rate, axis @ inertia)) for axis in axes]
    columns.append(windows.balance(np.gradient(momentum, motion.dt, axis=0), rate))
    # A bearing drags, and its jets push a little about the vertical.
    columns += [on_bearing * windows.integral(rate), on_bearing * -windows.integral(motion.up)]
    derivatives = np.stack(columns, axis=-1)
    linear = np.r_[INERTIA, WEIGHT_MOMENT, DRAG, STEADY_TORQUE]
    actuators = windows.balance(momentum, rate)
    return actuators + derivatives[..., linear] @ values[linear], derivatives, actuators


def _rate_noise(motion: Motion, windows: _Windows) -> float:
    """1σ of what the gyro's noise leaves in a window, from the second differences of its samples."""
    roughness = np.diff(motion.rate[motion.usable], 2, axis=0)
    return float(1.4826 * np.median(np.abs(roughness)) / np.sqrt(6) * np.linalg.norm(windows.slope))


def _noise_information(count: int, rate_noise: float, tilt_noise: float) -> Array:
    """What noise alone adds to the diagonal of the normal matrix. It looks like motion, and pulls the fit toward 0."""
    diagonal = np.zeros(UNKNOWNS)
    diagonal[INERTIA] = count * rate_noise**2 * np.array([1, 1, 1, 2, 2, 2])
    diagonal[WEIGHT_MOMENT] = count * 2 * tilt_noise**2
    return diagonal


def _inverse(matrix: Array) -> Array:
    scale = 1 / np.sqrt(np.diag(matrix))
    scaling = np.outer(scale, scale)
    inverse: Array = scaling * np.linalg.inv(scaling * matrix + 1e-13 * np.eye(len(matrix)))
    return inverse


def _clustered_covariance(inverse: Array, derivatives: Array, residual: Array) -> Array:
    """From the scatter between stretches of the run, so errors that last longer than a window count in full."""
    scores = np.einsum("wau,wa->wu", derivatives, residual)
    stretches = np.array([part.sum(axis=0) for part in np.array_split(scores, min(12, len(scores) // 2))]) @ inverse
    covariance: Array = stretches.T @ stretches * len(stretches) / (len(stretches) - 1)
    return covariance


def fit_motion(motion: Motion, believed_inertia: Array, on_bearing: bool) -> Fit:
    """`believed_inertia` is only a start and a sense of scale."""
    windows = _Windows(motion)
    size = float(np.trace(believed_inertia)) / 3
    values, prior = np.zeros(UNKNOWNS), np.zeros(UNKNOWNS)
    values[INERTIA] = [believed_inertia[entry] for entry in ENTRIES]
    prior[GYRO_BIAS], prior[LAG], prior[[DRAG, STEADY_TORQUE]] = (
        GYRO_BIAS_ERROR**-2,
        LAG_ERROR_S**-2,
        (0.1 * size) ** -2,
    )
    gyro_noise = max(_rate_noise(motion, windows), RATE_RESOLUTION)
    tilt_noise = TILT_ERROR * windows.hop_s if on_bearing else 0.0
    kept = np.ones(windows.kept.sum(), bool)
    for _ in range(PASSES):
        residual, derivatives, actuators = _equations(motion, windows, values, on_bearing)
        left = residual
        for _ in range(PASSES):  # a bump or a touch of the hand spoils its windows, so leave those out
            lengths = np.linalg.norm(left, axis=1)
            if left is not residual:
                kept = lengths <= max(OUTLIER_SIGMAS * np.median(lengths) / 1.54, 2e-3 * np.abs(actuators).max())
            rows = derivatives[kept].reshape(-1, UNKNOWNS)
            variance = max(np.sum(left[kept] ** 2) / max(len(rows) - UNKNOWNS, 1), (size * RATE_RESOLUTION) ** 2)
            noise = _noise_information(int(kept.sum()), max(gyro_noise, np.sqrt(variance) / size), tilt_noise)
            inverse = _inverse(rows.T @ rows + np.diag(variance * prior + 1e-3 * noise))
            step = -inverse @ (rows.T @ residual[kept].ravel() + variance * prior * values)
            left = residual + derivatives @ step
        values += step
        size = max(float(np.median(values[:3])), 0.01 * size) if values[:3].min() > 0 else size

    covariance, clustered = variance * inverse, _clustered_covariance(inverse, derivatives[kept], left[kept])
    widening = np.sqrt(np.maximum(np.diag(clustered) / np.diag(covariance), 1.0))
    pull = inverse * noise
    covariance = covariance * np.outer(widening, widening) + np.outer(pull @ values, pull @ values)
    if on_bearing:  # the estimate's idea of level is a little off, and turns the offset with it
        moment = values[WEIGHT_MOMENT]
        covariance[WEIGHT_MOMENT, WEIGHT_MOMENT] += TILT_ERROR**2 * (
            moment @ moment * np.eye(3) - np.outer(moment, moment)
        )
    return Fit(
        values,
        covariance,
        noise_share=np.diag(pull),
        used_s=float(kept.sum() * windows.hop_s),
        outliers_s=float((~kept).sum() * windows.hop_s),
        misfit=float(np.linalg.norm(left[kept]) / max(float(np.linalg.norm(actuators[kept])), 1e-300)),
    )
