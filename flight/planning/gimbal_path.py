"""A gimbal path through a forecast: along a guess if that still fits, and else by ever wider searches."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gyrostat.flight.planning.forecast import Flags, Forecast, UnitPath
from gyrostat.flight.planning.gimbals import KNOT_TURN, Gimbals
from gyrostat.flight.planning.kernels import Effort, Knots, Solution, refine, solve
from gyrostat.native import Array
from gyrostat.native.series import interpolate

# Momentum errors, in rotors.
CLEAN = 0.02  # within which a path counts as followed
NEARLY_EXACT = 0.008  # straight lines between the knots of a null motion leave 0.007

CLEAR = 0.2  # the least σ₃ while a target is tracked, for rotors of unit momentum

RATE_SHARE = 0.97  # of the rate limit; the rest is left to feedback
TURN_PER_MOMENTUM = 8.0  # rad allowed for each rotor's worth of change
REPOSITION = 6.0  # rad allowed besides, in each stretch of rest or of change

WARM_WEIGHT, WARM_STRETCH = 1e4, 2.0  # for refining a guess, whose own strides may have been stretched
ON_GUESS = 0.7  # rad from a guess, beyond which the gimbals may be on another branch
JOINING = 2.0  # rad of stride in which the distance from a guess falls by e
WIDEST_SWEEP = 6.2  # rad: a turn, less what a gimbal may stray from its plan

# For leaving a singularity in a rest.
SHORTEST_REST = 3.0  # rad of stride, over which the exit is first guessed
REGULAR = 0.4  # the least σ₃ of a posture that is worth going to
EXIT_POSTURES, EXIT_TRIES, EXIT_WEIGHT = 64, 3, 1e2

# They are tried in turn, until a path is good enough.
PATH_EFFORTS = (
    Effort(20, 0.5, 0.85, 1e3),
    Effort(40, 0.4, 1.0, 1e2, 1.5, roaming=True),
    Effort(64, 0.3, 1.0, 1e3, 1.5),
    Effort(128, 0.35, 1.0, 1e2, 2.0, roaming=True),
)


class Start(NamedTuple):
    """The units, as a path begins."""

    positions: Array
    rates: Array
    swept: Array | None = None  # a row of each gimbal's lowest angle so far, and one of its highest

    def after(self, path: UnitPath, t: float) -> "Start":
        """Once that path has been flown until `t`."""
        visited = np.vstack([self.positions if self.swept is None else self.swept, path.positions[path.times <= t]])
        return Start(*path.at(t), np.array([visited.min(axis=0), visited.max(axis=0)]))


def gimbal_path(
    gimbals: Gimbals,
    start: Start,
    forecast: Forecast,
    efforts: Sequence[Effort],
    guesses: Sequence[UnitPath] = (),
    enough: float = CLEAN,
) -> tuple[UnitPath, Forecast]:
    """The path, and the rows of the forecast that are its knots. Where `guesses` overlap, the later one counts."""
    kept, knots = _knots(gimbals, start, forecast)
    forecast = forecast.rows(kept)
    guess = _guess(gimbals, knots, forecast.times, guesses)
    best = _first_good(gimbals, knots, efforts, guess, enough)
    if start.swept is not None:
        best = _with_singularity_exit(gimbals, knots, _within_a_turn(gimbals, knots, best, start.swept))
    angles = np.tile(start.positions, (len(forecast.times), 1))
    angles[:, gimbals.free] = best.angles
    return UnitPath(forecast.times, angles, best.error), forecast


def keeps_clear(gimbals: Gimbals, free_angles: Array, tracking: Flags) -> bool:
    """Whether those rows are all well away from a singularity, once the path has left any that it starts near."""
    if len(gimbals.free) < 4 or not tracking.any():  # three units have no choice
        return True
    near = gimbals.lost_directions(free_angles, CLEAR) > 0
    return not (near & tracking)[near.argmin() :].any()


def spaced(gimbals: Gimbals, forecast: Forecast) -> tuple[Flags, Array]:
    """Which rows to keep, and the stride between those.

    All are kept while the momentum changes quickly, and few while it rests. A long rest then costs no more to plan
    than a short one, and repositioning is spread gently over all of it.
    """
    needed = TURN_PER_MOMENTUM * np.linalg.norm(np.diff(forecast.momentum, axis=0), axis=1) / gimbals.scale
    busy = needed > KNOT_TURN / 4
    edges = np.concatenate([[0], np.flatnonzero(np.diff(busy)) + 1, [len(busy)]])
    lengths = np.diff(edges)
    wanted = needed + np.repeat(np.minimum(REPOSITION / lengths, KNOT_TURN), lengths)
    distance = np.append(0.0, np.cumsum(np.minimum(wanted, RATE_SHARE * gimbals.max_rate * np.diff(forecast.times))))
    kept = np.append(True, busy | (np.diff(np.floor(distance / KNOT_TURN)) > 0))
    kept[edges] = True
    return kept, np.diff(distance[kept])


def _knots(gimbals: Gimbals, start: Start, forecast: Forecast) -> tuple[Flags, Knots]:
    (kept, stride), free = spaced(gimbals, forecast), gimbals.free
    target = (forecast.momentum[kept] - gimbals.held_momentum(start.positions)) / gimbals.scale
    interval, keep_clear = np.diff(forecast.times[kept]), forecast.tracking[kept] & (len(free) > 3)
    # A straight line between knots sags off the momentum by the square of its length, so tracking keeps them short.
    longest = np.where(keep_clear[1:] & keep_clear[:-1], KNOT_TURN, 2 * KNOT_TURN)
    limit = np.minimum(RATE_SHARE * gimbals.max_rate * interval, np.maximum(longest, stride))
    return kept, Knots(start.positions[free], start.rates[free], target, keep_clear, interval, stride, limit)


def _guess(gimbals: Gimbals, knots: Knots, times: Array, guesses: Sequence[UnitPath]) -> Array | None:
    angles = None
    for path in guesses:
        along = interpolate(times, path.times, path.positions[:, gimbals.free])
        angles = along if angles is None else np.where((times >= path.times[0])[:, None], along, angles)
    if angles is None or np.abs(angles[0] - knots.start).max() > ON_GUESS:
        return None
    joined: Array = angles + np.exp(-knots.distance / JOINING)[:, None] * (knots.start - angles[0])
    return joined


def _badness(gimbals: Gimbals, knots: Knots, solution: Solution) -> float:
    return solution.worst + CLEAN * (not keeps_clear(gimbals, solution.angles, knots.keep_clear))


def _first_good(
    gimbals: Gimbals, knots: Knots, efforts: Sequence[Effort], guess: Array | None, enough: float
) -> Solution:
    """Or else the least bad."""

    def solutions() -> Iterator[Solution]:
        if guess is not None:
            yield refine(gimbals, knots.stretched(WARM_STRETCH), guess, WARM_WEIGHT)
        yield from (solve(gimbals, knots, effort) for effort in efforts)

    found = []
    for solution in solutions():
        found.append((_badness(gimbals, knots, solution), solution))
        if found[-1][0] <= enough:
            break
    return min(found, key=lambda pair: pair[0])[1]


def _within_a_turn(gimbals: Gimbals, knots: Knots, solution: Solution, swept: Array) -> Solution:
    """If it would widen a gimbal's sweep beyond a turn, which winds up the cables, one that does not is better."""
    lowest, highest = swept
    fence = np.array([np.minimum(highest - WIDEST_SWEEP, lowest), np.maximum(lowest + WIDEST_SWEEP, highest)])
    low, high = fence[:, gimbals.free]
    if solution.worst > CLEAN or ((low <= solution.angles) & (solution.angles <= high)).all():
        return solution
    if gimbals.cluster.angle_limits is not None:
        fence = fence.clip(*gimbals.cluster.angle_limits.T)
    allowed = max(_badness(gimbals, knots, solution), NEARLY_EXACT)
    fenced = _first_good(gimbals.with_travel(fence.T), knots, PATH_EFFORTS[::2], None, allowed)
    return fenced if _badness(gimbals, knots, fenced) <= allowed + NEARLY_EXACT / 4 else solution


def _with_singularity_exit(gimbals: Gimbals, knots: Knots, solution: Solution) -> Solution:
    """With another last rest, if it would stay singular through that, where feedback lacks an axis.

    A roof is singular wherever the rotors of each pair are opposed. No small motion leads out of that, so neither
    kernel finds a way unless it is given a posture to aim for.
    """
    angles, error = solution
    first = int(np.flatnonzero(np.abs(knots.target - knots.target[-1]).max(axis=1) > CLEAN).max(initial=0)) + 1
    if len(gimbals.free) < 4 or knots.stride[first:].sum() < SHORTEST_REST or not gimbals.lost_directions(angles[-1]):
        return solution
    start, rate = angles[first], (angles[first] - angles[first - 1]) / knots.interval[first - 1]
    rest = replace(knots.between(start, first, len(knots.stride)), start_rate=rate)
    seeds = np.random.default_rng(0).uniform(-math.pi, math.pi, (EXIT_POSTURES, len(start)))
    ends = gimbals.postures(start, seeds, knots.target[-1], CLEAN)
    ends = ends[gimbals.lost_directions(ends, REGULAR) == 0]
    share = np.minimum(rest.distance / SHORTEST_REST, 1.0)[:, None]
    for end in ends[np.argsort(np.linalg.norm(ends - start, axis=1))][:EXIT_TRIES]:
        way = refine(gimbals, rest, start + share * (end - start), EXIT_WEIGHT)
        if way.worst <= CLEAN and not gimbals.lost_directions(way.angles[-1]):
            return Solution(np.vstack([angles[:first], way.angles]), np.append(error[:first], way.error))
    return solution
