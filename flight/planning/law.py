"""The `planned` steering law: it follows the latest plan, and steers reactively while there is none."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from gyrostat.flight.frames import Frames
from gyrostat.flight.planning.gimbals import Gimbals
from gyrostat.flight.planning.planner import Plan
from gyrostat.flight.planning.tracker import Tracker
from gyrostat.flight.steering.in_loop import LoopLaw
from gyrostat.hal.ports import MAX_UNITS, Event, Reporter

STRAY = 0.35  # rad from its planned angle, at which a gimbal calls for a new plan
LOST = 4.0  # times the departure that calls for a new plan: the old one is then no guide
RESUMED_S = 2.0  # a fallback is over once plans have been flown for this long


class PlannedLaw:
    """A `GimbalLaw`. `LookAhead` gives it its plans. `revision` grows whenever its drive makes them useless."""

    def __init__(self, gimbals: Gimbals, frames: Frames, fallback: LoopLaw, feedback_rad_s: float) -> None:
        assert gimbals.servo is not None
        self.gimbals, self.fallback, self._demand = gimbals, fallback, frames.demand
        self.momenta, self._locked, self.lost = gimbals.momenta, list(gimbals.locked), tuple[int, ...]()
        measured, demand = frames.readings.gimbal, frames.demand
        given = {"angles": measured.angle, "measured_rates": measured.rate, "hdot": demand.hdot}
        written = {"rates": frames.commands.unit, "delivered": demand.delivered, "planned": demand.planned}
        self.tracker = Tracker(gimbals.cluster, gimbals.servo, feedback_rad_s, **given, **written)
        self.revision, self.cause = 0, ""  # of the next plan, if that is news
        self._resumed_s: float | None = None  # after a fallback: since when plans have been followed again
        self._drop_plan()

    def steer(self, t: float) -> object:
        return self._steer(t)

    def reset(self) -> None:
        self._drop_plan()
        self.revision, self.cause = self.revision + 1, ""

    def set_units(self, momenta: Sequence[float] | None = None, locked: Sequence[bool] | None = None) -> None:
        self.fallback.set_units(momenta, locked)
        self.tracker.inverse.set_units(momenta, locked)
        self.momenta, self._locked = np.array(momenta or self.momenta), list(locked or self._locked)
        lost = tuple(unit for unit, momentum in enumerate(self.momenta) if self._locked[unit] or momentum <= 0)
        if lost != self.lost:
            self.reset()
            self.lost, self.cause = lost, "the working units have changed"

    def _drop_plan(self) -> None:
        self.plan: Plan | None = None
        self._steer: Callable[[float], object] = self.fallback.steer
        self.fallback.reset()
        self._demand.planned = [math.nan] * MAX_UNITS

    def follow(self, t: float, plan: Plan, report: Reporter) -> None:
        assert plan.path is not None
        if t >= plan.usable_until_s:
            self.give_up(t, plan.trouble, report)
            return
        self.tracker.follow(plan.path.times, plan.path.positions, taking_over=self.plan is None)
        self.plan, self._steer = plan, self.tracker.steer
        if self._resumed_s is not None:  # `plan_resumed` will say it
            self._resumed_s, self.cause = min(self._resumed_s, t), ""

    def give_up(self, t: float, reason: str, report: Reporter) -> None:
        if self.plan:
            self._drop_plan()
        if self._resumed_s is None:
            report(Event(t, "plan_fallback", f"no plan, so falling back to dde: {reason}"))
        self._resumed_s = math.inf

    def needs_plan(self, t: float, drift: float, report: Reporter) -> bool:
        """Whether it has none, or the cluster has left it: by `STRAY`, or by that `drift` of momentum, in rotors."""
        if self.plan is None:
            return True
        state = self.tracker.state
        # A stalled gimbal waits for fault detection: a new plan, or `dde`, would only count on it again.
        departure = 0.0 if state.stalled >= 0 else max(state.drift / (drift * self.gimbals.scale), state.stray / STRAY)
        if t >= self.plan.usable_until_s:
            self.give_up(t, self.plan.trouble, report)
        elif departure > LOST:
            self.give_up(t, "the cluster is far from its plan", report)
        elif self._resumed_s is not None and t >= self._resumed_s + RESUMED_S:
            report(Event(t, "plan_resumed", f"following a plan again since {self._resumed_s:.2f} s"))
            self._resumed_s = None
        return departure > 1 or self.plan is None
