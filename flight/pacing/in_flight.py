"""Paces slews again in flight, when a unit is lost or the stored momentum is not what was foreseen."""

import math
from collections import Counter, deque
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from gyrostat.flight.actuators import CmgSet
from gyrostat.flight.frames import Frames
from gyrostat.flight.guidance.motion import Slew, State, state_at
from gyrostat.flight.guidance.timeline import Guidance
from gyrostat.flight.guidance.tracking import seen_from, turn_left
from gyrostat.flight.pacing.course import Outset
from gyrostat.flight.pacing.pacer import Paced, Pacer
from gyrostat.flight.pacing.wording import limits_of
from gyrostat.flight.steering.planning.kernels import Task, interpolate
from gyrostat.flight.steering.planning.rehearsal import Route
from gyrostat.hal.ports import Event, Reporter
from gyrostat.native import Array, rotation, view

STEERING_WORK = 100_000  # steps that the steering law needs to take up a route
LONGEST_WORK = 500  # between pauses
DRIFT = 0.01  # of the momentum envelope, and of a slew's angle: less is left to the margin
NOTEWORTHY = 1.02  # times its foreseen duration, from which a slew's slowing is reported
# Three CMGs have left their route once a gimbal is this many rad from it, and the body this many rotors behind.
ASTRAY, BEHIND = 0.4, 0.1
# A loss can leave the other units at the edge of their envelope, where feedback is weak. So the coast sheds this share
# of its rate, with at most this share of one unit's torque.
EASED, EASING_TORQUE = 0.12, 0.3
MOST_RETRIES = 3  # of one slew


class Repacer:
    """A `Reviewer`. Each tick does a counted share of the work, so no result depends on the machine's speed.

    `listed` has the scenario's limits for each slew number, and `foreseen` what was found for them before the flight.
    Unless `always`, slews are paced only once a unit is lost.
    """

    def __init__(
        self,
        guidance: Guidance,
        frames: Frames,
        pacer: Pacer,
        listed: Mapping[int, Slew],
        foreseen: Mapping[int, Paced],
        work_per_s: float,
        report: Reporter,
        always: bool,
    ) -> None:
        self._guidance, self._frames, self._report = guidance, frames, report
        self._allowance = work_per_s * pacer.tick_s
        self._pacer = replace(pacer, work=int(min(max(self._allowance, 1), LONGEST_WORK)))
        self._listed, self.foreseen, self._always = listed, foreseen, always
        self._latency_s = pacer.trial.usual_work / work_per_s + pacer.tick_s
        self._steering_s = STEERING_WORK / work_per_s if pacer.trial.gives_route else 0.0
        self._lost: set[int] = set()
        self._retries: Counter[int] = Counter()
        self.take_up(0.0, (), None)

    def take_up(self, t: float, slews: Sequence[Slew], overdue: Slew | None) -> None:
        self._coming = deque(slews)  # not yet looked at
        self._pacing: Slew | None = None
        self._settled = overdue  # the last whose limits are final; it may not have begun
        self._moving: Route | None = None  # that slew's gimbal path
        self._task: Task[None] | None = None
        self._interrupting = overdue is not None and bool(self._always or self._lost)
        self._credit, self._t = 0.0, t
        if self._lost or (self._always and not self.foreseen):
            self._guidance.withdraw()

    def reschedule(self, t: float, slews: Sequence[Slew]) -> None:
        unfinished = [
            each for each in (self._pacing, self._settled, *self._coming) if each and each.began_s is not None
        ]
        rest = [each for each in unfinished[:1] if each.at_s > t and not (slews and slews[0].at_s <= each.at_s)]
        self._listed, self.foreseen, self._coming = {}, {}, deque([*rest, *slews])
        self._task = self._pacing = None
        if self._settled is not self._guidance.slew:
            self._settled, self._moving = self._guidance.slew, None
        for slew in () if self._always or self._lost else slews:
            self._guidance.put(slew)

    def lose_unit(self, t: float, unit: int) -> None:
        self._lost.add(unit)
        self._start_over(t)

    def review(self, t: float) -> float:
        self._t, watching = t, self._watching(t)
        if watching and self._has_strayed(t):
            self._retries[self._guidance.leg.number] += 1
            self._start_over(t)
        if self._interrupting:
            self._interrupting = False
            self._interrupt(t)
        if self._task is None and t >= self._due_s():
            self._pacing = self._coming.popleft()
            while self._lost and self._coming and self._coming[0].at_s <= t:
                self._pacing = self._coming.popleft()
            self._task, self._credit = self._repace(t, self._pacing), 0.0
        if self._task is None:
            return t if watching else self._due_s()
        self._credit = min(self._credit, 0.0) + self._allowance
        try:
            while self._credit > 0:
                self._credit -= next(self._task)
        except StopIteration:
            self._task = self._pacing = None
        return t

    def _start_over(self, t: float) -> None:
        """Nothing that has been paced holds any longer, the rest of the present slew included."""
        guidance = self._guidance
        if self._pacing is not None:
            self._coming.appendleft(self._pacing)
        elif self._settled is not None and self._settled is not guidance.slew and self._settled.at_s > self._t:
            self._coming.appendleft(self._settled)
        guidance.withdraw()
        self._task = self._pacing = self._moving = None
        self._settled = guidance.slew
        coasting = math.isinf(guidance.leg.arrive_s)
        self._interrupting = bool(guidance.leg.number) and t < guidance.leg.arrive_s and not coasting

    def _watching(self, t: float) -> bool:
        """Whether a slew is on its way, or about to be, whose route the gimbals cannot rejoin if they leave it."""
        if not (self._lost and self._pacer.detours):
            return False
        slew = self._guidance.slew
        waiting = self._settled is not None and self._settled is not slew and self._settled.route is not None
        return waiting or (slew is not None and slew.route is not None and t < self._guidance.end_s)

    def _has_strayed(self, t: float) -> bool:
        frames, pacer, slew = self._frames, self._pacer, self._guidance.slew
        if slew is None or slew.route is None or not t < self._guidance.leg.arrive_s < math.inf:
            return False
        behind = pacer.body.inertia @ (view(frames.estimate.w) - view(frames.reference.w))
        if math.hypot(*behind) < BEHIND * pacer.actuators.unit_momenta.min():
            return False
        planned = interpolate(np.array([t - slew.at_s]), slew.route.times, slew.route.angles)[0]
        astray = np.abs(view(frames.readings.gimbal.angle)[: len(planned)] - planned).max()
        return bool(astray > ASTRAY and self._retries[slew.number] < MOST_RETRIES)

    def _due_s(self) -> float:
        """Early enough to leave the rest for repositioning, and if there is time, once the last slew has ended."""
        if not self._coming or not (self._always or self._lost):
            return math.inf
        slew, trial = self._coming[0], self._pacer.trial
        if slew.began_s is not None:
            return -math.inf
        latest_s, begun_s = slew.at_s - self._latency_s, self._settled.at_s if self._settled else -math.inf
        if begun_s >= self._t:
            return begun_s + self._pacer.tick_s / 2
        return min(latest_s, max(latest_s - trial.rest_s * trial.gives_route, self._guidance.end_s))

    def _interrupt(self, t: float) -> None:
        """The body coasts, which asks least of the actuators, until the rest of the slew has been paced."""
        guidance, resume_s = self._guidance, t + self._latency_s
        slew, motion = guidance.slew, guidance.motion
        assert slew is not None
        state, fade_s = state_at(motion, t)._replace(accel=np.zeros(3)), self._pacer.tick_s
        if self._lost:  # the body's own rate is one that the other units can hold; the reference's may not be
            rate, accel, fade_s = self._body_motion()
            state = State(state.attitude, rate, accel)
        turn = None
        if slew.turn is not None:
            turn = turn_left(motion, t) - seen_from(slew.frame, t, state).rate * self._latency_s
        began_s = guidance.leg.start_s
        guidance.coast(t, state, fade_s, *self._easing(state.rate))
        if not self._coming or self._coming[0].at_s > resume_s:
            self._coming.appendleft(replace(slew, at_s=resume_s, turn=turn, notice_s=math.inf, began_s=began_s))

    def _easing(self, rate: Array) -> tuple[float, float]:
        """The share of `rate` that a coast sheds, and the time that it takes."""
        if not self._lost:
            return 0.0, 0.0
        impulse = EASING_TORQUE * self._pacer.actuators.unit_torque * self._latency_s
        return impulse / max(math.hypot(*self._pacer.body.inertia @ rate), impulse / EASED), self._latency_s

    def _measured(self, t: float) -> Outset:
        frames, actuators = self._frames, self._pacer.actuators
        in_body = self._pacer.body.inertia @ view(frames.estimate.w) + view(frames.demand.momentum)
        moving = self._moving if t < self._guidance.end_s else None
        total = rotation.rotate(view(frames.estimate.q), in_body)
        return Outset(t, self._guidance.motion, total, actuators.positions(frames.readings), moving)

    def _rotors(self) -> tuple[Array, Array]:
        """The measured momentum of each, and its axis."""
        actuators, readings = self._pacer.actuators, self._frames.readings
        momenta = actuators.rotor_inertias * view(readings.spin.speed)[: actuators.units]
        return momenta, actuators.spin_axes_at(actuators.positions(readings))

    def _crippled(self) -> Pacer:
        (momenta, axes), lost = self._rotors(), sorted(self._lost)
        return self._pacer.without(lost, momenta, momenta[lost] @ axes[lost])

    def _body_motion(self) -> tuple[Array, Array, float]:
        """The body's rate and acceleration, and how long the units need to stop accelerating it."""
        actuators, rate = self._pacer.actuators, view(self._frames.estimate.w).copy()
        fade_s = actuators.lag + self._pacer.tick_s
        if not isinstance(actuators, CmgSet):
            return rate, np.zeros(3), fade_s
        (momenta, axes), rates = self._rotors(), view(self._frames.readings.gimbal.rate)[: actuators.units]
        accel = -(momenta * rates) @ np.cross(actuators.axes, axes) @ np.linalg.inv(self._pacer.body.inertia)
        return rate, accel, min(2 * fade_s + float(np.abs(rates).max()) / actuators.max_accel, self._latency_s)

    def _drift(self, slew: Slew, outset: Outset) -> float:
        """How far the slew's start is from the foreseen one, as a share of the momentum envelope or of its angle."""
        if self._lost or slew.began_s is not None or slew.number not in self.foreseen:
            return math.inf
        if not self._frames.estimate.valid:
            return 0.0
        foreseen, body = self.foreseen[slew.number].course, self._pacer.body
        start = state_at(outset.reference, slew.at_s)
        within = seen_from(slew.frame, slew.at_s, start)
        # Each is taken in its own body axes, since a bed's heading is only set at arming.
        total = rotation.unrotate(start.attitude, body.total_after(outset.total, outset.reference, outset.t, slew.at_s))
        expected = rotation.unrotate(state_at(foreseen.before, foreseen.listed.at_s).attitude, foreseen.total)
        changes = np.array([total - expected, body.inertia @ (within.rate - foreseen.start.rate)])
        moved = (
            0.0 if slew.turn is not None else float(rotation.angle_between(within.attitude, foreseen.start.attitude))
        )
        return max(float(self._pacer.envelopes.momentum.share(changes).max()), moved / max(foreseen.angle, DRIFT))

    def _repace(self, t: float, slew: Slew) -> Task[None]:
        guidance, outset, foreseen = self._guidance, self._measured(t), self.foreseen.get(slew.number)
        drift, ready_s = self._drift(slew, outset), t + self._latency_s
        on_time = slew.at_s > ready_s - 2 * self._pacer.tick_s
        if math.isfinite(drift) and foreseen:
            # Its foreseen limits are still in the timeline. It is only delayed if the margin cannot take the change.
            crowded = bool(self._coming) and self._coming[0].at_s <= ready_s
            if drift < DRIFT or (not on_time and (crowded or drift < 1 - self._pacer.envelopes.share)):
                self._settle(slew, foreseen.path, slew.at_s - foreseen.slew.at_s)
                return
        slew = replace(slew, at_s=slew.at_s if on_time else ready_s, route=None, detour=None)
        if math.isfinite(drift) and not on_time:
            guidance.put(slew)
        listed = self._listed.get(slew.number, slew)
        slew = replace(slew, max_rate=listed.max_rate, max_accel=listed.max_accel, max_jerk=listed.max_jerk)
        paced = yield from (self._crippled() if self._lost else self._pacer).pace(slew, outset)
        if math.isfinite(drift):
            if guidance.leg.number == slew.number:  # too late
                self._settle(slew, None)
                return
            flown = paced.slew
        else:
            flown = replace(paced.slew, at_s=max(slew.at_s, self._t + self._steering_s))
        if math.isinf(paced.duration_s):
            mission = guidance.mission
            flown = replace(flown, max_rate=min(flown.max_rate, mission.max_rate))
            flown = replace(flown, max_accel=min(flown.max_accel, mission.max_accel))
        guidance.put(flown)
        self._settle(flown, paced.path, flown.at_s - slew.at_s)
        self._tell(paced, flown, foreseen.duration_s if foreseen else paced.course.duration_s(slew))

    def _settle(self, slew: Slew, path: Route | None, later_s: float = 0.0) -> None:
        self._settled, self._moving = slew, path and Route(later_s + path.times, path.angles)

    def _tell(self, paced: Paced, slew: Slew, foreseen_s: float) -> None:
        actuators = self._pacer.actuators
        units = " and ".join(str(unit + 1) for unit in sorted(self._lost))
        state = f"without {actuators.noun} {units}" if units else "from the state that the vehicle is in"
        if paced.trouble:
            message = f"{state}, slew {slew.number} cannot be flown cleanly at any speed: {paced.trouble}"
        elif paced.duration_s > NOTEWORTHY * foreseen_s or (self._lost and slew.began_s is not None):
            arrive_s = slew.at_s + paced.duration_s
            message = f"{state}, slew {slew.number} arrives at {arrive_s:.1f} s; the limit is "
            message += limits_of(paced, actuators)[0]
            if slew.detour is not None:
                message += f"; it first leaves its axis for {slew.detour.duration_s:.1f} s, to turn the gimbals"
            if self._coming and self._coming[0].at_s < arrive_s:
                message += f"; the next slew cuts in at {self._coming[0].at_s:.1f} s"
        else:
            return
        self._report(Event(self._t, "slew_slowed", message))
