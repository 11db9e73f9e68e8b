"""Pointing on thrusters: the body coasts inside a dead band, and a pulse turns it back at the edge.

Each axis has a phase plane of its error e and rate error v. A thruster fires when v passes the switching curve: the
fastest that the axis may near the edge and still stop short of it. The pulse aims for the rate that makes the longest
coast. A large acceleration of the reference, or from an outside torque, is fed forward instead.
"""

import math
from collections import deque

import numpy as np

from gyrostat.flight.actuators.allocator import Allocator
from gyrostat.flight.actuators.thruster_drive import ThrusterDrive
from gyrostat.flight.floats import ZERO, Floats, added, between, cross, dot, scaled, short_way, times, unrotate
from gyrostat.flight.vehicle import Vehicle
from gyrostat.hal.ports import NS_PER_S
from gyrostat.native import Array

_USED_BAND = 0.9  # the rest is for noise and for the last pulse's errors
_BRAKING = 0.5  # of the thrusters' acceleration
_ARC = 0.7  # of the way across the band, that a coast against a steady torque aims to go
# Rates, in steps: a step is what the least pulse does.
_DRIFT, _FASTEST_BOUNCE, _SIDE_EFFECT = 0.1, 3.0, 0.25
_LEAST_STEP = 0.1  # of the band times ωₙ, for thrusters that have no least pulse
_FED_FORWARD = 10  # times the acceleration that is felt within the band: a smaller one is left to the band
_THRUST_ERROR = 0.1  # 1σ of a pulse's effect
_NOISE_SIGMAS = 3
_STEADY_CROSSINGS = 1e4  # an outside torque changes little while the body crosses the band this often
_STEP_SIGMAS = 6  # a larger surprise means that it has stepped
_RINGING = 0.3  # steps: what a pulse leaves in the rate of a flexible vehicle, which is averaged like noise
_RESOLUTION = 1e-3  # steps: the least noise that is assumed
_LONGEST_DELAY_TICKS = 1000


class RateFilter:
    """A Kalman filter for the body rate and a slowly changing outside acceleration. All axes share its gains.

    It knows the pulses, so it can average the gyro's noise and look past its delay.
    """

    def __init__(self, tick_s: float, noise: float, accel_sigma: float, steady_s: float) -> None:
        """The acceleration is about `accel_sigma`, and wanders by as much in `steady_s`."""
        self._tick_s, self._noise, self._unknown = tick_s, noise**2, accel_sigma**2
        self._wander = self._unknown * tick_s / steady_s
        self._changes: deque[Floats] = deque(maxlen=_LONGEST_DELAY_TICKS)
        self.rate: Floats = ZERO
        self.accel: Floats = ZERO
        self._covariance = (math.inf, 0.0, 0.0)

    def reset(self) -> None:
        self._changes.clear()
        self.accel, self._covariance = ZERO, (math.inf, 0.0, self._unknown)

    @property
    def sigma(self) -> float:
        return math.sqrt(self._covariance[0])

    def predict(self, known: Floats, doubt: float) -> None:
        """`known` is this tick's change of rate from the known torques, and `doubt` its 1σ."""
        (rate, both, accel), dt = self._covariance, self._tick_s
        self._changes.appendleft(added(known, dt, self.accel))
        self.rate = added(self.rate, 1.0, self._changes[0])
        self._covariance = rate + dt * (2 * both + dt * accel) + doubt**2, both + dt * accel, accel + self._wander

    def correct(self, measured: Floats, age_s: float) -> None:
        ticks = age_s / self._tick_s
        for back in range(min(math.ceil(ticks), len(self._changes))):
            measured = added(measured, min(ticks - back, 1.0), self._changes[back])
        rate, both, accel = self._covariance
        if math.isinf(rate):
            self.rate, self._covariance = measured, (self._noise, 0.0, accel)
            return
        surprise = added(measured, -1.0, self.rate)
        if (squared := dot(surprise, surprise)) > _STEP_SIGMAS**2 * (rate + self._noise):
            rate, accel = rate + squared, accel + self._unknown
        total = rate + self._noise
        self.rate, self.accel = added(self.rate, rate / total, surprise), added(self.accel, both / total, surprise)
        self._covariance = rate * self._noise / total, both * self._noise / total, accel - both**2 / total


class DeadBandLaw:
    def __init__(
        self,
        vehicle: Vehicle,
        allocator: Allocator,
        drive: ThrusterDrive,
        tick_s: float,
        bandwidth: float,
        max_rate: float,
        gyro_noise: float,
        flexible: bool,
    ) -> None:
        self._frames, self._allocator, self._drive, self._tick_s = vehicle.frames, allocator, drive, tick_s
        self._thrusters = thrusters = drive.thrusters
        self._inertia, axes = vehicle.starting_inertia, thrusters.controlled_axes
        inverse = thrusters.inverse_inertia(self._inertia)
        self._rows, self._inverse, self._axes = self._inertia.tolist(), inverse.tolist(), axes.tolist()
        self._torque_for = self._inertia @ axes.T  # for each rad/s² about each controlled axis
        self._accels: Array = thrusters.torques @ inverse @ axes.T  # of each thruster, likewise
        self._band, self._bandwidth, self._max_rate = thrusters.dead_band, bandwidth, max_rate
        self._step = max(np.abs(self._accels).max() * thrusters.min_on_s, _LEAST_STEP * self._band * bandwidth)
        self._latency_s = 2 * tick_s + thrusters.lag + thrusters.min_on_s
        self._decay = math.exp(-tick_s / thrusters.lag) if thrusters.lag else 0.0
        crossing_s = self._band / self._step
        self._felt_accel = self._step / crossing_s  # one that turns the body back within the band
        noise = max(gyro_noise, (_RINGING if flexible else _RESOLUTION) * self._step)
        self._filter = RateFilter(tick_s, noise, self._felt_accel, _STEADY_CROSSINGS * crossing_s)
        self._layouts: dict[frozenset[int], tuple[list[float], Array]] = {}
        self.reset()

    def reset(self) -> None:
        self._filter.reset()
        self._stamp_ns: int | None = None
        self._error: Floats = ZERO
        self._lagging: Floats = ZERO  # the change of rate that is still to come from the thrusters' lag
        if (lost := frozenset(self._drive.lost)) not in self._layouts:
            self._layouts[lost] = self._layout(lost)
        self._braking, self._balancing = self._layouts[lost]

    def _layout(self, lost: frozenset[int]) -> tuple[list[float], Array]:
        """The deceleration about each axis; and for each thruster, on-times that cancel one second of it."""
        thrusters, braking = self._thrusters, []
        for torque in self._torque_for.T:
            size = math.hypot(*torque)
            braking.append(_BRAKING * min(thrusters.torque_reach(way * torque / size, lost) for way in (1, -1)) / size)
        opposed = (thrusters.least_duties(-torque, lost) for torque in thrusters.torques)
        return braking, np.array([np.zeros(thrusters.units) if each is None else each for each in opposed])

    def step(self, t: float) -> None:
        frames, drive, tick_s = self._frames, self._drive, self._tick_s
        gyro, reference = frames.readings.gyro, frames.reference
        if gyro.valid and gyro.stamp_ns != self._stamp_ns:
            self._stamp_ns = gyro.stamp_ns
            self._filter.correct(frames.rate(), t - gyro.stamp_ns / NS_PER_S)
        elif frames.demand.derived_rate:
            self._filter.correct(frames.rate(), 0.0)
        rate = self._filter.rate
        momentum = added(times(self._rows, rate), 1.0, frames.demand.momentum)
        known = times(self._inverse, added(cross(momentum, rate), 1.0, frames.demand.outside_torque))
        if not self._allocator.is_given(drive):
            informed = (gyro.valid or frames.demand.derived_rate) and (frames.estimate.valid or reference.rate_only)
            torque = drive.fire(self._on_times(rate, added(known, 1.0, self._filter.accel)) if informed else None)
            self._allocator.note_given(drive, torque)
        frames.demand.hdot = scaled(-1.0, drive.torque)
        coming = added(self._lagging, tick_s, times(self._inverse, drive.torque))
        self._lagging = scaled(self._decay, coming)
        pulses = added(coming, -1.0, self._lagging)
        self._filter.predict(added(pulses, tick_s, known), _THRUST_ERROR * math.hypot(*pulses))

    def _on_times(self, rate: Floats, accel: Floats) -> Array | None:
        """`accel` is what the body would do if nothing fired."""
        frames, drive, tick_s = self._frames, self._drive, self._tick_s
        reference = frames.reference
        turn = (1.0, 0.0, 0.0, 0.0) if reference.rate_only else between(reference.q, frames.estimate.q)
        ahead = added(added(rate, 1.0, self._lagging), 1.0, times(self._inverse, drive.committed))
        planned = added(unrotate(turn, reference.a), -1.0, accel)
        fed_forward = math.hypot(*planned) > _FED_FORWARD * self._felt_accel
        accel = ZERO if fed_forward else scaled(-1.0, planned)
        rate_error = added(added(ahead, tick_s, accel), -1.0, unrotate(turn, reference.w))
        if reference.rate_only:  # it holds whatever attitude it has drifted to
            self._error = [min(max(each, -self._band), self._band) for each in added(self._error, tick_s, rate_error)]
        else:
            self._error = short_way(turn)
        errors, rates, accels = (times(self._axes, each) for each in (self._error, rate_error, accel))
        outside = [
            not -self._fastest(self._band + error, braking) <= rate <= self._fastest(self._band - error, braking)
            for error, rate, braking in zip(errors, rates, self._braking, strict=True)
        ]
        if not (any(outside) or fed_forward):
            return None
        change = np.array(list(map(self._aim, errors, accels, self._braking))) - rates
        if fed_forward:
            return drive.owe(self._within_a_tick(tick_s * np.array(times(self._axes, planned)) + change * outside))
        return self._pulses(change, np.array(outside))

    def _fastest(self, room: float, braking: float) -> float:
        """The switching curve: the greatest rate toward an edge that is this far away. Past the edge it is negative."""
        if room < 0:
            return -min(math.sqrt(braking * -room), self._bandwidth * -room / 4, self._max_rate / 2)
        room = max(room - (1 - _USED_BAND) * self._band, 0.0)
        return min(math.sqrt(2 * braking * room), room / self._latency_s)

    def _aim(self, error: float, accel: float, braking: float) -> float:
        """The rate from which this axis will coast longest."""
        edge, inward = _USED_BAND * self._band, -math.copysign(1.0, error)
        drift = max(_DRIFT * self._step, _NOISE_SIGMAS * self._filter.sigma) * min(abs(error) / edge, 1.0)
        across = max(edge + math.copysign(1.0, accel) * error, 0.0)
        bounce = -math.copysign(min(math.sqrt(2 * abs(accel) * _ARC * across), _FASTEST_BOUNCE * self._step), accel)
        aim = bounce if abs(bounce) > drift else inward * drift
        if (room := self._band - abs(error)) < 0:
            return inward * max(inward * aim, -2 * self._fastest(room, braking))
        most = self._fastest(self._band - math.copysign(1.0, aim) * error, braking) / 2
        return math.copysign(min(abs(aim), most), aim)

    def _within_a_tick(self, change: Array) -> Array:
        """The on-times that give as much of this change of rate as one tick can."""
        return self._thrusters.duties(self._torque_for @ change / self._tick_s, self._drive.lost) * self._tick_s

    def _pulses(self, change: Array, outside: Array) -> Array:
        """Pulses that are too short are lengthened, for the axes that are `outside` their curves.

        Where a thruster turns several axes, that would overshoot, or set the others off, and their pulses this one.
        Then every axis is aimed at once, and the extra on-time is cancelled by opposite thrusters.
        """
        least_s, needed = self._thrusters.min_on_s, self._within_a_tick(change * outside)
        longest = needed >= min(least_s, float(needed.max())) / 2
        rounded: Array = np.maximum(needed, least_s) * longest * (needed > 0)
        effect = rounded @ self._accels
        miss, steps = np.abs(effect - change * outside), np.abs(self._accels).max(axis=0) * least_s
        if np.all((miss <= steps * np.where(outside, 1.0, _SIDE_EFFECT)) & (effect * change * outside >= 0)):
            return rounded
        on_times = self._within_a_tick(change)
        for _ in range(self._thrusters.units):
            short = np.where(on_times > 0, least_s - on_times, 0.0)
            if short.max() <= 1e-9 * least_s:
                break
            unit = int(short.argmax())
            on_times = on_times + short[unit] * (self._balancing[unit] + np.eye(len(short))[unit])
        return np.where(on_times > 0, np.maximum(on_times, least_s), 0.0)
