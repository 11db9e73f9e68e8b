"""A reference through the rows of a table."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from gyrostat.flight.frames import Reference
from gyrostat.flight.guidance.leading import Lead
from gyrostat.flight.guidance.motion import Motion
from gyrostat.flight.guidance.targets import Samples
from gyrostat.flight.guidance.tracking import sampled_writer
from gyrostat.native import Array, rotation

_SAMPLES_A_ROW = 4  # in the search for the fastest rate
_LAST_TICK = 1.001  # ticks before the mission's end: a table that reaches the last tick has no end to stop at
# A cubic stays between its ends if its slopes are from 0 to this times their chord's (Fritsch, Carlson).
_MONOTONE = 3.0
# Round the peak of a wave with 6 rows a period, the fourth differences are at most 1.3 times the second; with 10 rows,
# 0.4 times. Beside a corner they are 4 times. Equal rows are more often a hold than a peak, so they need more proof.
_SMOOTH, _SMOOTH_IF_EQUAL = 1.5, 0.45
_EQUAL = 0.002  # of the change in rate across an interval
_HARMLESS = 1e-6  # rad of swing, which is less than a table's rounding


def _padded(rows: Array, count: int) -> Array:
    return np.pad(rows, ((count, count), (0, 0)), "edge")


def _is_smooth(times: Array, chords: Array) -> NDArray[np.bool_]:
    """For each interval and body axis: whether the rows around it are close enough to show how the path bends."""
    if not (near := min(4, (len(times) - 4) // 2 * 2)) > 0:  # an even count of fourth differences
        return np.full(chords.shape, False)
    derivatives, steps = [chords], np.diff(times)[:, None]
    for order in (2, 3, 4):
        derivatives.append(order * np.diff(derivatives[-1], axis=0) / (times[order:] - times[:-order])[:, None])
    bend = np.abs(sliding_window_view(_padded(derivatives[1], 1), 2, axis=0).mean(axis=2))
    doubt = _padded(sliding_window_view(np.abs(derivatives[3]), near, axis=0).max(axis=2), near // 2 + 1)
    spans = _padded(sliding_window_view(steps, near + 3, axis=0).mean(axis=2), near // 2 + 1)  # of those differences
    allowed = np.where(np.abs(chords) < _EQUAL * bend * steps, _SMOOTH_IF_EQUAL, _SMOOTH)
    smooth: NDArray[np.bool_] = doubt * np.maximum(steps, spans) ** 2 < allowed * bend
    return smooth


def _rate_bounds(times: Array, attitudes: Array) -> tuple[Array, Array]:
    """The least and the greatest rate of each row, about each body axis. A smooth path may peak between its rows."""
    chords = rotation.rotation_between(attitudes[:-1], attitudes[1:]) / np.diff(times)[:, None]
    room = np.where(_is_smooth(times, chords), np.inf, 0.0)
    low = _padded(np.minimum(_MONOTONE * chords, 0) - room, 1)
    high = _padded(np.maximum(_MONOTONE * chords, 0) + room, 1)
    return np.maximum(low[:-1], low[1:]), np.minimum(high[:-1], high[1:])


class TablePath:
    """A cubic spline through the quaternions, scaled to unit length, so rate and acceleration are continuous.

    Where the rows are not smooth and it would swing out beyond them, as in a hold, their rates are cut back until it
    does not. The acceleration then has a step at those rows.

    It leaves the first row at `start_rate` and reaches the last at rest, since the end rows are held. An end that
    lies outside the mission is left free, so that a table cut from a longer path follows that path to the last.
    """

    def __init__(
        self, times: Array, attitudes: Array, start_rate: Array, duration_s: float, tick_s: float, lead_s: float
    ) -> None:
        from scipy.interpolate import CubicHermiteSpline, CubicSpline  # slow to import

        attitudes = rotation.without_sign_flips(rotation.unit(attitudes))
        leaving = rotation.multiply(attitudes[0], [0.0, *start_rate / 2]) if times[0] == 0 else np.zeros(4)
        stops = times[-1] < duration_s - _LAST_TICK * tick_s
        ends = (
            (1, leaving) if times[0] >= 0 else "not-a-knot",
            (1, np.zeros(4)) if stops else "not-a-knot",
        )
        self._spline = CubicSpline(times, attitudes, bc_type=ends)
        self._times, self._tick_s, self._lead_s = times, tick_s, lead_s
        self._end_s = times[-1] if stops else max(times[-1], duration_s)
        rates = self.sample(times).rate
        bounded = np.clip(rates, *_rate_bounds(times, attitudes))
        if (cut := np.abs(bounded - rates).max(axis=1) * np.gradient(times) > _HARMLESS).any():
            slopes = rotation.multiply(attitudes, np.column_stack([np.zeros(len(times)), bounded / 2]))
            self._spline = CubicHermiteSpline(times, attitudes, np.where(cut[:, None], slopes, self._spline(times, 1)))

    @property
    def fastest_rate(self) -> float:
        rows = np.arange(len(self._times))
        times = np.interp(np.arange(_SAMPLES_A_ROW * rows[-1]) / _SAMPLES_A_ROW, rows, self._times)
        return float(np.linalg.norm(self.sample(times).rate, axis=1).max())

    def sample(self, times: Array) -> Samples:
        """With p the spline and ṗ its derivative, the rate is 2 vec(p* ṗ) / |p|²."""
        inside = np.clip(times, self._times[0], self._end_s)
        point, slope, curve = (self._spline(inside, order) for order in range(3))
        squared = np.sum(point**2, axis=1, keepdims=True)
        inverse = rotation.conjugate(point) / squared * (inside == times)[:, None]
        once, twice = rotation.multiply(inverse, slope), rotation.multiply(inverse, curve)
        rate = 2 * once[:, 1:]
        return Samples(point / np.sqrt(squared), rate, 2 * (twice[:, 1:] - once[:, :1] * rate))

    def motion(self, armed_s: float) -> Motion:
        return _TableMotion(self, armed_s, self._tick_s, self._lead_s)


@dataclass(frozen=True)
class _TableMotion:
    path: TablePath
    armed_s: float
    tick_s: float
    lead_s: float
    end_s: float = math.inf

    def sample(self, times: Array) -> Samples:
        return self.path.sample(times - self.armed_s)

    def writer(self, reference: Reference) -> Callable[[float], object]:
        write_exactly, lead = sampled_writer(self, self.tick_s, reference), Lead(self.lead_s, self.tick_s)

        def write(t: float) -> None:
            write_exactly(t)
            reference.a = lead(list(reference.a))

        return write
