"""The margins of every case at once, roughly, and a hundred times as fast as the exact ones.

The law is the same on every axis, so the loop splits along the eigenvectors of the plant's rate response into scalar
loops. Those are found once, at fixed frequencies. A design then costs one scalar law, and a search for crossings.
"""

import cmath
import itertools
import math

import numpy as np
from numpy.typing import NDArray

from gyrostat.flight.control import Gains
from gyrostat.native import Array
from gyrostat.tools.analysis.linear.law import Belief
from gyrostat.tools.analysis.linear.loop import Loop
from gyrostat.tools.analysis.tuning.cases import Cases

_POINTS_A_DECADE = 24
_POINTS_A_TURN = 16  # of the delay's phase
_POINTS_A_FLANK = 16  # of a resonance
_SHARP = 0.2  # a damping ratio; the even grid resolves a broader peak
_BELOW_BANDWIDTH = 30  # what happens this far below it says nothing of the filters


def resonances(loop: Loop) -> Array:
    """The plant's lightly damped poles, in rad/s, as the loop's sampling folds them."""
    poles = np.linalg.eigvals(loop.plant.a).astype(complex)
    poles = np.log(poles[poles.imag > 1e-9]) / loop.plant.period_s
    sharp: Array = poles[-poles.real < _SHARP * poles.imag]
    return sharp


def _frequencies(loop: Loop, lowest: float) -> Array:
    nyquist = loop.nyquist
    spread = np.geomspace(lowest, nyquist, round(_POINTS_A_DECADE * math.log10(nyquist / lowest)))
    points = [spread, np.linspace(0, nyquist, _POINTS_A_TURN * (loop.plant.late + 2))]
    for pole in resonances(loop):
        flank = np.geomspace(max(-0.15 * pole.real, 1e-6 * pole.imag), 0.3 * pole.imag, _POINTS_A_FLANK)
        points += [pole.imag - flank, pole.imag + flank]
    found = np.unique(np.concatenate(points))
    return np.append(found[(found >= lowest) & (found < 0.999 * nyquist)], nyquist)


def _in_order(values: Array) -> NDArray[np.intp]:
    """Indices that make each column of eigenvalues continuous."""
    orders = np.array(list(itertools.permutations(range(values.shape[1]))))
    nearest = orders[np.abs(values[1:, orders] - values[:-1, None]).sum(axis=2).argmin(axis=1)]
    return np.array(list(itertools.accumulate(nearest, lambda order, step: step[order], initial=orders[0])))


def _scalar_plants(loop: Loop, frequencies: Array) -> Array:
    """The angle and the rate, for each eigenvector and frequency, of a vehicle whose inertia is 1."""
    plant, axes = loop.plant.response(frequencies), len(loop.axes)
    plant = plant @ np.linalg.inv(np.eye(axes) - loop.belief.cancelled(loop.control.gains) @ plant)
    angle, rate = loop.belief.inertia @ plant[:, :axes], loop.belief.inertia @ plant[:, axes:]
    rates, vectors = np.linalg.eig(rate)
    angles, order = np.diagonal(np.linalg.pinv(vectors) @ angle @ vectors, axis1=1, axis2=2), _in_order(rates)
    return np.array([np.take_along_axis(each, order, 1).T for each in (angles, rates)])


def _crossing(gains: Array, levels: Array, looked_at: NDArray[np.bool_]) -> tuple[Array, Array, Array]:
    """Where `levels` changes sign: the scalar loop, the gain there, and +1 where it rises or −1 where it falls."""
    positive = levels > 0
    *loops, place = np.nonzero((positive[..., 1:] != positive[..., :-1]) & looked_at[..., :-1])
    before, after = (*loops, place), (*loops, place + 1)
    share = levels[before] / (levels[before] - levels[after])
    return (
        loops[0] * gains.shape[1] + loops[1],
        gains[before] + share * (gains[after] - gains[before]),
        2 * positive[after] - 1,
    )


class QuickModel:
    """It serves designs with a bandwidth of `slowest` or more."""

    def __init__(self, cases: Cases, slowest: float) -> None:
        self._loop, self._wanted = cases.stated, cases.wanted
        grids = [_frequencies(case.loop, slowest / _BELOW_BANDWIDTH) for case in cases.all]
        grids = [np.pad(grid, (0, max(map(len, grids)) - len(grid)), "edge") for grid in grids]
        plants = [_scalar_plants(case.loop, grid) for case, grid in zip(cases.all, grids, strict=True)]
        self._frequencies = np.array(grids)[:, None]
        self._angle, self._rate = np.stack(plants, axis=1)
        self._steps = np.expm1(1j * self._frequencies * self._loop.plant.period_s)  # z − 1
        self._powers = np.ones((1, *self._steps.shape), complex)
        self._widths = np.gradient(grids[0])
        none = np.zeros((1, 2))
        self._belief = Belief(np.eye(1), np.zeros((1, 1)), none, none, none, self._loop.belief.rate_only)
        # Between its two margins a loop could still pass close to −1. This is the middle of the line that joins them.
        self._clearance = abs(
            1 - cmath.rect(10 ** (-self._wanted.gain_db / 40), math.radians(self._wanted.phase_deg) / 2)
        )

    def _law(self, gains: Gains) -> Array:
        """On the angle and on the rate, as polynomials in z − 1 (the Faddeev–LeVerrier recursion)."""
        law = self._loop.sampled_law(gains, self._belief)
        identity = adjugate = np.eye(len(law.a))
        rows = [np.append(law.d, 1.0)]
        for order in range(1, len(identity) + 1):
            product = (law.a - identity) @ adjugate
            coefficient = -np.trace(product) / order
            rows.append(np.append(law.c @ adjugate @ law.b + coefficient * law.d, coefficient))
            adjugate = product + coefficient * identity
        while len(self._powers) < len(rows):
            self._powers = np.append(self._powers, self._powers[-1:] * self._steps, axis=0)
        values = np.tensordot(np.array(rows[::-1]).T, self._powers[: len(rows)], 1)
        response: Array = values[:2] / values[2]
        return response

    def judge(self, gains: Gains) -> tuple[float, float]:
        """How far the worst margin falls short, as a share of the wanted one, and a measure of the gyro's noise."""
        on_angle, on_rate = self._law(gains)
        loops = on_angle * self._angle + on_rate * self._rate
        looked_at = np.broadcast_to(self._frequencies >= gains.bandwidth / _BELOW_BANDWIDTH, loops.shape)
        sizes = loops.real**2 + loops.imag**2
        distances = sizes + 2 * loops.real + 1  # from −1, squared

        # The Nyquist criterion. A curve that begins above the real axis has already passed −180°.
        which, crossed, ways = _crossing(loops, loops.imag, looked_at & (self._frequencies < self._frequencies.max()))
        first = np.take_along_axis(loops, looked_at.argmax(axis=2)[..., None], 2).ravel()
        turns = np.bincount(which, ways * (crossed.real < -1), len(first)) + ((first.imag > 0) & (abs(first) > 1))
        critical = -np.append(crossed.real, loops[..., -1].real)
        excess = 20 * np.log10(critical[critical > 0]) / self._wanted.gain_db
        if turns.any() or loops[..., -1].real.min() < -1:
            return 1 + math.log1p(excess.max(initial=0)), 0.0

        _, crossovers, _ = _crossing(loops, np.log(sizes + 1e-300), looked_at)
        shares = [
            np.abs(excess).min(initial=np.inf),
            np.degrees(np.abs(np.angle(-crossovers)).min(initial=np.inf)) / self._wanted.phase_deg,
            math.sqrt(distances.min(where=looked_at, initial=np.inf)) / self._clearance if gains.filters else np.inf,
        ]
        noise = (np.abs(on_rate[0]) ** 2 / distances[0] @ self._widths).max()
        return 1 - float(min(shares)), math.sqrt(noise)
