"""Bounded Gauss-Newton on bands of frequency whose noise is not known, and is found from what the fit leaves."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter
from scipy.optimize import lsq_linear

from gyrostat.native import Array

Values = dict[str, float]

_NEIGHBOURS = 15  # bands, over which the noise is taken as even
_MEDIAN_SQUARE = math.log(2)  # of a complex normal draw
_OUTLIER = 2.5  # sigmas; a band that is further off counts for less and less, as at a mode that the model lacks
_DIFFERENCE = 1e-5  # of an unknown's spread, for derivatives
_MOST_STEPS, _HALVINGS = 20, 6
_SETTLED = 0.3  # sigmas


@dataclass(frozen=True)
class Unknown:
    start: float
    spread: float  # 1σ of what is known beforehand
    least: float = -math.inf
    most: float = math.inf


def _typical(values: Array) -> Array:
    sizes: Array = np.sqrt(median_filter(np.abs(values) ** 2, _NEIGHBOURS, mode="mirror", axes=0) / _MEDIAN_SQUARE)
    return sizes + 1e-300


def noise_of(values: Array) -> Array:
    """1σ of each band, from its second difference: what is smooth is not noise."""
    return _typical(np.diff(values, 2, axis=0, prepend=values[1:2], append=values[-2:-1]) / math.sqrt(6))


def solve(
    residual: Callable[[Values], Array], unknowns: dict[str, Unknown], first: Values, used: Array, least_noise: Array
) -> tuple[Values, Values]:
    """The values and their sigmas. The residual is complex, with a band in each row."""
    prior, spread, least, most = np.array([[*vars(each).values()] for each in unknowns.values()]).T
    point, identity = np.array([first[name] for name in unknowns]), np.eye(len(prior))

    def named(values: Array) -> Values:
        return dict(zip(unknowns, values.tolist(), strict=True))

    def rows(left: Array, weights: Array, values: Array) -> Array:
        weighted = (weights * left).ravel()
        return np.concatenate([weighted.real, weighted.imag, (values - prior) / spread])

    left = residual(named(point))
    for _ in range(_MOST_STEPS):
        noise = np.hypot(_typical(left), least_noise)
        weights = used * math.sqrt(2) / np.hypot(noise, np.abs(left) / _OUTLIER)
        now, nudged = rows(left, weights, point), point + _DIFFERENCE * spread * identity
        slopes = np.transpose([rows(residual(named(each)), weights, each) - now for each in nudged]) / _DIFFERENCE
        triangle = np.asarray(np.linalg.qr(np.column_stack([slopes, -now]), mode="r"))[:-1]
        step = (
            spread
            * lsq_linear(
                triangle[:, :-1], triangle[:, -1], ((least - point) / spread, (most - point) / spread), "bvls"
            ).x
        )
        sigmas = spread * np.linalg.norm(np.linalg.inv(triangle[:, :-1]), axis=1)
        for _ in range(_HALVINGS):
            tried = residual(named(moved := (point + step).clip(least, most)))
            if np.linalg.norm(rows(tried, weights, moved)) < np.linalg.norm(now):
                point, left = moved, tried
                break
            step /= 2
        if np.all(np.abs(step) < _SETTLED * sigmas):
            break
    return named(point), named(sigmas)
