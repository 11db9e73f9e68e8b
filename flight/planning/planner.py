"""The planner: from a request to a plan. It runs in the worker, and before arming for the slews that are listed."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gyrostat.flight.guidance.detour import slew_flown
from gyrostat.flight.guidance.eigenaxis import way_of
from gyrostat.flight.guidance.motion import AT_REST, Motion, Samples, Slew, State
from gyrostat.flight.guidance.tracking import departure
from gyrostat.flight.planning.forecast import Forecast, Torques, UnitPath, standing
from gyrostat.flight.planning.gimbal_path import CLEAN, PATH_EFFORTS, Start, gimbal_path
from gyrostat.flight.planning.manoeuvre import SETTLING_SAMPLES
from gyrostat.flight.planning.model import Model
from gyrostat.flight.planning.slew_limits import Leg, SlewPlan, find_limits
from gyrostat.native import Array, rotation
from gyrostat.native.series import interpolate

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
    """One whose limits are to be found. The window ends just before it starts."""

    asked: Slew
    next_s: float  # when the one after it starts
    earlier: Slew | None  # with the limits that it has so far


class Window(NamedTuple):
    """What is to be planned."""

    times: Array  # from the state's, or just before
    reference: list[Samples]  # at those times, in parts
    start_s: float  # of the new path, unless the state is later
    old: UnitPath | None = None  # which is flown until then; with none, the units stay where the state has them
    guesses: Sequence[UnitPath] = ()
    slew: OpenSlew | None = None
    thorough: bool = True
    slewing: Sequence[tuple[float, float]] = ()  # from and until


class Plan(NamedTuple):
    path: UnitPath | None  # for the steering law to follow
    slew: SlewPlan | None = None  # without its frames, which are the loop's own
    trouble_s: float = math.inf  # when the path first misses the momentum by more than is clean
    usable_until_s: float = -math.inf  # an imperfect path beats steering blind, while the momentum can be held at all
    trouble: str = "the plan ran out before the next was ready"


def sample_times(t: float, start_s: float, until_s: float, interval_s: float) -> Array:
    """Sparse from `t` to `start_s`, and then close enough to plan on. Both ends are among them."""
    count = min(math.ceil((until_s - start_s) / interval_s - 1e-6), MOST_SAMPLES)
    sparse = t + (start_s - t) / SPARSE_SAMPLES * np.arange(SPARSE_SAMPLES * (t < start_s))
    return np.concatenate([sparse, start_s + (until_s - start_s) / max(count, 1) * np.arange(count), [until_s]])


def plan(model: Model, request: tuple[InitialState, Window]) -> Plan:
    """The gimbal path for a reference; or, with an open slew, that slew's limits and its path together."""
    state, window = request
    model = model.with_units(state.lost, state.momenta, state.units.positions, state.home)
    body = replace(model.body, outside=model.body.outside + state.outside)
    model, start_s, old = replace(model, body=body, bandwidth=state.bandwidth), max(window.start_s, state.t), window.old
    forecast, lag, total = _forecast(model, state, window, start_s)
    start = state.units.after(old, start_s) if old else state.units
    found, gimbals = None, model.gimbals
    if slew := window.slew:
        at_s, lead = slew.asked.at_s, forecast._replace(slewing=np.zeros(len(forecast.times), bool))
        held, guesses = (old.shifted(-at_s),) if old else (), [each.shifted(-at_s) for each in window.guesses]
        before = State(*(rows[-1] for rows in window.reference[-1]))
        leg = Leg(slew.asked, before, start, lead, lag, total, slew.next_s, held, guesses)
        found = find_limits(model, leg, slew.earlier)
        path = found.path.shifted(at_s) if found.path and model.follows_slew_paths else None
        found = replace(found, asked=replace(found.asked, frame=None), slew=replace(found.slew, frame=None))
    elif gimbals:
        forecast = forecast.starting_at(gimbals.momentum(start.positions, start.rates), lag, model.bandwidth)
        efforts = PATH_EFFORTS if window.thorough else PATH_EFFORTS[:1]
        path, forecast = gimbal_path(gimbals, start, forecast, efforts, window.guesses)
    if gimbals is None or path is None:
        return Plan(None, found)
    trouble_s = float(path.times[path.error > CLEAN].min(initial=math.inf))
    result = Plan(old.then(path) if old else path, found, trouble_s, float(path.times[-1]))
    if trouble_s == math.inf:
        return result
    excess = gimbals.envelope.excess(forecast.momentum - gimbals.held_momentum(start.positions)) / gimbals.scale
    if (outside_s := float(forecast.times[excess > OUTSIDE].min(initial=math.inf))) < math.inf:
        trouble = f"the momentum leaves the envelope at {outside_s:.2f} s"
        return result._replace(usable_until_s=outside_s, trouble=trouble)
    lost = f"loses the momentum at {trouble_s:.2f} s, by {path.error.max() * gimbals.scale:.2g} N m s"
    return result._replace(trouble=f"the best gimbal path {lost}")


def _forecast(model: Model, state: InitialState, window: Window, start_s: float) -> tuple[Forecast, Array, Array]:
    """From `start_s` on. Also the attitude error then, times the inertia, and the total momentum at the last time."""
    times, body = window.times, model.body
    reference = Samples(*map(np.concatenate, zip(*window.reference, strict=True)))
    total, lag = body.inertia @ state.rate + model.finder.momentum(state.units), np.zeros(3)
    if state.rate_only:  # the momentum is then taken to stay put in body axes
        totals = rotation.rotate(reference.attitude, total)
    else:
        totals = body.totals(np.zeros(3), times, reference.attitude)
        totals += rotation.rotate(state.attitude, total) - interpolate(np.array([state.t]), times, totals)
        row = max(int(np.searchsorted(times, state.t, "right")) - 1, 0)
        since_s, (attitude, rate, accel) = state.t - times[row], (rows[row] for rows in reference)
        error = rotation.rotation_between(attitude, state.attitude) - since_s * (rate + since_s * accel / 2)
        lag = body.inertia @ error * math.exp(model.bandwidth * (state.t - start_s))
    slewing = np.any([(from_s <= times) & (times <= until_s) for from_s, until_s in window.slewing], axis=0)
    return body.forecast(times, reference, totals, slewing).since(start_s, model.finder.interval_s / 4), lag, totals[-1]


def lead_start_s(model: Model, slew: Slew, before: Motion, soonest_s: float) -> float:
    """When the units begin to prepare for a slew."""
    free_s = before.end_s + SETTLING_SAMPLES * model.finder.interval_s if before.end_s > soonest_s else soonest_s
    start_s = max(free_s, slew.at_s - min(model.finder.rest_s, slew.notice_s))
    return start_s if slew.at_s - start_s > model.finder.interval_s else slew.at_s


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
    t, path, known = 0.0, standing(0.0, positions), dict[Hashable, SlewPlan]()
    start = Start(positions, np.zeros(len(positions)), np.tile(positions, (2, 1)))
    for slew, next_s in zip(slews, [*(each.at_s for each in slews[1:]), math.inf], strict=False):
        # The last path is flown, then a hold that nobody planned, and then the lead to this slew.
        start_s = lead_start_s(model, slew, before, t)
        planned_s = min(float(path.times[-1]), start_s)
        flown, held = np.linspace(t, planned_s, 2 * SPARSE_SAMPLES), np.linspace(planned_s, start_s, HOLD_SAMPLES)
        times = np.concatenate([flown, held, sample_times(start_s, start_s, slew.at_s, model.finder.interval_s)])
        reference = before.sample(times)
        totals = model.body.totals(total, times, reference.attitude)
        forecast = model.body.forecast(times, reference, totals, np.zeros(len(times), bool))
        hold, lead = (forecast.rows(slice(len(flown), None)).rows(part) for part in np.s_[:HOLD_SAMPLES, HOLD_SAMPLES:])
        start, t, total = _after_hold(model, start.after(path, planned_s), hold), slew.at_s, totals[-1]
        leg = Leg(slew, before, start, lead, np.zeros(3), total, next_s, (path.shifted(-t),))
        alike = known.get(likeness := _likeness(model, leg))
        found = find_limits(model, leg, alike.slew if alike else None, thorough)
        if found.trouble:
            found = in_trouble(found)
        elif alike and (found.slew.max_rate, found.slew.max_accel) == (alike.slew.max_rate, alike.slew.max_accel):
            found = replace(found, bounds=alike.bounds)
        elif likeness:
            known.setdefault(likeness, found)
        yield found
        before = slew_flown(before, found.slew, model.make, model.tick_s)
        path = found.path.shifted(t) if found.path else standing(t, start.positions)


def _after_hold(model: Model, start: Start, hold: Forecast) -> Start:
    """Only its end matters, so a hold of any length is tried at one pace."""
    if np.abs(hold.momentum - hold.momentum[0]).max() < QUIET * model.actuators.unit_momenta.min():
        return start
    finder = model.finder
    hold = hold._replace(times=np.linspace(0.0, finder.interval_s * HOLD_SAMPLES, HOLD_SAMPLES))
    path = finder.find(start, hold.starting_at(finder.momentum(start), np.zeros(3), model.bandwidth), (), False).path
    return start.after(path, math.inf) if path else start


def _likeness(model: Model, leg: Leg) -> Hashable | None:
    """Equal for slews that ask the same of the actuators. None for one that begins or ends on the move."""
    slew, start = departure(leg.asked, leg.before)
    if slew.frame is not None or math.hypot(*start.rate) > AT_REST:
        return None
    way, stored = way_of(slew, start), leg.lead.momentum[-1] / model.actuators.unit_momenta.min()
    angle = math.hypot(*way) + AT_REST
    asked = np.r_[way / angle, math.log(angle), stored].round(ALIKE_DECIMALS)
    return *asked.tolist(), slew.max_rate, slew.max_accel, slew.max_jerk
