"""The slews whose limits may still change in flight, on their way into guidance's timeline."""

import math
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gyrostat.flight.actuators import CmgSet
from gyrostat.flight.frames import Frames
from gyrostat.flight.guidance.motion import Slew, State, state_at
from gyrostat.flight.guidance.timeline import Guidance
from gyrostat.flight.guidance.tracking import seen_from, turn_left
from gyrostat.flight.planning.forecast import UnitPath
from gyrostat.flight.planning.model import Model
from gyrostat.flight.planning.slew_limits import SlewPlan
from gyrostat.flight.planning.wording import limits_of
from gyrostat.hal.ports import Event, Reporter
from gyrostat.native import Array, view

NOTEWORTHY = 1.02  # times its foreseen duration, from which a slew's slowing is reported
# A loss can leave the other units at the edge of their envelope, where feedback is weak. So the coast sheds this share
# of its rate, with at most this share of one unit's torque.
EASED, EASING_TORQUE = 0.12, 0.3
MOST_RETRIES = 3  # of one slew
MOST_PATIENCE = 8


class Open(NamedTuple):
    slew: Slew
    placed: bool  # it is in the timeline, with limits that were found earlier; else it waits for its plan


def as_asked(slew: Slew) -> Slew:
    asked = slew.plan.asked if slew.plan else slew
    limits = asked.max_rate, asked.max_accel, asked.max_jerk
    return replace(slew, max_rate=limits[0], max_accel=limits[1], max_jerk=limits[2], detour=None, plan=None)


class SlewQueue:
    """Unless `always`, limits are only found once a unit is lost."""

    def __init__(self, guidance: Guidance, frames: Frames, model: Model, always: bool, report: Reporter) -> None:
        self._guidance, self._frames, self._model, self.always, self._report = guidance, frames, model, always, report
        self.lost: tuple[int, ...] = ()
        self.open: deque[Open] = deque()
        self.settled: list[Slew] = []  # those whose limits are final, from the present one on
        self.patience = 1  # times the usual wait, for the first open slew
        self._retries: Counter[int] = Counter()

    @property
    def active(self) -> bool:
        return self.always or bool(self.lost)

    def restart(self, slews: Sequence[Slew], keep_rest: bool = False) -> bool:
        """Takes these as the slews to come, and says whether they must wait for their plans.

        `keep_rest` is for the rest of a slew that has been interrupted.
        """
        waiting = bool(self.lost) or (self.always and not all(slew.plan for slew in slews[:1]))
        present = self._guidance.slew
        coming = (*(slew for slew in self.settled if slew is not present), *(each.slew for each in self.open))
        rest = [slew for slew in coming if slew.began_s == self._guidance.leg.start_s][: int(keep_rest)]
        self.open = deque([*(Open(slew, False) for slew in rest), *(Open(slew, not waiting) for slew in slews)])
        self.settled = [slew for slew in self.settled if slew is present]
        return waiting

    def start_over(self, t: float, coast_s: float) -> None:
        """Nothing that was planned holds any longer, the rest of the present slew included."""
        coming = [
            *(slew for slew in self.settled if slew.at_s > t),
            *(s for s, placed in self.open if s.at_s > t or not placed),
        ]
        self.open, self.settled = deque(Open(slew, False) for slew in coming), []
        self._guidance.withdraw()
        if self._guidance.leg.number and t < self._guidance.leg.arrive_s < math.inf:
            self.interrupt(t, coast_s)

    def retry(self, t: float, trouble_s: float, may_interrupt: bool, coast_s: float) -> bool:
        """Opens the slew that is flown at `trouble_s` again, if that can help."""
        slew = next((each for each in reversed(self.settled) if each.at_s <= trouble_s), None)
        if slew is None or not slew.plan or slew.plan.trouble or self._retries[slew.number] >= MOST_RETRIES:
            return False
        if slew.at_s > t + coast_s:
            first = self.settled.index(slew)
            self.open.extendleft(Open(each, True) for each in reversed(self.settled[first:]))
            del self.settled[first:]
        elif may_interrupt and slew is self._guidance.slew and t < self._guidance.end_s:
            self.start_over(t, coast_s)
        else:
            return False
        self._retries[slew.number] += 1
        return True

    def next_open(self, t: float, ready_s: float) -> Slew | None:
        """The first that a plan which is ready at `ready_s` can change. One that waits is put off until then."""
        while len(self.settled) > 1 and self.settled[1].at_s <= t:
            del self.settled[0]
        while self.active and self.open:
            slew, placed = self.open[0]
            if slew.at_s >= ready_s and slew.began_s is None:
                return slew
            if placed:
                self.settled.append(self.open.popleft().slew)
            elif len(self.open) > 1 and self.open[1].slew.at_s <= ready_s:
                self.open.popleft()
            else:
                return replace(slew, at_s=ready_s)
        return None

    def paths(self, until_s: float) -> list[UnitPath]:
        """Those that were found for the slews up to then."""
        slews = self.settled.copy()
        for slew, placed in self.open:
            if slew.at_s > until_s or not placed:
                break
            slews.append(slew)
        return [slew.plan.path.shifted(slew.at_s) for slew in slews if slew.plan and slew.plan.path]

    def settle(self, t: float, at_s: float, found: SlewPlan | None) -> None:
        """The first open slew gets the limits that were found for it, or with none, limits that suit any slew."""
        (old, placed), mission = self.open[0], self._guidance.mission
        late = found is None and mission.keep_out and not placed
        if late and old.began_s is None and self.patience < MOST_PATIENCE:  # it cannot start without a route
            self.patience *= 2
            return
        self.open.popleft()
        self.patience = 1
        if blocked := found.blocked if found else late and "no route was ready in time":
            self._report(Event(t, "slew_dropped", f"slew {old.number} is not flown: {blocked}"))
            self._guidance.drop(t, old)
            return
        if found and math.isfinite(found.duration_s):
            slew = replace(found.slew, frame=old.frame, turn=old.turn, plan=found)
        elif placed:
            slew = old
        else:
            rate, accel = min(old.max_rate, mission.max_rate), min(old.max_accel, mission.max_accel)
            slew = replace(old, at_s=max(at_s, t), max_rate=rate, max_accel=accel, detour=None)
        self.settled.append(slew)
        same = (slew.max_rate, slew.max_accel) == (old.max_rate, old.max_accel) and not (slew.detour or old.detour)
        if not (placed and same and slew.via == old.via):
            self._guidance.put(t, slew)
        if found:
            self._tell(t, found, old.plan.duration_s if old.plan else found.asked_s)

    def _tell(self, t: float, found: SlewPlan, foreseen_s: float) -> None:
        actuators, slew = self._model.actuators, found.slew
        units = " and ".join(str(unit + 1) for unit in self.lost)
        state = f"without {actuators.noun} {units}" if units else "from the state that the vehicle is in"
        if found.trouble:
            message = f"{state}, slew {slew.number} cannot be flown cleanly at any speed: {found.trouble}"
        elif found.duration_s > NOTEWORTHY * foreseen_s or (self.lost and slew.began_s is not None):
            arrive_s = slew.at_s + found.duration_s
            message = f"{state}, slew {slew.number} arrives at {arrive_s:.1f} s; the limit is "
            message += limits_of(found, actuators)[0]
            if slew.detour is not None:
                message += f"; it first leaves its axis for {slew.detour.duration_s:.1f} s, to turn the gimbals"
            if self.open and self.open[0].slew.at_s < arrive_s:
                message += f"; the next slew cuts in at {self.open[0].slew.at_s:.1f} s"
        else:
            return
        self._report(Event(t, "slew_slowed", message))

    def interrupt(self, t: float, coast_s: float) -> None:
        """The body coasts, which asks least of the actuators, until the rest of the present slew has been planned."""
        guidance, model = self._guidance, self._model
        slew, motion = guidance.slew, guidance.motion
        assert slew is not None
        state, fade_s, eased = state_at(motion, t)._replace(accel=np.zeros(3)), model.tick_s, 0.0
        if self.lost:  # the body's own rate is one that the other units can hold; the reference's may not be
            rate, accel, fade_s = self._body_motion()
            state, impulse = State(state.attitude, rate, accel), EASING_TORQUE * model.actuators.unit_torque * coast_s
            eased = impulse / max(math.hypot(*model.body.inertia @ rate), impulse / EASED)
        turn = None if slew.turn is None else turn_left(motion, t) - seen_from(slew.frame, t, state).rate * coast_s
        rest = replace(slew, at_s=t, turn=turn, via=None, notice_s=math.inf, began_s=guidance.leg.start_s)
        self.open.appendleft(Open(rest, False))
        guidance.coast(t, state, min(fade_s, coast_s), eased, coast_s * bool(eased))

    def _body_motion(self) -> tuple[Array, Array, float]:
        """The body's rate and acceleration, and how long the units need to stop accelerating it."""
        actuators, readings = self._model.actuators, self._frames.readings
        rate, fade_s = view(self._frames.estimate.w).copy(), actuators.lag + self._model.tick_s
        if not isinstance(actuators, CmgSet):
            return rate, np.zeros(3), fade_s
        momenta, rates = rotor_momenta(self._model, self._frames), view(readings.gimbal.rate)[: actuators.units]
        torque = (momenta * rates) @ np.cross(actuators.axes, actuators.spin_axes_at(actuators.positions(readings)))
        accel = np.linalg.solve(self._model.body.inertia, -torque).astype(float)
        return rate, accel, 2 * fade_s + float(np.abs(rates).max()) / actuators.max_accel


def rotor_momenta(model: Model, frames: Frames) -> Array:
    """As measured."""
    momenta: Array = model.actuators.rotor_inertias * view(frames.readings.spin.speed)[: model.actuators.units]
    return momenta
