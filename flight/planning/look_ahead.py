"""The tick's side of planning: when to ask for a plan, and what to do with it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from gyrostat.flight.background import Background
from gyrostat.flight.frames import Mode
from gyrostat.flight.guidance.function import FunctionPath
from gyrostat.flight.guidance.motion import Slew
from gyrostat.flight.guidance.timeline import Guidance
from gyrostat.flight.guidance.tracking import departure
from gyrostat.flight.planning import planner
from gyrostat.flight.planning.forecast import UnitPath
from gyrostat.flight.planning.gimbal_path import Start
from gyrostat.flight.planning.law import PlannedLaw
from gyrostat.flight.planning.model import Model
from gyrostat.flight.planning.planner import MOST_SAMPLES, InitialState, OpenSlew, Plan, Window, sample_times
from gyrostat.flight.planning.slew_queue import SlewQueue, as_asked, rotor_momenta
from gyrostat.flight.throttle import Throttle
from gyrostat.flight.vehicle import Vehicle
from gyrostat.hal.ports import Event
from gyrostat.native import Array, view

REVIEW_S = 0.1  # between looks at the plan, while nothing is being planned
RETRY_S, CORRECTION_S = 1.0, 0.25  # the least time to the next request: after no usable path, and after one for drift
SPLICE_S = 1.0  # an extension leaves this much of the old path as it is, and looks this far beyond a slew
PATH_WORK, SAMPLE_WORK = 10_000, 15  # steps for a path, and for each of its samples
PATIENCE = 10  # times its expected delay, after which a path is given up
STEP_S = 0.01  # a tick does one step of a request for each such time that it lasts
SAMPLES_A_STEP, FUNCTION_SAMPLES_A_STEP = 256, 32  # of the reference; a user's function is called for each


class Settings(NamedTuple):
    horizon_s: float
    replan_drift: float
    feedback_rad_s: float
    work_per_s: float
    bandwidth: float  # of the control law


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
        self._job = background.job("plan", partial(planner.plan, model))
        self._samples = FUNCTION_SAMPLES_A_STEP if isinstance(guidance.mission.path, FunctionPath) else SAMPLES_A_STEP
        self._steps = max(round(model.tick_s / STEP_S), 1)
        self._throttle = Throttle(first=1, base=10)  # counted anew for each slew
        self._window: Window | None = None  # of the request that is being sampled, or has been submitted
        self._home: Array | None = None
        self._revision, self._overdue, self._has_begun = -1, False, False
        self._stale = True  # the law's plan was made for another reference
        self._due_s = self._path_due_s = -math.inf  # of the next request, and the soonest for one that mends the path
        self.retune(settings)

    def retune(self, settings: Settings) -> None:
        self._settings, self._background.work_per_s, self._due_s = settings, settings.work_per_s, -math.inf
        if self._law:
            self._law.tracker.set_gain(settings.feedback_rad_s)
        finder = self._model.finder
        self._reach_s = min(settings.horizon_s, MOST_SAMPLES * finder.interval_s)  # the least that a new path covers
        samples = self._reach_s / finder.interval_s
        self._path_delay_s = self._delay_s(PATH_WORK + SAMPLE_WORK * samples, samples) if self._law else 0.0
        samples = min(2 * self._job.delay_s(finder.usual_work) / finder.interval_s, MOST_SAMPLES)
        self._slew_delay_s = self._delay_s(finder.usual_work, samples + 2 * planner.SPARSE_SAMPLES)
        self._coast_s = self._path_delay_s + self._slew_delay_s  # for which an interrupted slew waits for its plan
        self.notice_s = self._coast_s if self._law else 0.0

    def _delay_s(self, work: float, samples: float) -> float:
        """From a request's first step to the tick after its answer."""
        ticks = 1 + (math.ceil(samples / self._samples) + 1) // self._steps
        return self._job.delay_s(work) + ticks * self._model.tick_s

    def take_up(self, t: float, slews: Sequence[Slew], overdue: Slew | None) -> None:
        guidance = self._guidance
        if self._queue and self._model.keep_out and self._has_begun:  # no route holds from an unforeseen start
            self._queue.always = True
            if guidance.end_s > t + self._coast_s and not guidance.commanded:
                overdue = overdue or guidance.slew
        self._overdue, self._has_begun = bool(overdue and self._queue and self._queue.active), True
        if self._queue and self._queue.restart(slews):
            self._guidance.withdraw()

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
        law = self._law
        if self._overdue and self._queue and self._frames.demand.mode == Mode.POINTING:
            self._overdue = False
            self._queue.interrupt(t, self._coast_s)
        revision = self._guidance.revision + (law.revision if law else 0)
        if changed := revision != self._revision:  # a path that is being followed goes on, while the momentum agrees
            self._job.cancel()
            self._revision, self._stale, self._window = revision, True, None
            self._due_s = self._path_due_s = -math.inf
            if law and law.plan:
                law.cause = "the target has changed"
        if law:
            law.tracker.set_holding(t >= self._guidance.end_s)
        wrong = law is not None and (law.needs_plan(t, self._settings.replan_drift, self._report) or self._stale)
        mend = wrong and t >= self._path_due_s
        if self._job.pending:
            self._collect(t)
            return t
        if not (self._window or mend or t >= self._due_s) or self._frames.demand.mode != Mode.POINTING:
            return t + REVIEW_S
        # A change of the reference was a step's work already.
        busy = all(self._step(t, mend) for _ in range(self._steps - changed))
        return t if busy or self._job.pending else t + REVIEW_S

    def _step(self, t: float, mend: bool) -> bool:
        """Does a little toward the next request, and says whether there is more to do."""
        if (window := self._window) is None:
            if not self._guidance.make_next(t + 2 * self._settings.horizon_s):
                self._window = self._next_window(t, mend)
                return self._window is not None
        elif (done := len(window.reference) * self._samples) < len(window.times):
            window.reference.append(self._guidance.preview(window.times[done : done + self._samples]))
        else:
            work = self._model.finder.usual_work if window.slew else PATH_WORK + SAMPLE_WORK * len(window.times)
            deadline_s = window.slew.asked.at_s if window.slew else t + PATIENCE * self._delay_s(work, 0)
            request = self._state(t), window._replace(slewing=self._guidance.spans(window.times[-1]))
            self._job.submit(t, request, work, deadline_s - self._model.tick_s / 2)
            return False
        return True

    def _next_window(self, t: float, mend: bool) -> Window | None:
        """The most urgent: a path where there is none or it is wrong, then the next slew, then more of the path."""
        law, plan = self._law, self._law.plan if self._law else None
        old = plan.path if plan else None
        self._due_s = max(old.times[-1] - self._reach_s / 2, self._path_due_s) if old else math.inf
        if law and mend and self._vehicle.units - len(law.lost) < 3:
            law.give_up(t, "fewer than three units work", self._report)
            self._path_due_s = math.inf
        elif law and mend and plan and old and not self._stale:
            law.cause, self._path_due_s = law.cause or "the momentum has drifted from the plan", t + CORRECTION_S
            until_s = old.times[-1] if t < old.times[-1] - self._reach_s / 2 else None
            return self._path_window(t, t, until_s, guesses=[old.since(t)], thorough=plan.trouble_s == math.inf)
        elif mend:  # from the measured angles, which are held meanwhile if nothing is asked of them
            held = old is None and self._guidance.spans(t + self._path_delay_s)[-1][1] <= t
            return self._path_window(t, t + held * self._path_delay_s)
        if self._queue and (window := self._slew_window(t, self._queue, old)):
            return window
        return self._extension(t, old) if old and t >= self._due_s else None

    def _extension(self, t: float, old: UnitPath) -> Window:
        """It continues the old path after a moment, or after the slews that have been begun or settled by then."""
        start_s = t + max(SPLICE_S, 2 * self._path_delay_s)
        settled_s = self._queue.settled[-1].at_s if self._queue and self._queue.settled else start_s
        arrival_s = self._guidance.spans(max(start_s, settled_s))[-1][1] + SPLICE_S / 2
        start_s = min(arrival_s if start_s < arrival_s < old.times[-1] else start_s, float(old.times[-1]))
        return self._path_window(t, start_s, old=old.since(t))

    def _path_window(self, t: float, start_s: float, until_s: float | None = None, **fields: Any) -> Window:
        """By default to the horizon, or to the end of a slew that starts within it."""
        finder, horizon_s = self._model.finder, start_s + self._settings.horizon_s
        if until_s is None:
            arrival_s = self._guidance.spans(horizon_s)[-1][1] + SPLICE_S
            until_s = arrival_s if horizon_s < arrival_s < math.inf else horizon_s
        until_s = max(min(until_s, start_s + MOST_SAMPLES * finder.interval_s), start_s + 2 * self._path_delay_s)
        fields.setdefault("guesses", self._queue.paths(until_s + finder.rest_s) if self._queue else ())
        return Window(sample_times(t, start_s, until_s, finder.interval_s), [], start_s, **fields)

    def _slew_window(self, t: float, queue: SlewQueue, old: UnitPath | None) -> Window | None:
        """Early enough to leave the rest before the slew for repositioning, and no earlier."""
        model, longer_s = self._model, (queue.patience - 1) * self._slew_delay_s
        ready_s = t + self._slew_delay_s + longer_s
        while (slew := queue.next_open(t, ready_s)) and queue.open[0].placed and slew.plan and slew.plan.trouble:
            queue.settle(t, slew.at_s, None)  # a search has failed already
        if slew is None:
            return None
        rest_s = model.finder.rest_s if model.follows_slew_paths and self._vehicle.units - len(queue.lost) > 3 else 0.0
        due_s = slew.at_s - min(slew.notice_s, rest_s + self._coast_s + longer_s + 2 * max(REVIEW_S, model.tick_s))
        if t < due_s:
            self._due_s = min(self._due_s, due_s)
            return None
        before, earlier = self._guidance.motion_before(slew.at_s), slew.plan if queue.open[0].placed else None
        next_s = queue.open[1].slew.at_s if len(queue.open) > 1 else math.inf
        asked = as_asked(slew) if slew.turn is None else departure(as_asked(slew), before)[0]
        wanted = OpenSlew(asked, next_s, replace(slew, plan=None) if earlier else None)
        guesses = [earlier.path.shifted(slew.at_s)] if earlier and earlier.path else []
        start_s, old = t, old.since(t) if old and model.follows_slew_paths else None
        if model.follows_slew_paths:
            start_s = planner.lead_start_s(model, slew, before, max(ready_s, slew.at_s - rest_s))
        times = sample_times(t, start_s, math.nextafter(slew.at_s, -math.inf), model.finder.interval_s)
        return Window(times, [], start_s, old, guesses, wanted)

    def _state(self, t: float) -> InitialState:
        frames, law, actuators = self._frames, self._law, self._model.actuators
        positions = actuators.positions(frames.readings)
        rates = view(frames.readings.gimbal.rate)[: len(positions)] * bool(actuators.gimbals)
        if law and self._home is None:  # a bed's gimbals may be anywhere when it starts
            self._home = law.tracker.swept[:] = positions
        units = Start(positions, rates, law.tracker.swept if law else None)
        lost = law.lost if law else self._queue.lost if self._queue else ()
        momenta = law.momenta if law else rotor_momenta(self._model, frames) if lost else actuators.unit_momenta
        body = view(frames.estimate.q), view(frames.estimate.w), bool(frames.reference.rate_only)
        outside = self._vehicle.outside.forecasts()
        return InitialState(t, *body, units, lost, momenta, self._home, outside, self._settings.bandwidth)

    def _collect(self, t: float) -> None:
        found, law = self._job.poll(t), self._law
        if self._job.pending or self._window is None:
            return
        slew, self._window, self._due_s = self._window.slew, None, -math.inf
        if slew and self._queue:
            self._queue.settle(t, slew.asked.at_s, found.slew if found else None)
        if law and found and found.path:  # it is for the reference as that now is
            self._revision = self._guidance.revision + law.revision
            self._adopt(t, found, law)
        elif law and not slew and law.plan is None:
            law.give_up(t, "the worker gave none", self._report)
        if law and not slew and not (found and law.plan):
            self._path_due_s = t + RETRY_S

    def _adopt(self, t: float, found: Plan, law: PlannedLaw) -> None:
        law.follow(t, found, self._report)
        if law.cause and law.plan and self._throttle.count((law.cause, self._guidance.leg.start_s)):
            self._report(Event(t, "replanned", law.cause))
        self._stale, law.cause = False, ""
        if found.path is None or found.trouble_s == math.inf:
            return
        if (queue := self._queue) and queue.active and found.slew is None:
            # Three units cannot rejoin a path that they have left, so the slew itself must change.
            astray = bool(queue.lost and found.path.error.max() > planner.OUTSIDE)
            retried = queue.retry(t, found.trouble_s, astray, self._coast_s)
            if retried or (queue.open and queue.open[0].slew.at_s <= found.trouble_s):  # its limits will be found
                return
        if law.plan and self._throttle.count(self._guidance.spans(max(found.trouble_s, t))[-1][0]):
            self._report(Event(t, "plan_imperfect", found.trouble))
