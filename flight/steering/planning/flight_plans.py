"""Makes the plans that the loop flies, from what guidance knows and the vehicle's present state."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gyrostat.flight.frames import Frames
from gyrostat.flight.guidance.timeline import Guidance
from gyrostat.flight.steering.planning.forecast import forecast_from, momentum_ahead, sample_interval
from gyrostat.flight.steering.planning.kernels import ARRAY_WORK, Attempt, Gimbals, Task, interpolate, refine
from gyrostat.flight.steering.planning.strategy import CLEAN, attempt
from gyrostat.native import Array, rotation, view

OUTSIDE = 0.1  # rotors beyond the envelope, at which a plan is given up
MAX_SAMPLES = 3000
AFTER_SLEW_S = 1.0
SPLICE_S = 1.0  # an extension leaves this much of the old plan as it is, to be flown meanwhile
QUIET = 0.01  # rotors
WARM_WEIGHT = 1e4
ENVELOPE_WORK = 4  # steps a knot


@dataclass(frozen=True)
class Plan:
    times: Array
    angles: Array  # of every unit
    error: Array  # of momentum, in rotors
    outside_s: float  # when the momentum first leaves the envelope; infinite if never

    @property
    def shortfall(self) -> float:
        return float(self.error.max())

    @cached_property
    def trouble_s(self) -> float:
        """When the error is first more than clean; infinite if never."""
        return float(self.times[self.error > CLEAN].min(initial=math.inf))

    @property
    def clean(self) -> bool:
        return self.trouble_s == math.inf

    @cached_property
    def usable_until_s(self) -> float:
        """An imperfect plan still beats steering blind, for as long as the cluster can hold the momentum at all."""
        return min(self.outside_s, float(self.times[-1]))

    def lag_after(self, t: float) -> float:
        """The integral of the error from `t` on, to which the pointing error is proportional."""
        return float(self.error[1:] @ np.diff(np.maximum(self.times, t)))

    def angles_at(self, t: float) -> Array:
        angles: Array = interpolate(np.array([t]), self.times, self.angles)[0]
        return angles


@dataclass(frozen=True)
class PlanSettings:
    inertia: Array
    horizon_s: float
    recovery_rad_s: float  # how quickly the control law removes an error
    latency_s: float  # that a plan is expected to take
    work: int  # steps at a time


class PlanMaker:
    def __init__(self, gimbals: Gimbals, frames: Frames, guidance: Guidance, settings: PlanSettings) -> None:
        self.gimbals, self._frames, self._guidance, self._settings = gimbals, frames, guidance, settings
        self._angles = view(frames.readings.gimbal.angle)[: len(gimbals.spin)]
        self._interval_s = sample_interval(gimbals.max_rate)
        self.reach_s = min(settings.horizon_s, MAX_SAMPLES * self._interval_s)  # the least that a new plan covers

    def fresh(self, t: float, effort: Attempt) -> Task[Plan]:
        """From the present angles. If nothing is asked of them while it is being made, they are held meanwhile."""
        start, times = self._angles.copy(), self._times(t, self._horizon_end(t))
        momentum = yield from self._momentum(times, start)
        waited = min(math.ceil(self._settings.latency_s / self._interval_s), len(times) - 2)
        first = waited if np.abs(momentum[waited] - momentum[0]).max() < QUIET * self.gimbals.scale else 0
        return (yield from self._solve(start, times[first:], momentum[first:], effort))

    def corrected(self, t: float, old: Plan) -> Task[Plan]:
        """The old plan's route, moved onto the present angles and momentum."""
        start, times = self._angles.copy(), self._times(t, old.times[-1])
        momentum = yield from self._momentum(times, start)
        return (yield from self._solve(start, times, momentum, old))

    def extended(self, t: float, old: Plan, effort: Attempt) -> Task[Plan]:
        """The old plan for a moment longer, then a new one that sees further."""
        splice_s = min(t + max(SPLICE_S, 2 * self._settings.latency_s), float(old.times[-1]))
        start, times = old.angles_at(splice_s), self._times(splice_s, self._horizon_end(splice_s))
        momentum = yield from self._momentum(times, start)
        new = yield from self._solve(start, times, momentum, effort)
        yield ARRAY_WORK
        kept = slice(max(int(np.searchsorted(old.times, t)) - 1, 0), int(np.searchsorted(old.times, splice_s)))
        times, angles = np.concatenate([old.times[kept], new.times]), np.vstack([old.angles[kept], new.angles])
        return Plan(times, angles, np.concatenate([old.error[kept], new.error]), new.outside_s)

    def _horizon_end(self, t: float) -> float:
        horizon_s = t + self._settings.horizon_s
        last_s = self._guidance.spans(horizon_s)[-1][1] + AFTER_SLEW_S
        return max(horizon_s, last_s) if math.isfinite(last_s) else horizon_s

    def _times(self, first_s: float, last_s: float) -> Array:
        count = min(max(math.ceil((last_s - first_s) / self._interval_s), 2), MAX_SAMPLES)
        return first_s + self._interval_s * np.arange(count + 1)

    def _momentum(self, times: Array, start: Array) -> Task[Array]:
        """It begins at what `start` gives, and joins the reference's as a critically damped control law would."""
        estimate, inertia = self._frames.estimate, self._settings.inertia
        total = inertia @ view(estimate.w) + self.gimbals.momentum(self._angles)
        turning = not self._frames.reference.rate_only
        attitude, wanted = view(estimate.q).copy(), view(self._frames.reference.q).copy()
        yield ARRAY_WORK
        total = rotation.rotate(attitude, total) if turning else total
        astray = rotation.rotation_between(wanted, attitude) if turning else np.zeros(3)
        yield ARRAY_WORK
        momentum = yield from momentum_ahead(self._guidance.preview, inertia, total, times, turning)
        pace, offset = self._settings.recovery_rad_s, self.gimbals.momentum(start) - momentum[0]
        elapsed = pace * (times - times[0])[:, None]
        joined: Array = momentum + (offset - elapsed * (offset - pace * inertia @ astray)) * np.exp(-elapsed)
        yield ARRAY_WORK
        return joined

    def _solve(self, start: Array, times: Array, momentum: Array, route: Attempt | Plan) -> Task[Plan]:
        gimbals, work = self.gimbals, self._settings.work
        forecast = forecast_from(gimbals, start, times, momentum)
        yield ARRAY_WORK + len(times) // 2
        outside = gimbals.beyond_envelope(forecast.course.target * gimbals.scale) > OUTSIDE * gimbals.scale
        yield ENVELOPE_WORK * len(forecast.times)
        if isinstance(route, Plan):
            guess = interpolate(forecast.times, route.times, route.angles[:, gimbals.free])
            path = yield from refine(gimbals, forecast.course, guess, WARM_WEIGHT, work)
        else:
            path = yield from attempt(gimbals, forecast.course, route, work)
        angles = np.tile(start, (len(forecast.times), 1))
        angles[:, gimbals.free] = path.angles
        return Plan(forecast.times, angles, path.error, float(forecast.times[outside].min(initial=math.inf)))
