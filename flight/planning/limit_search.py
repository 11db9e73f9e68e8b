"""Chooses which rate and acceleration to try next, when each candidate costs a whole path.

It is bisection in two dimensions. Many guesses at what the cluster can do are kept, each with a weight. A candidate
cuts the weight of the guesses that it contradicts. The next is the one with the greatest expected gain in speed.
"""

import math
from functools import cache
from typing import NamedTuple, Protocol

import numpy as np

from gyrostat.flight.guidance.motion import Slew
from gyrostat.flight.planning.manoeuvre import Manoeuvre
from gyrostat.flight.planning.quasi_random import unit_cube_points
from gyrostat.flight.planning.unit_paths import Limit, Outcome, PathFinder
from gyrostat.native import Array

SLOWEST = 1 / 32  # of the highest limits
RESOLUTION = 0.003  # of the slew's time: the least gain that is tried for
SLOW = 1 / 8  # of the usual rate: an acceleration that fails even there is given up
MISLEADING = 0.02  # the chance that a candidate contradicts a true guess, since the planner's search can miss a path
MISBLAMED = 0.3  # the weight kept by a guess that fails a candidate, but not for the cause that was found
_RATES, _ACCELS, _GUESSES = 48, 20, 1024
# Of the guesses, this share has the whole momentum envelope. The rest meet a singularity or a gimbal's stop sooner.
_WHOLE_ENVELOPE = 0.5
_ANY_RATE = 0.25  # and this share has no more torque for a slow slew than for a quick one
_TORQUE_SPREAD = 0.4  # of the logarithm of the torque that the guesses allow, about the usual


class Candidate(NamedTuple):
    slew: Slew
    duration_s: float
    outcome: Outcome

    @property
    def good(self) -> bool:
        return self.outcome.clean and not self.outcome.hold_flaw

    @property
    def cause(self) -> Limit | None:
        return "singularity" if self.outcome.clean and self.outcome.hold_flaw else self.outcome.limit


class Evaluate(Protocol):
    def __call__(self, slew: Slew, *, thorough: bool = False) -> Candidate: ...


@cache
def _guesses() -> tuple[Array, Array, Array]:
    """A guess passes a slew if ln p ≤ P and ln k + γ ln p ≤ K, where p and k are its shares of the usual reach."""
    first, second, third = unit_cube_points(_GUESSES, 3).T
    short = np.clip((first - _WHOLE_ENVELOPE) / (1 - _WHOLE_ENVELOPE), 0, None)
    momentum = np.where(short > 0, np.log(SLOWEST) * short**2, np.inf)
    torque = _TORQUE_SPREAD * np.log(second / (1 - second))
    trade = np.clip((third - _ANY_RATE) / (1 - _ANY_RATE), 0, None)
    return momentum.astype(np.float32), torque.astype(np.float32), trade.astype(np.float32)


def _ladder(top: float, steps: int) -> Array:
    """From `top` down, closest together near the top, where the answer usually is."""
    down = np.linspace(0.0, 1.0, steps)
    ladder: Array = top * SLOWEST ** ((down + 3 * down**3) / 4)
    return ladder


class _Search:
    def __init__(self, manoeuvre: Manoeuvre, highest: tuple[float, float], reach: tuple[float, float]) -> None:
        """`highest` are the rate and acceleration not to exceed, and `reach` those that usually pass."""
        self._limits: list[tuple[float, float]] = []  # every candidate; the arrays have a row for each
        self._speeds, self._p, self._k = np.empty((3, _ACCELS * _RATES))
        self._passes = np.empty((_ACCELS * _RATES, _GUESSES), np.float32)
        self._open = np.ones(_ACCELS * _RATES, bool)
        self._weights, self._best_speed, self._tried = np.ones(_GUESSES, np.float32), 0.0, 0
        rates = np.append(highest[0], _ladder(min(highest[0], manoeuvre.peak_rate(highest[1])), _RATES)[1:])
        momentum, torque, trade = _guesses()
        for row, accel in enumerate(_ladder(highest[1], _ACCELS).tolist()):
            rows = slice(row * _RATES, (row + 1) * _RATES)
            self._limits += [(rate, accel) for rate in rates.tolist()]
            self._speeds[rows] = [1 / manoeuvre.rough_time(*limits) for limits in self._limits[rows]]
            p = self._p[rows] = np.log(np.minimum(rates, manoeuvre.peak_rate(accel)) / reach[0]).astype(np.float32)
            k = self._k[rows] = math.log(accel / reach[1])
            self._passes[rows] = (p[:, None] <= momentum) & (trade * p[:, None] <= torque - k)

    @property
    def found(self) -> bool:
        return self._best_speed > 0

    def propose(self, least_gain: float) -> tuple[float, float] | None:
        """None when no candidate is expected to gain that share of the time."""
        quicker = self._open & (self._speeds > (1 + RESOLUTION) * self._best_speed)
        chances = self._passes @ self._weights / self._weights.sum() + np.finfo(np.float32).tiny
        gains = np.where(quicker, chances * (self._speeds - self._best_speed), -1.0)
        self._tried = int(gains.argmax())
        return self._limits[self._tried] if gains.max() >= least_gain * self._best_speed else None

    def record(self, passed: bool, too_far: bool, too_abrupt: bool) -> None:
        """The outcome of the last proposal. A failure may point to the momentum, or to the torque at any rate."""
        tried, p, k = self._tried, self._p, self._k
        self._weights *= np.where(self._passes[tried] == passed, 1.0, MISLEADING).astype(np.float32)
        if passed:
            self._best_speed = max(self._best_speed, float(self._speeds[tried]))
        elif too_abrupt:
            slowest = tried - tried % _RATES + _RATES - 1
            self._weights[self._passes[slowest] > 0] *= MISLEADING
            self._open &= k < k[tried]
        else:
            self._weights[too_far & (p[tried] <= _guesses()[0])] *= MISBLAMED
            self._open &= (p < p[tried]) | (k < k[tried])


def search_limits(
    manoeuvre: Manoeuvre,
    evaluate: Evaluate,
    finder: PathFinder,
    highest: Slew,
    usual: tuple[float, float],
    thorough: bool,
) -> list[Candidate]:
    """All that it tries, in order. If none is clean, the last is the slowest."""

    def explore(highest: Slew, usual: tuple[float, float], spare_holds: bool, harder: bool = False) -> list[Candidate]:
        search, tried = _Search(manoeuvre, (highest.max_rate, highest.max_accel), usual), list[Candidate]()
        for left in reversed(range(finder.most_candidates)):
            limits = search.propose(finder.least_gain)
            if limits is None or not (left or search.found):
                break
            tried.append(last := evaluate(manoeuvre.slew(*limits), thorough=harder))
            passed = last.good if spare_holds else last.outcome.clean
            search.record(passed, last.cause in ("envelope", "travel", "singularity"), last.outcome.too_abrupt)
        return tried

    tried = explore(highest, usual, spare_holds=True)
    if any(each.good for each in tried):
        return tried
    flyable = any(each.outcome.clean for each in tried)
    top = min(highest.max_rate, manoeuvre.peak_rate(highest.max_accel))
    slowest = evaluate(manoeuvre.slew(SLOWEST * top, SLOWEST * highest.max_accel), thorough=thorough or flyable)
    tried.append(slowest)
    if flyable or (slowest.good and thorough):
        # Either the quick efforts missed the way, or no speed spares the holds and they are no reason to be slow.
        return tried + explore(highest, usual, slowest.good, harder=slowest.good)
    if slowest.outcome.clean or not thorough:
        return tried
    # Gimbals with very little travel may still allow a crawl. One more failure settles it.
    rate, accel = slowest.slew.max_rate, slowest.slew.max_accel
    crawl = evaluate(manoeuvre.slew(SLOWEST * rate, accel))
    return [*tried, crawl, *explore(slowest.slew, (rate, accel / SLOWEST), True)] if crawl.outcome.clean else tried


def bisect_rate(manoeuvre: Manoeuvre, evaluate: Evaluate, known: list[Candidate], usual_rate: float) -> list[Candidate]:
    """Further candidates, which find the highest rate that passes at the listed acceleration."""
    accel = manoeuvre.asked.max_accel
    tried = [each for each in known if each.slew.max_accel == accel]
    before, peak = len(tried), manoeuvre.peak_rate(accel)
    while not any(each.outcome.too_abrupt for each in tried):
        low = max((each.slew.max_rate for each in tried if each.outcome.clean), default=0.0)
        high = min([peak, 2 * usual_rate, *(each.slew.max_rate for each in tried if each.slew.max_rate > low)])
        if high <= ((1 + RESOLUTION) * low if low else SLOW * min(peak, usual_rate)):
            break
        tried.append(evaluate(manoeuvre.slew(math.sqrt(low * high) or high / 2, accel)))
    return tried[before:]
