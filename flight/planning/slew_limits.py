"""The quickest limits at which the actuators can fly a slew, with the path of the units that flies it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from gyrostat.flight.guidance.cones import KeepOut
from gyrostat.flight.guidance.motion import Motion, Slew, State, state_at
from gyrostat.flight.planning.envelope_limits import Fit, Unflyable
from gyrostat.flight.planning.forecast import Forecast, UnitPath, standing
from gyrostat.flight.planning.gimbal_path import Start
from gyrostat.flight.planning.keep_out import Blocked, routed
from gyrostat.flight.planning.limit_search import Candidate, bisect_rate, search_limits
from gyrostat.flight.planning.manoeuvre import Manoeuvre
from gyrostat.flight.planning.model import Model
from gyrostat.flight.planning.postures import best_change
from gyrostat.flight.planning.unit_paths import PlannedPaths
from gyrostat.native import Array

SPARED = 0.01  # of the actuators: so much of the margin may go before limits that were found earlier are given up
ROUGH_RATE, ROUGH_ACCEL = 0.5, 0.25  # of the highest rate and acceleration, for a slew that no speed makes clean
FLAWED_HOLD = 2.0  # a flaw in a hold counts as this many times the slew's own duration
DETOUR_GAIN = 1.15  # a detour leaves the eigenaxis, so it must be this many times quicker
ROUTE_ROUNDS = 4
CLEARLY_FASTER = 1.15  # more than a search leaves unfound

# "given" is a limit of the scenario's. The last four are the gimbals'.
Bound = Literal["given", "momentum", "torque", "singularity", "travel", "rate", "acceleration"]
Bounds = tuple[Bound | None, Bound]  # on the rate, if the slew coasts, and on the acceleration

_TROUBLES = {
    "envelope": "the stored momentum leaves it no room in the envelope",
    "travel": "the gimbals' travel (cmg.min_deg and cmg.max_deg) is too short",
    "rate": "the gimbals' rate limit is too low",
    "acceleration": "the gimbals' acceleration limit is too low",
    "singularity": "a singularity is in the way",
}


class Leg(NamedTuple):
    """A slew, with the hold before it and the hold after."""

    asked: Slew
    before: Motion | State
    start: Start  # at the first time of `lead`
    lead: Forecast  # up to the slew's start, which is its last row
    lag: Array  # the attitude error times the inertia, at the first time
    total: Array  # the vehicle's momentum at the slew's start, in inertial axes
    next_s: float  # when the slew after it starts
    held: tuple[UnitPath, ...] = ()  # the path through the hold before it, as that was planned with the last slew
    guesses: Sequence[UnitPath] = ()  # the path that was found for it earlier. Times count from its start


@dataclass(frozen=True, eq=False)
class SlewPlan:
    asked: Slew
    slew: Slew  # with `trouble`, at a moderate pace; as it was asked for if `duration_s` is infinite
    duration_s: float
    asked_s: float  # its duration as it was asked for; infinite with no limits
    angle: float
    peak_rate: float
    cuts_in: bool  # to the slew before it
    bounds: Bounds = (None, "torque")  # what keeps it from being quicker
    trouble: str | None = None  # why no speed was found
    path: UnitPath | None = None  # at times from the slew's start
    paths_tried: int = 0
    blocked: str | None = None  # why no route keeps it out of the cones


def find_limits(model: Model, leg: Leg, earlier: Slew | None = None, thorough: bool = False) -> SlewPlan:
    """It only ever lowers limits. Those of `earlier` are kept if they will do. A `thorough` search gives up later."""
    direct = _Search(model, leg, thorough).plan(earlier)
    if model.keep_out:
        return _round_cones(model, model.keep_out, leg, direct, thorough)
    if model.gimbals is None or len(model.gimbals.free) != 3 or not model.follows_slew_paths:
        return direct
    return _with_detour(model, leg, direct, thorough) or direct


def _round_cones(model: Model, keep_out: KeepOut, leg: Leg, plan: SlewPlan, thorough: bool) -> SlewPlan:
    """The route depends on the limits, and the limits on the route, so each is found in turn until they agree."""
    for left in reversed(range(ROUTE_ROUNDS)):
        if math.isinf(plan.duration_s):
            break
        try:
            slew = routed(plan.slew, leg.before, keep_out, model.make, model.tick_s)
        except Blocked as cause:
            return replace(plan, blocked=str(cause))
        if slew.via is plan.slew.via:
            break
        if not left:  # staying out of the cones comes first
            return replace(plan, slew=slew, path=None)
        plan = _Search(model, leg._replace(asked=replace(leg.asked, via=slew.via)), thorough).plan()
    return plan


def _with_detour(model: Model, leg: Leg, direct: SlewPlan, thorough: bool) -> SlewPlan | None:
    """Three CMGs have no null motion, so only a motion of the body can take them to a better posture."""
    gimbals, slew, cost_s = model.gimbals, leg.asked, math.inf if direct.trouble else direct.duration_s
    assert gimbals is not None
    if direct.path is not None and gimbals.lost_directions(direct.path.positions[-1, gimbals.free]):
        cost_s *= FLAWED_HOLD
    elif direct.duration_s <= direct.asked_s < math.inf and not direct.trouble:
        return None
    lead = direct.path or standing(0.0, leg.start.positions)
    state = leg.before if isinstance(leg.before, State) else state_at(leg.before, slew.at_s)
    change = best_change(gimbals, model.body.inertia, slew, state, lead.at(0.0)[0])
    if change is None or DETOUR_GAIN * change.rough_s > cost_s:
        return None
    later, ends = slew.after(change.detour), change.path.positions[-1]
    start = leg.start._replace(positions=ends, rates=np.zeros(len(ends)))
    onward = Leg(later, change.motion, start, leg.lead.rows(slice(-1, None)), np.zeros(3), leg.total, leg.next_s)
    rest = _Search(model, onward, thorough).plan()
    duration_s = change.detour.duration_s + rest.duration_s
    if rest.trouble or rest.path is None or DETOUR_GAIN * duration_s > cost_s:
        return None
    path = lead.then(change.path).then(rest.path.shifted(change.detour.duration_s))
    flown = replace(rest.slew, at_s=slew.at_s, detour=change.detour)
    return replace(direct, slew=flown, duration_s=duration_s, bounds=rest.bounds, trouble=None, path=path)


class _Search:
    def __init__(self, model: Model, leg: Leg, thorough: bool) -> None:
        self._model, self._leg, self._thorough = model, leg, thorough
        self._manoeuvre = Manoeuvre(leg.asked, leg.before, leg.total, model.body, model.make, model.rise_s)
        self._momentum, self._paths_tried = model.finder.momentum(leg.start), 0
        # A hold on a target that moves is planned with the slew, or the slew could leave the gimbals no way through.
        moving = leg.asked.frame is not None and isinstance(model.finder, PlannedPaths)
        self._until_s = min(leg.next_s, leg.asked.at_s + 2 * model.finder.rest_s * moving)

    def plan(self, earlier: Slew | None = None) -> SlewPlan:
        model, manoeuvre, asked = self._model, self._manoeuvre, self._leg.asked
        try:
            if earlier and (kept := self._kept(manoeuvre.slew(earlier.max_rate, earlier.max_accel))):
                return self._flown(kept, self._fitted_bounds(Fit(kept.slew, "momentum"), kept.slew))
            if not model.fastest and (given := self._try(asked)).outcome.clean:
                return self._flown(given, self._fitted_bounds(Fit(asked, "momentum"), asked))
            fit, tried = self._candidates()
        except Unflyable as error:
            return self._plan(asked, math.inf, trouble=str(error))
        if passed := [each for each in tried if each.outcome.clean]:
            best = min(passed, key=self._cost_s)
            bounds = self._tried_bounds(fit, best, tried)
            if best.slew.max_rate > asked.max_rate:  # it asks less than one that passed, so this is only for its path
                best = self._try(manoeuvre.slew(best.slew.max_rate, best.slew.max_accel), thorough=True)
            return self._flown(best, bounds)
        cause = tried[-1].outcome.limit or "singularity"
        if self._thorough and self._passes_without_stops(tried[-1].slew):
            cause = "travel"
        # Some error cannot be avoided, and a crawl would only make it last.
        slew = manoeuvre.slew(ROUGH_RATE * fit.slew.max_rate, ROUGH_ACCEL * fit.slew.max_accel)
        return self._plan(slew, manoeuvre.duration_s(slew), trouble=_TROUBLES[cause])

    def _kept(self, slew: Slew) -> Candidate | None:
        share = min(self._model.share + SPARED, 1.0)
        if self._model.fastest and not replace(self._model.capacity, share=share).holds(self._manoeuvre, slew):
            return None
        candidate = self._try(slew, share, self._leg.guesses)
        return candidate if candidate.good else None

    def _candidates(self) -> tuple[Fit, list[Candidate]]:
        """The highest limits that the envelopes allow, and all that were tried up to those."""
        model, manoeuvre, finder = self._model, self._manoeuvre, self._model.finder
        reach = model.capacity.reach(model.body.inertia, manoeuvre.axis)
        usual = reach[0], finder.usual_torque * reach[1]
        if self._thorough and not model.fastest:
            # This search is not shown the rate limit, so that a higher one cannot lead it to a slower slew.
            free = replace(manoeuvre, asked=replace(manoeuvre.asked, max_rate=math.inf))
            fit = model.capacity.fit(free)
            tried = search_limits(free, self._try, finder, fit.slew, usual, thorough=False)
            if manoeuvre.asked.max_accel <= reach[1]:
                tried += bisect_rate(free, self._try, tried, reach[0])
            if any(each.outcome.clean for each in tried):
                return fit, tried
        fit = model.capacity.fit(manoeuvre)
        if finder.usual_torque >= 1 and (fitted := self._try(fit.slew)).outcome.clean:
            return fit, [fitted]
        return fit, search_limits(manoeuvre, self._try, finder, fit.slew, usual, self._thorough)

    def _cost_s(self, candidate: Candidate) -> float:
        slew, duration_s = candidate.slew, candidate.duration_s
        if slew.max_rate > self._leg.asked.max_rate:
            duration_s = self._manoeuvre.duration_s(self._manoeuvre.slew(slew.max_rate, slew.max_accel))
        return duration_s * (1 + FLAWED_HOLD * candidate.outcome.hold_flaw)

    def _try(
        self, slew: Slew, share: float = 0.0, guesses: Sequence[UnitPath] = (), thorough: bool = False
    ) -> Candidate:
        """To leave a margin, it is tried with more inertia, and played faster."""
        model, leg, finder = self._model, self._leg, self._model.finder
        share = (share or model.share) if finder.needs_margin else 1.0
        # A slew that fills the envelope would be tried on its very edge, if all the margin went on the inertia.
        heavier = share**-0.5 if model.fastest and not model.lost else 1 / share
        slower = share * heavier
        forecast, duration_s = self._manoeuvre.forecast(slew, finder.interval_s, self._until_s, heavier)
        forecast = leg.lead.rows(slice(-1)).then(forecast).starting_at(self._momentum, leg.lag, model.bandwidth)
        forecast = forecast._replace(times=slower * (forecast.times - slew.at_s))
        guesses = [each._replace(times=slower * each.times) for each in guesses or leg.held * thorough]
        start = Start(leg.start.positions, leg.start.rates / slower, leg.start.swept if share == 1 else None)
        outcome, self._paths_tried = finder.find(start, forecast, guesses, thorough), self._paths_tried + 1
        path = outcome.path and outcome.path._replace(times=outcome.path.times / slower)
        return Candidate(slew, duration_s, outcome._replace(path=path))

    def _flown(self, best: Candidate, bounds: Bounds) -> SlewPlan:
        """The path to fly is the one that passed, moved onto the momentum that is really expected."""
        path = best.outcome.path
        if path and self._model.follows_slew_paths:
            path = self._try(best.slew, 1.0, [path], thorough=True).outcome.path or path
        return replace(self._plan(best.slew, best.duration_s), bounds=bounds, path=path)

    def _plan(self, slew: Slew, duration_s: float, trouble: str | None = None) -> SlewPlan:
        manoeuvre, asked = self._manoeuvre, self._leg.asked
        asked_s = manoeuvre.duration_s(asked) if math.isfinite(asked.max_accel + asked.max_rate) else math.inf
        peak_rate = min(slew.max_rate, manoeuvre.peak_rate(slew.max_accel)) if math.isfinite(duration_s) else 0.0
        cuts_in = not isinstance(self._leg.before, State) and self._leg.before.end_s > asked.at_s
        facts = duration_s, asked_s, manoeuvre.angle, peak_rate, cuts_in
        return SlewPlan(asked, slew, *facts, trouble=trouble, paths_tried=self._paths_tried)

    def _passes_without_stops(self, slew: Slew) -> bool:
        finder = self._model.finder
        if not (isinstance(finder, PlannedPaths) and self._model.actuators.has_stops):
            return False
        free = replace(self._model, finder=replace(finder, gimbals=finder.gimbals.with_travel(None)))
        self._paths_tried += 1
        return _Search(free, self._leg, False)._try(slew).outcome.clean

    def _fitted_bounds(self, fit: Fit, slew: Slew) -> Bounds:
        asked = self._leg.asked
        rate: Bound = "given" if slew.max_rate >= asked.max_rate else fit.rate_bound
        coasts = min(slew.max_rate, asked.max_rate) < self._manoeuvre.peak_rate(slew.max_accel)
        return rate if coasts else None, "given" if slew.max_accel == asked.max_accel else "torque"

    def _tried_bounds(self, fit: Fit, best: Candidate, tried: list[Candidate]) -> Bounds:
        """A limit that the search lowered is put down to what stopped the nearest quicker candidate."""
        (rate, accel), slew = self._fitted_bounds(fit, best.slew), best.slew
        nearest = sorted((each for each in tried if not each.good), key=lambda each: -each.duration_s)
        if rate not in (None, "given") and slew.max_rate < fit.slew.max_rate:
            cause = next((each.cause for each in nearest if each.slew.max_rate > slew.max_rate), None)
            rate = "momentum" if cause is None or cause == "envelope" else cause
        if slew.max_accel < fit.slew.max_accel:
            causes = [each.outcome.limit for each in (*nearest, best)]
            accel = next((cause for cause in causes if cause == "rate" or cause == "acceleration"), "torque")
        faster = self._manoeuvre.slew(CLEARLY_FASTER * slew.max_rate, slew.max_accel)
        if rate not in (None, "given", "travel") and self._passes_without_stops(faster):
            rate = "travel"
        return rate, accel
