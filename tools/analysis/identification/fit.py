"""Fits the momentum balance  d/dt L + ω × L = outside torque,  with L = Jω + h, to a measured motion.

Multiplied by a smooth window φ and integrated, the derivative moves from the noisy L onto φ. Each window then gives
three equations that are linear in J and in weight × offset.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from gyrostat.native import Array
from gyrostat.native.series import interpolate
from gyrostat.tools.analysis.identification.motion import Mask, Motion

WINDOW_S = 3.0
MIN_WINDOW_SAMPLES = 24
MIN_WINDOWS = 8
PASSES = 5
STRETCHES = 12
OUTLIER_SIGMAS = 6.0
MEDIAN_LENGTH = 1.54  # of a vector of three standard normal draws
NEGLIGIBLE = 2e-3  # a residual below this share of the actuators' part is never an outlier
MAX_NOISE_SHARE = 0.02
RIDGE = 0.1  # of the noise's own information; it keeps what is not shown near its start
UNSEEN_SWING = 0.5  # rad/s: an offset that is not shown may be enough to swing the bed this fast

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
    sigmas: Array
    shown: Mask  # by the motion, rather than by the sensors' noise
    size: float  # a typical moment of inertia
    used_s: float
    outliers_s: float
    misfit: float  # the residual, as a fraction of the actuators' part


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

    def _cut(self, signal: NDArray[Any]) -> NDArray[Any]:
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
    grid = motion.dt * np.arange(len(motion.rate), dtype=np.float64)
    momentum = interpolate(grid + values[LAG], grid, motion.momentum)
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


def scaled_inverse(matrix: Array) -> Array:
    scale = 1 / np.sqrt(np.diag(matrix))
    scaling = np.outer(scale, scale)
    inverse: Array = scaling * np.linalg.inv(scaling * matrix + 1e-13 * np.eye(len(matrix)))
    return inverse


class _LeastSquares:
    """One Gauss-Newton step from `values`, of which the `known` stay. `size` is a typical moment of inertia."""

    def __init__(
        self, motion: Motion, windows: _Windows, values: Array, known: Mask, size: float, on_bearing: bool
    ) -> None:
        residual, self.derivatives, actuators = _equations(motion, windows, values, on_bearing)
        self.driving = actuators + self.derivatives[..., known] @ values[known]  # the part that sets the scale
        self.derivatives[..., known] = 0.0
        gyro_noise = max(_rate_noise(motion, windows), RATE_RESOLUTION)
        tilt_noise = on_bearing * TILT_ERROR * windows.hop_s
        prior = np.zeros(UNKNOWNS)
        prior[GYRO_BIAS], prior[LAG] = GYRO_BIAS_ERROR**-2, LAG_ERROR_S**-2
        prior[[DRAG, STEADY_TORQUE]] = (0.1 * size) ** -2
        self.kept, self.left = np.ones(len(residual), bool), residual
        for attempt in range(PASSES):
            if attempt:  # a bump or a touch of the hand spoils its windows, so leave those out
                lengths = np.linalg.norm(self.left, axis=1)
                limit = OUTLIER_SIGMAS * np.median(lengths) / MEDIAN_LENGTH
                self.kept = lengths <= max(limit, NEGLIGIBLE * np.abs(self.driving).max())
            rows = self.derivatives[self.kept].reshape(-1, UNKNOWNS)
            spread = np.sqrt(np.sum(self.left[self.kept] ** 2) / max(len(rows) - UNKNOWNS, 1))
            self.variance = max(spread, size * RATE_RESOLUTION) ** 2
            self.noise = _noise_information(int(self.kept.sum()), max(gyro_noise, spread / size), tilt_noise)
            self.normal = rows.T @ rows + np.diag(self.variance * prior + RIDGE * self.noise)
            gradient = rows.T @ residual[self.kept].ravel() + self.variance * prior * values
            step = -scaled_inverse(self.normal) @ gradient
            self.left = residual + self.derivatives @ step
        self.values = values + step

    def scatter(self) -> Array:
        """Each variance from the residuals, or from the scatter between stretches of the run if that is more."""
        inverse = scaled_inverse(self.normal)
        scores = np.einsum("wau,wa->wu", self.derivatives[self.kept], self.left[self.kept])
        parts = np.array_split(scores, min(STRETCHES, len(scores) // 2))
        stretches = np.array([part.sum(axis=0) for part in parts]) @ inverse
        between = np.sum(stretches**2, axis=0) * len(parts) / (len(parts) - 1)
        variances: Array = np.maximum(self.variance * np.diag(inverse), between)
        return variances


def fit_motion(motion: Motion, believed_inertia: Array, on_bearing: bool, known_entries: Mask | None = None) -> Fit:
    """`believed_inertia` is only a start and a sense of scale, but for its `known_entries`, which are not fitted."""
    windows, known = _Windows(motion), np.zeros(UNKNOWNS, bool)
    if known_entries is not None:
        known[INERTIA] = known_entries
    size = believed_size = float(np.trace(believed_inertia)) / 3
    values = np.zeros(UNKNOWNS)
    values[INERTIA] = [believed_inertia[entry] for entry in ENTRIES]
    for _ in range(PASSES):
        solution = _LeastSquares(motion, windows, values, known, size, on_bearing)
        values = solution.values
        pull = scaled_inverse(solution.normal + np.diag(solution.noise)) * solution.noise
        shown = np.diag(pull) <= MAX_NOISE_SHARE
        moments = values[:3][shown[:3]]
        size = float(np.abs(moments).mean()) if moments.any() else believed_size

    # What the motion does not show could be large, and leaks into the rest.
    sizes = np.where(shown, np.abs(values), size)
    sizes[WEIGHT_MOMENT] *= np.where(shown[WEIGHT_MOMENT], 1.0, UNSEEN_SWING**2)
    variances = solution.scatter() + pull**2 @ sizes**2
    if on_bearing:  # the estimate's idea of level is a little off, and turns the offset with it
        squares = sizes[WEIGHT_MOMENT] ** 2
        variances[WEIGHT_MOMENT] += TILT_ERROR**2 * (squares.sum() - squares)
    kept = solution.kept
    left, actuators = (float(np.linalg.norm(part[kept])) for part in (solution.left, solution.driving))
    used_s, outliers_s = (float(part.sum() * windows.hop_s) for part in (kept, ~kept))
    return Fit(values, np.sqrt(variances), shown, size, used_s, outliers_s, misfit=left / max(actuators, 1e-300))
