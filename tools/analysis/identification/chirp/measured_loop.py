"""The loop as it was measured: the fitted model, corrected wherever the measurement clearly differs from it.

The model carries the curve across frequencies where the answer is lost in noise, as it often is at the gain margin.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from gyrostat.native import Array
from gyrostat.tools.analysis.identification.chirp.bed_model import BedFit
from gyrostat.tools.analysis.identification.chirp.least_squares import noise_of
from gyrostat.tools.analysis.identification.chirp.spectra import Bands
from gyrostat.tools.analysis.linear.loop import Loop
from gyrostat.tools.config.scenario.root import Scenario

_WIDTHS = (8.0, 2.0, 0.1)  # in bands: the narrowest at which a difference is clear has the last word
_CLEAR_SIGMAS = 3.5
_LEAST_DIFFERENCE = 0.03  # 0.3 dB, or 2°
_COHERENCE_BANDS = 5


def _smoothed(ratios: Array, weights: Array, width: float) -> tuple[Array, Array]:
    """Also how clearly each differs from 1: from 0, where noise could explain that, up to 1."""
    places = np.arange(len(ratios))
    kernel = np.exp(-0.5 * ((places[:, None] - places) / width) ** 2)
    total = kernel @ weights + 1e-100
    mean, variance = kernel @ (weights * ratios) / total, kernel**2 @ weights / total**2
    unclear = _CLEAR_SIGMAS**2 * variance + _LEAST_DIFFERENCE**2
    return mean, (np.abs(mean - 1) ** 2 / unclear - 1).clip(0, 1)


class MeasuredLoop(Loop):
    """`ratios` is each axis's measured answer over the fitted model's, in each of `bands`."""

    def __init__(self, scenario: Scenario, fit: BedFit, bands: Bands, stored: Array) -> None:
        super().__init__(scenario, fit.plant(fit.values), stored)
        self.bands, axes = bands, len(self.axes)
        driven, whole = (np.diagonal(each[:, :axes], axis1=1, axis2=2) for each in fit.predict(fit.values))
        left, driven = np.diagonal(fit.rate, axis1=1, axis2=2) - whole, driven + 1e-300
        self.ratios = 1 + left / driven
        weights = bands.excited / (np.abs(noise_of(left) / driven) ** 2 + bands.least_error[:, None] ** 2)
        self.correction = np.ones(self.ratios.shape, complex)
        for width in _WIDTHS:
            smoothed, clarity = _smoothed(self.ratios, weights, width)
            self.correction += bands.excited * clarity * (smoothed - self.correction)

        def mean(values: Array) -> Array:
            means: Array = uniform_filter1d(values, _COHERENCE_BANDS, axis=0)
            return means

        self.coherence = np.abs(mean(self.ratios)) ** 2 / mean(np.abs(self.ratios) ** 2)

    def fitted(self, frequencies: Array) -> Array:
        return super().response(frequencies)

    def frequencies(self) -> Array:
        return np.union1d(super().frequencies(), self.bands.frequencies[self.bands.frequencies < self.nyquist])

    def response(self, frequencies: Array) -> Array:
        factors = [np.interp(frequencies, self.bands.frequencies, each, 1.0, 1.0) for each in self.correction.T]
        corrected: Array = self.fitted(frequencies) * np.transpose(factors)[:, None]
        return corrected
