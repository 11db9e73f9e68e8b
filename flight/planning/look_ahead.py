"""The tick's side of planning: when to ask for a plan, and what to do with it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from gyrostat.flight.background import Background
from gyrostat.flight.frames import Mode
from gyrostat.flight.guidance.function import FunctionPath
from gyrostat.flight.guidance.motion import Samples, Slew
from gyrostat.flight.guidance.timeline import Guidance
from gyrostat.flight.planning.forecast import Path
from gyrostat.flight.planning.gimbal_path import PATH_EFFORTS, Start
from gyrostat.flight.planning.law import PlannedLaw
from gyrostat.flight.planning.model import Model
from gyrostat.flight.planning.planner import (
    MOST_SAMPLES,
    OUTSIDE,
    SPARSE_SAMPLES,
    InitialState,
    OpenSlew,
    Plan,
    Request,
    hold_end_s,
    lead_start_s,
    plan,
    sample_times,
)
from gyrostat.flight.planning.slew_queue import SlewQueue, as_asked, rotor_momenta
from gyrostat.flight.throttle import Throttle
from gyrostat.flight.vehicle import Vehicle
from gyrostat.hal.ports import Event
from gyrostat.native import Array, view

REVIEW_S = 0.05  # between looks at the plan, while nothing is being planned
RETRY_S = 1.0  # after a request has given no usable path
CORRECTION_S = 0.25  # the least time between two plans made for drift
RESUMED_S = 2.0  # a fallback is over once plans have been flown for this long
SPLICE_S = 1.0  # an extension leaves this much of the old path as it is, and looks this far beyond a slew
LOST = 4.0  # times the departure that calls for a new plan: the old one is then no guide
PATH_WORK, SAMPLE_WORK = 10_000, 15  # steps for a path, and for each of its samples
PATIENCE = 10  # times its expected delay, after which a path is given up
STEP_S = 0.01  # a tick does one step of a request for each such time that it lasts
SAMPLES_A_STEP, FUNCTION_SAMPLES_A_STEP = 256, 32  # of the reference; a user's function is called for each


@dataclass(frozen=True)
class Settings:
    horizon_s: float
    replan_drift: float
    feedback_rad_s: float
    work_per_s: float
    bandwidth: float  # of the control law


@dataclass
class _Draft:
    """A request, while its reference is sampled a little each tick."""

    times: Array
    fields: dict[str, object]  # of the request; with no `start_s`, the path starts when the state is measured
    work: float
    parts: list[Samples] = field(default_factory=list)


class LookAhead:
    """A `Reviewer`. With no `law` it only finds limits, and with no `queue` only gimbal paths."""

    def __init__(
        self,
        model: Model,
        guidance: Guidance,
        vehicle: Vehicle,
        law: PlannedLaw | None,
        queue: SlewQueue | None,
        settings: Settings,
        background: Background,
    ) -> None:
        self._model, self._guidance, self._vehicle, self._frames = model, guidance, vehicle, vehicle.frames
        self._law, self._queue, self._background, self._report = law, queue, background, background.report
        self.retune(settings)
        self._job = background.job("plan", partial(plan, model))
        in_python = isinstance(guidance.mission.path, FunctionPath)
        self._samples = FUNCTION_SAMPLES_A_STEP if in_python else SAMPLES_A_STEP
        self._steps = max(round(model.tick_s / STEP_S), 1)
        self._throttle = Throttle(first=1, base=10)  # counted anew for each slew
        self._draft: _Draft | None = None
        self._slew_s: float | None = None  # the start of the slew that is being planned
        self._plan: Plan | None = None  # whose path is being followed
        self._stale = True  # it was made for another reference
        self._revision, self._units = -1, law.held_units if law else ()
        self._cause: str | None = None  # of the next plan, if that is news
        self._home: Array | None = None
        self._retry_s = self._corrected_s = -math.inf
        self._resumed_s: float | None = None  # after a fallback: since when paths have been followed again
        self._overdue = self._has_begun = False

    def retune(self, settings: Settings) -> None:
        self._settings, self._background.work_per_s = settings, settings.work_per_s
        if self._law:
            self._law.tracker.set_gain(settings.feedback_rad_s)

    # What guidance tells it.

    def take_up(self, t: float, slews: Sequence[Slew], overdue: Slew | None) -> None:
        guidance = self._guidance
        if self._queue and self._model.keep_out and self._has_begun:  # no route holds from an unforeseen start
            self._queue.always = True
            overdue = overdue or (
                guidance.slew if guidance.end_s > t + self._coast_s and not guidance.commanded else None
            )
        self._overdue, self._has_begun = bool(overdue and self._queue and self._queue.active), True
        if self._queue and self._queue.restart(slews):
            self._guidance.withdraw()

    @property
    def notice_s(self) -> float:
        return self._coast_s if self._law else 0.0

    def reschedule(self, t: float, slews: Sequence[Slew]) -> bool:
        if self._queue is None:
            return False
        self._queue.always |= self._model.keep_out is not None  # these have no routes round the cones yet
        return self._queue.restart(slews, keep_rest=True)

    def lose_unit(self, t: float, unit: int) -> None:
        if self._queue:
            self._queue.lost = tuple(sorted({*self._queue.lost, unit}))
            self._queue.start_over(t, self._coast_s)

    def review(self, t: float) -> float:
        if self._overdue and self._queue and self._frames.demand.mode == Mode.POINTING:
            self._overdue = False
            self._queue.interrupt(t, self._coast_s)
        changed = self._guidance.revision != self._revision
        if changed:
            self._start_over("the target has changed" if self._plan else self._cause)
        if self._law:
            self._watch(t, self._law)
        if self._job.pending:
            self._collect(t)
            return t
        # A change of the reference was a step's work already.
        busy = all(self._step(t) for _ in range(self._steps - changed))
        return t if busy or self._job.pending else t + REVIEW_S

    def _step(self, t: float) -> bool:
        """Does a little toward the next request, and says whether there is more to do."""
        if draft := self._draft:
            done = len(draft.parts) * self._samples
            if done >= len(draft.times):
                self._submit(t, draft)
                return False
            draft.parts.append(self._guidance.preview(draft.times[done : done + self._samples]))
        elif self._frames.demand.mode != Mode.POINTING:  # damping and stopping have no path to look along
            return False
        elif not self._guidance.make_next(t + 2 * self._settings.horizon_s):
            self._draft = self._next_draft(t)
            return self._draft is not None
        return True

    def _start_over(self, cause: str | None) -> None:
        """Forgets all planning so far. A path that is being followed goes on, while the momentum agrees with it."""
        self._job.cancel()
        self._revision, self._cause, self._stale, self._draft = self._guidance.revision, cause, True, None
        self._retry_s = self._corrected_s = -math.inf

    # The path that is being followed.

    def _watch(self, t: float, law: PlannedLaw) -> None:
        if self._plan and law.path is None:  # the law has dropped it, on a change of mode or of units
            self._plan, units, self._units = None, self._units, law.held_units
            self._start_over("the working units have changed" if units != self._units else None)
        if self._plan is None:
            return
        departure = law.departure(self._settings.replan_drift)
        if t >= _usable_until_s(self._plan):
            self._fall_back(t, self._trouble(self._plan))
        elif departure > LOST:
            self._fall_back(
                t, "there is no plan yet for the new motion" if self._stale else "the cluster is far from its plan"
            )
        elif self._resumed_s is not None and t >= self._resumed_s + RESUMED_S:
            self._report(Event(t, "plan_resumed", f"following a plan again since {self._resumed_s:.2f} s"))
            self._resumed_s = None

    def _fall_back(self, t: float, reason: str) -> None:
        if self._plan and self._law:
            self._law.reset()
        if self._resumed_s is None:
            self._report(Event(t, "plan_fallback", f"no plan, so falling back to dde: {reason}"))
        self._plan, self._resumed_s = None, math.inf

    def _trouble(self, found: Plan) -> str:
        if found.outside_s < math.inf:
            return f"the momentum leaves the envelope at {found.outside_s:.2f} s"
        if found.path and self._law and found.trouble_s < math.inf:
            shortfall = found.path.error.max() * self._law.gimbals.scale
            return f"the best gimbal path loses the momentum at {found.trouble_s:.2f} s, by {shortfall:.2g} N m s"
        return "the plan ran out before the next was ready"

    # Requests.

    def _delay_s(self, work: float, samples: float) -> float:
        """From the draft to the tick after the answer."""
        return (
            self._job.delay_s(work) + (1 + (math.ceil(samples / self._samples) + 1) // self._steps) * self._model.tick_s
        )

    @property
    def _reach_s(self) -> float:
        """The least that a new path covers."""
        return min(self._settings.horizon_s, MOST_SAMPLES * self._model.finder.interval_s)

    @property
    def _path_delay_s(self) -> float:
        samples = self._reach_s / self._model.finder.interval_s
        return self._delay_s(PATH_WORK + SAMPLE_WORK * samples, samples) if self._law else 0.0

    @property
    def _slew_delay_s(self) -> float:
        finder = self._model.finder
        samples = 2 * SPARSE_SAMPLES + min(2 * self._job.delay_s(finder.usual_work) / finder.interval_s, MOST_SAMPLES)
        return self._delay_s(finder.usual_work, samples)

    @property
    def _coast_s(self) -> float:
        """How long an interrupted slew waits for its plan."""
        return self._path_delay_s + self._slew_delay_s

    def _next_draft(self, t: float) -> _Draft | None:
        """The most urgent: a path where there is none or it is wrong, then the next slew, then more of the path."""
        law, old = self._law, self._law.path if self._law else None
        planning = law is not None and t >= self._retry_s
        if law and planning and self._vehicle.units - len(law.held_units) < 3:
            self._fall_back(t, "fewer than three units work")
            planning, self._retry_s = False, math.inf
        ending = old is None or old.times[-1] < t + self._reach_s / 2
        if planning and (old is None or self._stale):
            return self._fresh_draft(t)
        if (
            law
            and planning
            and old
            and law.departure(self._settings.replan_drift) > 1
            and t >= self._corrected_s + CORRECTION_S
        ):
            self._cause, self._corrected_s = self._cause or "the momentum has drifted from the plan", t
            efforts = PATH_EFFORTS if self._plan and self._plan.trouble_s == math.inf else PATH_EFFORTS[:1]
            return self._path_draft(t, t, None if ending else old.times[-1], guesses=[old.since(t)], efforts=efforts)
        if self._queue and (draft := self._slew_draft(t, self._queue)):
            return draft
        return self._extension_draft(t, old) if old and planning and ending else None

    def _fresh_draft(self, t: float) -> _Draft:
        """From the measured angles. If nothing is asked of them while it is being made, they are held meanwhile."""
        ready_s = t + self._path_delay_s
        if self._plan is None and self._guidance.spans(ready_s)[-1][1] <= t:
            return self._path_draft(t, ready_s, start_s=ready_s)
        return self._path_draft(t, t)

    def _extension_draft(self, t: float, old: Path) -> _Draft:
        """It continues the old path after a moment, or after the slews that have been begun or settled by then."""
        start_s = t + max(SPLICE_S, 2 * self._path_delay_s)
        settled_s = self._queue.settled[-1].at_s if self._queue and self._queue.settled else start_s
        arrival_s = self._guidance.spans(max(start_s, settled_s))[-1][1] + SPLICE_S / 2
        start_s = min(arrival_s if start_s < arrival_s < old.times[-1] else start_s, float(old.times[-1]))
        return self._path_draft(t, start_s, start_s=start_s, old=old.since(t))

    def _path_draft(self, t: float, from_s: float, until_s: float | None = None, **fields: object) -> _Draft:
        """By default to the horizon, or to the end of a slew that starts within it."""
        interval_s, horizon_s = self._model.finder.interval_s, from_s + self._settings.horizon_s
        if until_s is None:
            arrival_s = self._guidance.spans(horizon_s)[-1][1] + SPLICE_S
            until_s = min(
                max(horizon_s, arrival_s if arrival_s < math.inf else 0.0), from_s + MOST_SAMPLES * interval_s
            )
        times = sample_times(t, from_s, max(until_s, from_s + 2 * self._path_delay_s), interval_s)
        fields = {"guesses": self._queue.paths(until_s + self._model.finder.rest_s) if self._queue else ()} | fields
        return _Draft(times, fields, PATH_WORK + SAMPLE_WORK * len(times))

    def _slew_draft(self, t: float, queue: SlewQueue) -> _Draft | None:
        """Early enough to leave the rest before the slew for repositioning, and no earlier."""
        model, finder = self._model, self._model.finder
        rest_s = finder.rest_s if model.follows_slew_paths and self._vehicle.units - len(queue.lost) > 3 else 0.0
        delay_s = self._slew_delay_s
        if (slew := queue.next_open(t, t + delay_s)) is None:
            return None
        if t < slew.at_s - min(slew.notice_s, rest_s + delay_s + self._path_delay_s + 2 * max(REVIEW_S, model.tick_s)):
            return None
        before, placed = self._guidance.motion_before(slew.at_s), queue.open[0].placed
        next_s = queue.open[1].slew.at_s if len(queue.open) > 1 else math.inf
        earlier = replace(slew, plan=None) if placed else None
        fields: dict[str, object] = {
            "slew": OpenSlew(as_asked(slew), before, hold_end_s(model, slew, next_s), earlier),
            "guesses": [slew.plan.path.shifted(slew.at_s)] if placed and slew.plan.path else (),
        }
        from_s = t
        if model.follows_slew_paths:
            from_s = fields["start_s"] = lead_start_s(model, slew, before, max(t + delay_s, slew.at_s - rest_s))
            fields["old"] = self._plan and self._plan.path and self._plan.path.since(t)
        return _Draft(sample_times(t, from_s, slew.at_s, finder.interval_s), fields, finder.usual_work)

    def _submit(self, t: float, draft: _Draft) -> None:
        fields = {"start_s": t} | draft.fields
        slewing = self._guidance.spans(draft.times[-1])
        request = Request(self._state(t), draft.times, draft.parts, slewing, **fields)  # type: ignore[arg-type]
        self._draft, self._slew_s = None, request.slew and request.slew.asked.at_s
        deadline_s = t + PATIENCE * self._delay_s(draft.work, 0) if self._slew_s is None else self._slew_s
        self._job.submit(t, request, draft.work, deadline_s - self._model.tick_s / 2)

    def _state(self, t: float) -> InitialState:
        frames, law, model = self._frames, self._law, self._model
        positions = model.actuators.positions(frames.readings)
        rates = view(frames.readings.gimbal.rate)[: len(positions)] * bool(model.actuators.gimbals)
        swept = np.array([positions, positions])
        if law and self._home is None:  # a bed's gimbals may be anywhere when it starts
            self._home = law.tracker.swept[:] = positions
        if law:
            lost, momenta, swept = law.held_units, np.array(law.momenta), law.tracker.swept
        else:
            lost = self._queue.lost if self._queue else ()
            momenta = rotor_momenta(model, frames) if lost else model.actuators.unit_momenta
        body = view(frames.estimate.q), view(frames.estimate.w), bool(frames.reference.rate_only)
        outside = self._vehicle.outside.forecasts()
        return InitialState(
            t, *body, Start(positions, rates, swept), lost, momenta, self._home, outside, self._settings.bandwidth
        )

    # Results.

    def _collect(self, t: float) -> None:
        found = self._job.poll(t)
        if self._job.pending:
            return
        if self._slew_s is not None and self._queue:
            self._queue.settle(t, self._slew_s, found and found.slew)
            if found and found.path:  # it is for the reference as it now is
                self._revision = self._guidance.revision
        elif found is None:
            self._retry_s = t + RETRY_S
            if self._plan is None:
                self._fall_back(t, "the worker gave none")
        if found and found.path and self._law:
            self._adopt(t, found, self._law)

    def _adopt(self, t: float, found: Plan, law: PlannedLaw) -> None:
        assert found.path is not None
        if t < _usable_until_s(found):
            law.follow(found.path)
            if self._resumed_s == math.inf:
                self._resumed_s = t
            elif (
                self._cause
                and self._resumed_s is None
                and self._throttle.count((self._cause, self._guidance.leg.start_s))
            ):
                self._report(Event(t, "replanned", self._cause))
            self._plan, self._stale, self._cause, self._units = found, False, None, law.held_units
        else:
            self._fall_back(t, self._trouble(found))
            self._retry_s = t + RETRY_S
        if found.trouble_s == math.inf:
            return
        if (queue := self._queue) and queue.active and found.slew is None:
            # Three units cannot rejoin a path that they have left, so the slew itself must change.
            astray = bool(queue.lost) and found.path.error.max() > OUTSIDE
            if queue.retry(t, found.trouble_s, astray, self._coast_s):
                return
            if queue.open and queue.open[0].slew.at_s <= found.trouble_s:  # its limits are still to be found
                return
        if self._plan and self._throttle.count(self._guidance.spans(max(found.trouble_s, t))[-1][0]):
            self._report(Event(t, "plan_imperfect", self._trouble(found)))


def _usable_until_s(found: Plan) -> float:
    """An imperfect path still beats steering blind, for as long as the cluster can hold the momentum at all."""
    return min(found.outside_s, float(found.path.times[-1])) if found.path else -math.inf
