"""A slew whose limits are still to be chosen, and what any choice of them asks of the actuators."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gyrostat.flight.guidance.eigenaxis import EigenaxisMotion, way_of
from gyrostat.flight.guidance.motion import AT_REST, Motion, Samples, Slew, State
from gyrostat.flight.guidance.ramps import peak_from_rest, turn_time
from gyrostat.flight.guidance.targets import compose
from gyrostat.flight.guidance.tracking import departure
from gyrostat.flight.planning.forecast import Body, Forecast
from gyrostat.native import Array, rotation

_DEMAND_SAMPLES = 32  # along a slew, besides its corners
_BESIDE = 1e-9  # of a slew's time: how far either side of a corner it is sampled
_MOST_SAMPLES = 1500  # of a forecast; the long phases of a longer slew are sampled sparsely
SETTLING_SAMPLES = 12  # after a slew, in which the gimbals come to rest


class Demand(NamedTuple):
    """The actuators' momentum h and torque ḣ at each time, with the parts that a slew's limits scale."""

    times: Array
    rates: Array  # the limit that gives each row its rate
    accels: Array  # and its acceleration
    momentum: Array
    torque: Array
    turning: Array  # of the momentum: −Jω
    gyroscopic: Array  # of the torque: −ω × H
    accelerating: Array  # of the torque: −Jω̇


@dataclass(eq=False)
class Manoeuvre:
    asked: Slew  # with the limits that are not to be exceeded
    before: Motion | State
    total: Array  # the vehicle's momentum as it starts, in inertial axes
    body: Body
    make: Callable[[Slew, State], EigenaxisMotion]
    rise_s: float  # the least time in which the acceleration rises

    def __post_init__(self) -> None:
        departing, self.start = departure(self.asked, self.before)
        self._turn, way = departing.turn, way_of(departing, self.start)
        self.angle, self.speed = math.hypot(*way), math.hypot(*self.start.rate)
        # With no angle to turn, there is at most a rate to stop.
        self.axis = rotation.unit(
            way if self.angle > AT_REST else self.start.rate if self.speed > AT_REST else (1, 0, 0)
        )

    def slew(self, rate: float, accel: float) -> Slew:
        """With these limits, where they are lower than those asked for."""
        rate, accel = min(rate, self.asked.max_rate), min(accel, self.asked.max_accel)
        return replace(self.asked, max_rate=rate, max_accel=accel, max_jerk=self._jerk(accel))

    def _jerk(self, accel: float) -> float:
        return min(self.asked.max_jerk, accel / self.rise_s if self.rise_s else math.inf)

    def motion(self, slew: Slew) -> EigenaxisMotion:
        """Relative to the slew's frame."""
        return self.make(replace(slew, turn=self._turn), self.start)

    def duration_s(self, slew: Slew) -> float:
        return float(self.motion(slew).end_s - slew.at_s)

    def peak_rate(self, accel: float) -> float:
        """Roughly, with no rate limit."""
        return max(peak_from_rest(self.angle + self.speed**2 / (2 * accel), accel, self._jerk(accel)), AT_REST)

    def rough_time(self, rate: float, accel: float) -> float:
        """Exact for one turn from rest."""
        return max(turn_time(self.angle, rate, accel, self._jerk(accel)) + self.speed / accel, AT_REST)

    def _sample(self, motion: EigenaxisMotion, times: Array) -> tuple[Samples, Samples]:
        """In the slew's frame, and in the inertial one."""
        frame, within = self.asked.frame, motion.sample(times)
        return within, within if frame is None else compose(frame.sample(times), within)

    def demand(self, slew: Slew) -> Demand:
        motion, inertia = self.motion(slew), self.body.inertia
        beside, corners = _BESIDE * (motion.end_s - slew.at_s), np.array(motion.corners)
        evenly = np.linspace(slew.at_s, motion.end_s, _DEMAND_SAMPLES)
        times = np.sort(np.concatenate([evenly, corners - beside, corners + beside])).clip(slew.at_s)
        within, (attitude, rate, accel) = self._sample(motion, times)
        total = rotation.unrotate(attitude, self.body.totals(self.total, times, attitude))
        torque = self.body.torques(times, attitude) - accel @ inertia - rotation.cross(rate, total)
        parts = -within.rate @ inertia, -rotation.cross(within.rate, total), -within.accel @ inertia
        sizes = np.linalg.norm([within.rate, within.accel], axis=2)
        if slew.via:  # a row may have only a share of the limits
            sizes[:] = sizes.max(axis=1, keepdims=True)
        return Demand(times, sizes[0], sizes[1], total - rate @ inertia, torque, *parts)

    def forecast(self, slew: Slew, interval_s: float, until_s: float, heavier: float) -> tuple[Forecast, float]:
        """Through the slew, with `heavier` times the inertia, and then on its target. Also gives its duration.

        The whole slew counts, even if the next cuts in at `until_s`: else a slew could pass by never getting going.
        """
        motion = self.motion(slew)
        count = math.ceil((motion.end_s - slew.at_s) / interval_s) + SETTLING_SAMPLES
        steps = np.arange(float(min(count, _MOST_SAMPLES)))
        if count > _MOST_SAMPLES:
            edges = np.unique(np.ceil((np.array([slew.at_s, *motion.corners]) - slew.at_s) / interval_s))
            steps = np.unique(np.linspace(edges, np.append(edges[1:], count), _MOST_SAMPLES // len(edges)).round())
        held = np.arange(1.0, min((until_s - slew.at_s) / interval_s - steps[-1] + 1, _MOST_SAMPLES))
        times = slew.at_s + interval_s * np.append(steps, steps[-1] + held)
        within, reference = self._sample(motion, times)
        # The rate that the slew begins with is known, so the margin on it is only brought in as it fades.
        fading = np.clip(1 - (times - slew.at_s) / (self.speed / slew.max_accel + interval_s), 0.0, None)
        margin = (heavier - 1) * (within.rate - np.outer(fading, self.start.rate)) @ self.body.inertia
        totals = self.body.totals(self.total, times, reference.attitude)
        forecast = self.body.forecast(times, reference, totals, np.arange(len(times)) < len(steps))
        return forecast._replace(momentum=forecast.momentum - margin), motion.end_s - slew.at_s
