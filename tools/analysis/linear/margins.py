"""Gain, phase and delay margins of a loop with several axes.

The loop is cut in each axis with the others closed, and in all axes together, where its gains are the eigenvalues
of L (the generalised Nyquist criterion). Each margin is the least of those.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from gyrostat.native import Array
from gyrostat.tools.analysis.linear.loop import Loop

LEAST_GAIN_DB, LEAST_PHASE_DEG = 6.0, 30.0  # the usual requirement on an attitude loop

_REFINEMENTS = 3  # of each crossing, by false position, from a bracket that is already a few per cent wide
_NO_GAIN = 1e-6  # a gain this small has no phase to speak of, and a margin of 120 dB is as good as none
_GAINS_TRIED = 12  # each way, in search of one that would steady an unstable loop

# From frequencies to a row of complex gains for each.
Gains = Callable[[Array], Array]


@dataclass(frozen=True)
class Margins:
    """None is above zero if the loop is unstable. A margin that nothing limits is infinite."""

    stable: bool
    gain_db: float  # how far the gain may rise; −inf if no gain would steady the loop
    phase_deg: float
    delay_s: float
    gain_rad_s: float  # the frequency at which the gain margin is taken, or NaN
    phase_rad_s: float
    gain_drop_db: float = math.inf  # how far the gain of a stable loop may fall

    @property
    def fields(self) -> dict[str, float]:
        """For `--json`."""
        sizes = {"gain_margin_db": self.gain_db, "phase_margin_deg": self.phase_deg, "delay_margin_s": self.delay_s}
        return {"stable": self.stable, **sizes}

    def differs_from(self, other: "Margins") -> bool:
        """By enough to be worth showing both."""
        return abs(self.gain_db - other.gain_db) > 1 or abs(self.phase_deg - other.phase_deg) > 3

    @property
    def in_words(self) -> dict[str, str]:
        if self.gain_db == -math.inf:
            return {"gain": "none, since no gain would make the loop stable"}
        sizes = {"gain": (self.gain_db, ".1f", " dB"), "phase": (self.phase_deg, ".0f", "°")}
        sizes["delay"] = (self.delay_s, ".3g", " s")
        return {
            name: f"{size:{form}}{unit}" if math.isfinite(size) else "unlimited"
            for name, (size, form, unit) in sizes.items()
        }

    def __str__(self) -> str:
        return ", ".join(f"{name} {size}" for name, size in self.in_words.items())


def single_cuts(response: Array) -> Array:
    """The gain of each axis with the others closed, from its own sensitivity 1 / (1 + gain)."""
    sensitivity = np.linalg.inv(np.eye(response.shape[-1]) + response)
    gains: Array = 1 / np.diagonal(sensitivity, axis1=-2, axis2=-1) - 1
    return gains


def _crossings(gains: Gains, frequencies: Array, values: Array, level: Callable[[Array], Array]) -> tuple[Array, Array]:
    """The frequencies at which `level` of a gain passes zero, and the gains there.

    Eigenvalues come in no order, but once they are sorted by level each column is continuous.
    """
    levels = np.sort(level(values), axis=1)
    rows, columns = np.nonzero((levels[:-1] > 0) != (levels[1:] > 0))
    low = frequencies[rows]
    high = frequencies[rows + 1]
    at_low = levels[rows, columns]
    at_high = levels[rows + 1, columns]
    each = np.arange(len(rows))
    for _ in range(_REFINEMENTS):
        guess = low + (high - low) * at_low / (at_low - at_high)
        found = gains(guess)
        found = found[each, np.argsort(level(found), axis=1)[each, columns]]
        below = (level(found) > 0) == (at_low > 0)
        low, at_low = np.where(below, guess, low), np.where(below, level(found), at_low)
        high, at_high = np.where(below, high, guess), np.where(below, at_high, level(found))
    return guess, found


def _critical_factors(gains: Gains, frequencies: Array, values: Array) -> list[tuple[float, float]]:
    """Each factor that would put a gain on −1, with its frequency, from the least up."""
    at, found = _crossings(gains, frequencies[:-1], values[:-1], lambda gain: np.sin(np.angle(gain)))
    # At the Nyquist frequency the curves meet their mirror images, so one that ends on the real axis crosses it.
    at, found = np.append(at, [frequencies[-1]] * values.shape[1]), np.append(found, values[-1])
    # So does one that starts on it, as a top-heavy bed's does.
    still = values[0][np.abs(values[0]) < 1]
    at, found = np.append(at, np.zeros(len(still))), np.append(found, still)
    critical = (found.real < -_NO_GAIN) & (np.abs(found.imag) < 0.1 * np.abs(found))
    return sorted(zip((1 / np.abs(found[critical])).tolist(), at[critical].tolist(), strict=True))


def _steadying_factor(loop: Loop, factors: list[tuple[float, float]]) -> tuple[float, float]:
    """The nearest of `factors` past which an unstable loop is stable; a lower one if there is one."""
    edges = [(0.0, math.nan), *factors, (math.inf, math.nan)]
    lower = [(high, math.sqrt(low[0] * high[0]) or high[0] / 2) for low, high in pairwise(edges) if high[0] <= 1]
    higher = [(low, min(math.sqrt(low[0] * high[0]), 2 * low[0])) for low, high in pairwise(edges) if low[0] > 1]
    for edge, inside in lower[::-1][:_GAINS_TRIED] + higher[:_GAINS_TRIED]:
        # Axes that are alike give the same factor twice, with nothing in between.
        if not math.isclose(inside, edge[0], rel_tol=1e-3) and loop.is_stable(inside):
            return edge
    return math.inf, math.nan


def _log_size(gain: Array) -> Array:
    size: Array = np.log(np.maximum(np.abs(gain), _NO_GAIN))
    return size


def find_margins(loop: Loop, above: float = 0.0) -> Margins:
    """Crossings at frequencies below `above` are left out."""
    stable = loop.is_stable()

    def gains(frequencies: Array) -> Array:
        response = loop.response(frequencies)
        together: Any = np.linalg.eigvals(response)
        # With the other axes closed and unstable, a single cut would say nothing.
        return np.hstack([together, single_cuts(response)]) if stable else together

    frequencies = loop.frequencies()
    frequencies = frequencies[frequencies >= min(above, frequencies[-2])]
    values = gains(frequencies)
    factors = [each for each in _critical_factors(gains, frequencies, values) if each[1] >= above]
    drop_db = -20 * math.log10(max((factor for factor, _ in factors if factor < 1), default=_NO_GAIN))
    crossovers, found = _crossings(gains, frequencies, values, _log_size)
    spare = np.angle(-found)  # the phase lag that would put each crossover on −1
    if stable:
        factor, gain_rad_s = next((each for each in factors if each[0] > 1), (math.inf, math.nan))
        phases, delays, sign = np.abs(spare), spare % math.tau / crossovers, 1
    else:
        factor, gain_rad_s = _steadying_factor(loop, factors)
        crossovers, phases = crossovers[spare < 0], -spare[spare < 0]
        delays, sign = phases / crossovers, -1
    gain_db = sign * abs(20 * math.log10(factor))
    if not len(crossovers):
        none = math.inf if stable else 0.0
        return Margins(stable, gain_db, none, none, gain_rad_s, math.nan, drop_db)
    phase_deg, phase_rad_s = math.degrees(phases.min()), float(crossovers[phases.argmin()])
    return Margins(stable, gain_db, sign * phase_deg, sign * float(delays.min()), gain_rad_s, phase_rad_s, drop_db)
