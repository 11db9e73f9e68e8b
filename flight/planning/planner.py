"""The planner: from a request to a plan. It runs in the worker, and before arming for the slews that are listed."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gyrostat.flight.guidance.detour import slew_flown
from gyrostat.flight.guidance.eigenaxis import way_of
from gyrostat.flight.guidance.motion import AT_REST, Motion, Samples, Slew
from gyrostat.flight.guidance.tracking import departure
from gyrostat.flight.planning.forecast import Forecast, Path, Torques, interpolate
from gyrostat.flight.planning.gimbal_path import CLEAN, PATH_EFFORTS, Start, gimbal_path
from gyrostat.flight.planning.kernels import Effort
from gyrostat.flight.planning.manoeuvre import SETTLING_SAMPLES
from gyrostat.flight.planning.model import Model
from gyrostat.flight.planning.slew_limits import Leg, SlewPlan, find_limits
from gyrostat.native import Array, rotation

OUTSIDE = 0.1  # rotors beyond the envelope, at which a path is given up
QUIET = 0.01  # of one unit's momentum: with less change, the units may stay as they are
MOST_SAMPLES = 3000  # of one request, which bounds its memory and its time
SPARSE_SAMPLES = 32  # of a stretch that is not planned, for its outside torque
HOLD_SAMPLES = 200  # of a hold that is too long to be planned with its slew
ALIKE_DECIMALS = 3


class InitialState(NamedTuple):
    """What is measured at the time `t`."""

    t: float
    attitude: Array
    rate: Array
    rate_only: bool  # the reference gives no attitude
    units: Start
    lost: tuple[int, ...]
    momenta: Array  # of each rotor
    home: Array | None  # of the gimbals
    outside: tuple[Torques, ...]  # besides the model's own
    bandwidth: float  # of the control law


class OpenSlew(NamedTuple):
    """One whose limits are to be found. It starts at the last time of the request."""

    asked: Slew
    before: Motion
    until_s: float  # the end of the hold after it
    earlier: Slew | None  # with the limits that it has so far


class Request(NamedTuple):
    state: InitialState
    times: Array  # from the state's, or just before
    reference: Sequence[Samples]  # at those times, in parts
    slewing: Sequence[tuple[float, float]]  # from and until
    start_s: float  # of the new path
    old: Path | None = None  # which is flown until then; with none, the units are where the state has them
    guesses: Sequence[Path] = ()
    efforts: Sequence[Effort] = PATH_EFFORTS
    slew: OpenSlew | None = None


class Plan(NamedTuple):
    path: Path | None  # for the steering law to follow
    trouble_s: float = math.inf  # when it first misses the momentum by more than is clean
    outside_s: float = math.inf  # when the momentum first leaves the envelope
    slew: SlewPlan | None = None  # without its frames, which are the loop's own


def sample_times(t: float, start_s: float, until_s: float, interval_s: float) -> Array:
    """Sparse from `t` to `start_s`, and then close enough to plan on. Both ends are among them."""
    count = min(math.ceil((until_s - start_s) / interval_s - 1e-6), MOST_SAMPLES)
    sparse = t + (start_s - t) / SPARSE_SAMPLES * np.arange(SPARSE_SAMPLES * (t < start_s))
    return np.concatenate([sparse, start_s + (until_s - start_s) / max(count, 1) * np.arange(count), [until_s]])


def plan(model: Model, request: Request) -> Plan:
    """The gimbal path for a reference; or, with an open slew, that slew's limits and its path together."""
    state, old = request.state, request.old
    model = model.with_units(state.lost, state.momenta, state.units.positions, state.home)
    model = replace(
        model, bandwidth=state.bandwidth, body=replace(model.body, outside=model.body.outside + state.outside)
    )
    forecast, lag, total = _forecast(model, request)
    start = state.units
    if old:
        visited = np.vstack([start.swept, old.positions[old.times <= request.start_s]])  # type: ignore[list-item]
        start = Start(*old.at(request.start_s), np.array([visited.min(axis=0), visited.max(axis=0)]))
    found, outside_s = None, math.inf
    if slew := request.slew:
        guesses = [each.shifted(-slew.asked.at_s) for each in request.guesses]
        held = (old.shifted(-slew.asked.at_s),) if old else ()
        leg = Leg(slew.asked, slew.before, start, forecast, lag, total, slew.until_s, held, guesses)
        found = find_limits(model, leg, slew.earlier)
        path = found.path and found.path.shifted(slew.asked.at_s)
        found = replace(found, asked=replace(found.asked, frame=None), slew=replace(found.slew, frame=None))
        if not (path and model.follows_slew_paths):
            return Plan(None, slew=found)
    else:
        gimbals = model.gimbals
        assert gimbals is not None
        forecast = forecast.starting_at(gimbals.momentum(start.positions, start.rates), lag, model.bandwidth)
        path, forecast = gimbal_path(gimbals, start, forecast, request.efforts, request.guesses)
        if path.error.max() > OUTSIDE:
            excess = gimbals.envelope.excess(forecast.momentum - gimbals.held_momentum(start.positions))
            outside_s = float(path.times[excess > OUTSIDE * gimbals.scale].min(initial=math.inf))
    trouble_s = float(path.times[path.error > CLEAN].min(initial=math.inf))
    return Plan(old.then(path) if old else path, trouble_s, outside_s, found)


def _forecast(model: Model, request: Request) -> tuple[Forecast, Array, Array]:
    """From `start_s` on. Also the attitude error then, times the inertia, and the total momentum at the last time."""
    state, times, body = request.state, request.times, model.body
    reference = Samples(*map(np.concatenate, zip(*request.reference, strict=True)))
    total, lag = body.inertia @ state.rate + model.finder.momentum(state.units), np.zeros(3)
    slewing = np.zeros(len(times), bool)
    for from_s, until_s in request.slewing:
        slewing |= (from_s <= times) & (times <= until_s)
    if state.rate_only:  # the momentum is then taken to stay put in body axes
        totals = rotation.rotate(reference.attitude, total)
    else:
        totals = body.totals(np.zeros(3), times, reference.attitude)
        totals += rotation.rotate(state.attitude, total) - interpolate(np.array([state.t]), times, totals)
        row = max(int(np.searchsorted(times, state.t, "right")) - 1, 0)
        since_s, (attitude, rate, accel) = state.t - times[row], (rows[row] for rows in reference)
        error = rotation.rotation_between(attitude, state.attitude) - since_s * (rate + since_s * accel / 2)
        lag = body.inertia @ error * math.exp(model.bandwidth * (state.t - request.start_s))
    forecast = body.forecast(times, reference, totals, slewing)
    if request.slew:  # it alone is judged as a slew
        forecast = forecast._replace(slewing=np.zeros(len(times), bool))
    # The start may lie between two samples, since sampling takes a few ticks.
    later = times > request.start_s + model.finder.interval_s / 4
    later[-1] = times[-1] > request.start_s
    first, at = forecast.rows(slice(later.argmax(), later.argmax() + 1)), np.array([request.start_s])
    return (
        first._replace(times=at, momentum=interpolate(at, times, forecast.momentum)).then(forecast.rows(later)),
        lag,
        totals[-1],
    )


def lead_start_s(model: Model, slew: Slew, before: Motion, soonest_s: float) -> float:
    """When the units begin to prepare for a slew."""
    free_s = before.end_s + SETTLING_SAMPLES * model.finder.interval_s if before.end_s > soonest_s else soonest_s
    start_s = max(free_s, slew.at_s - min(model.finder.rest_s, slew.notice_s))
    return start_s if slew.at_s - start_s > model.finder.interval_s else slew.at_s


def hold_end_s(model: Model, slew: Slew, next_s: float) -> float:
    """How far the hold after a slew is planned with it. The next slew's own plan takes the rest."""
    return min(next_s, slew.at_s + 2 * model.finder.rest_s)


def plan_slews(
    model: Model,
    slews: Sequence[Slew],
    before: Motion,
    total: Array,
    positions: Array,
    in_trouble: Callable[[SlewPlan], SlewPlan],
    thorough: bool = True,
) -> Iterator[SlewPlan]:
    """A whole mission, which starts at time zero. Each plan continues the one before it."""
    body, t, known = model.body, 0.0, dict[Hashable, SlewPlan]()
    path, swept = Path(np.array([-1.0, 0.0]), np.tile(positions, (2, 1)), np.zeros(2)), np.tile(positions, (2, 1))
    for slew, next_s in zip(slews, [*(each.at_s for each in slews[1:]), math.inf], strict=False):
        start_s = lead_start_s(model, slew, before, t)
        planned_s = min(float(path.times[-1]), start_s)
        held = np.linspace(planned_s, start_s, HOLD_SAMPLES, endpoint=False)
        lead = sample_times(start_s, start_s, slew.at_s, model.finder.interval_s)
        times = np.concatenate([np.linspace(t, planned_s, 2 * SPARSE_SAMPLES), held, lead])
        reference = before.sample(times)
        totals = body.totals(total, times, reference.attitude)
        forecast = body.forecast(times, reference, totals, np.zeros(len(times), bool))
        hold = forecast.rows(slice(2 * SPARSE_SAMPLES, 2 * SPARSE_SAMPLES + HOLD_SAMPLES + 1))
        start = _after_hold(model, Start(*path.at(planned_s), swept), hold)
        until_s, t, total = hold_end_s(model, slew, next_s), slew.at_s, totals[-1]
        leg = Leg(
            slew,
            before,
            start,
            forecast.rows(slice(-len(lead), None)),
            np.zeros(3),
            total,
            until_s,
            (path.shifted(-t),),
        )
        alike = known.get(likeness := _likeness(model, leg))
        found = find_limits(model, leg, alike.slew if alike else None, thorough)
        if alike and (found.slew.max_rate, found.slew.max_accel) == (alike.slew.max_rate, alike.slew.max_accel):
            found = replace(found, bounds=alike.bounds)
        if found.trouble:
            found = in_trouble(found)
        elif likeness:
            known.setdefault(likeness, found)
        yield found
        before = slew_flown(before, found.slew, model.make, model.tick_s)
        path = (
            found.path.shifted(t)
            if found.path
            else Path(t + np.array([-1.0, 0.0]), np.tile(start.positions, (2, 1)), np.zeros(2))
        )
        swept = np.array(
            [np.minimum(swept[0], path.positions.min(axis=0)), np.maximum(swept[1], path.positions.max(axis=0))]
        )


def _after_hold(model: Model, start: Start, hold: Forecast) -> Start:
    """Only its end matters, so a hold of any length is tried at one pace."""
    finder = model.finder
    hold = hold._replace(times=np.linspace(0.0, finder.interval_s * HOLD_SAMPLES, len(hold.times)))
    momentum = finder.momentum(start)
    if np.abs(hold.momentum - hold.momentum[0]).max() < QUIET * model.actuators.unit_momenta.min():
        return start
    path = finder.find(start, hold.starting_at(momentum, np.zeros(3), model.bandwidth), (), False).path
    return start._replace(positions=path.positions[-1], rates=np.zeros(len(start.rates))) if path else start


def _likeness(model: Model, leg: Leg) -> Hashable | None:
    """Equal for slews that ask the same of the actuators. None for one that begins or ends on the move."""
    slew, start = departure(leg.asked, leg.before)
    if slew.frame is not None or math.hypot(*start.rate) > AT_REST:
        return None
    way, stored = way_of(slew, start), leg.lead.momentum[-1] / model.actuators.unit_momenta.min()
    angle = math.hypot(*way) + AT_REST
    asked = np.r_[way / angle, math.log(angle), stored].round(ALIKE_DECIMALS)
    return *asked.tolist(), slew.max_rate, slew.max_accel, slew.max_jerk
