"""Whether the units can follow a forecast, for each way of steering them. The envelopes only say that they might."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from gyrostat.flight.actuators import CmgSet, WheelSet
from gyrostat.flight.actuators.wheel_drive import WheelDrive, null_motion_s
from gyrostat.flight.frames import Frames
from gyrostat.flight.planning.forecast import Flags, Forecast, UnitPath
from gyrostat.flight.planning.gimbal_path import CLEAN, NEARLY_EXACT, Start, gimbal_path, keeps_clear, spaced
from gyrostat.flight.planning.gimbals import Gimbals, sample_interval
from gyrostat.flight.planning.kernels import Effort
from gyrostat.flight.steering.cluster import Cluster
from gyrostat.flight.steering.law import Steering
from gyrostat.flight.steering.scissored import APPROACH, WIDEST
from gyrostat.flight.vehicle import Vehicle
from gyrostat.native import Array, view

Limit = Literal["envelope", "travel", "rate", "acceleration", "singularity"]

HOLD_ERROR = 1.5 * NEARLY_EXACT  # more is a jump between branches, and not just the sag between a hold's sparse knots
CANDIDATE_EFFORTS = (
    Effort(32, 0.3, 0.9, 1e2, 1.5),
    Effort(48, 0.4, 1.3, 1e1, 2.0, True),
    Effort(128, 0.2, 1.0, 1e4, 2.0),
)
AT_LIMIT = 0.9  # share of a limit from which it counts as reached
AT_STOP = 0.05  # rad from an angle limit, likewise
NEARBY = 10  # knots either side of the worst, in which its cause is sought
AT_AN_END = 3  # knots from either end of a slew, within which trouble is put down to the step in torque there
LOST_AT_A_STOP = 0.02  # of the momentum that a slew needs; feedback cannot make up for it there
LEAST_SWING = 0.1  # rotors; that share of less is within a plan's own error

LEAST_SIGMA = 0.3  # the edge of the singularity-free region, for rotors of unit momentum
SIGMA_KEPT = 0.9  # of its starting value, for a cluster that starts outside that region

SAMPLES_TO_FILL = 50  # in the time that a wheel takes to reach its top speed from rest
WHEEL_SHORTFALL = 0.001  # of one wheel's momentum: the most by which the path may be missed
FAR_FROM_FULL = 0.7  # of the top speed: below it, the envelopes say it all
NULL_MOTION_TIMES = 3  # its time constants; more rest changes nothing


class Outcome(NamedTuple):
    path: UnitPath | None
    clean: bool  # through the slew
    limit: Limit | None = None  # why it is not; or for a clean one, the limit that it reaches, if any
    hold_flaw: float = 0.0  # 1 for nearing a singularity while tracking, and 1 for each `CLEAN` of momentum lost
    too_abrupt: bool = False  # it failed at a step in torque, which a lower rate would not soften


class PathFinder(ABC):
    most_candidates = 20  # in one search for a slew's limits
    least_gain = 0.0  # of a slew's time, that a candidate must be expected to bring
    usual_work = 600_000  # steps that such a search stays within
    usual_torque = 0.4  # of the envelope, which for CMGs needs the best gimbal angles throughout
    needs_margin = True  # false where the margin on the envelopes is enough

    @property
    @abstractmethod
    def interval_s(self) -> float:
        """Between the samples of a forecast."""

    @property
    def rest_s(self) -> float:
        """Before a slew, in which the units can prepare for it."""
        return 0.0

    @abstractmethod
    def momentum(self, start: Start) -> Array: ...

    @abstractmethod
    def find(self, start: Start, forecast: Forecast, guesses: Sequence[UnitPath], thorough: bool) -> Outcome: ...

    def without(self, lost: Sequence[int], gimbals: Gimbals | None) -> "PathFinder":
        return self


def _first_broken(path: UnitPath, judged: Flags, faults: dict[Limit, Flags]) -> Outcome:
    """`faults` say where each limit is broken on the way to each knot but the first."""
    limit = next((limit for limit, broken in faults.items() if (broken & judged[1:]).any()), None)
    return Outcome(path, limit is None, limit)


@dataclass(frozen=True, eq=False)
class _OnGimbals(PathFinder):
    gimbals: Gimbals

    @property
    def interval_s(self) -> float:
        return self.gimbals.interval_s

    def momentum(self, start: Start) -> Array:
        return self.gimbals.momentum(start.positions, start.rates)

    def without(self, lost: Sequence[int], gimbals: Gimbals | None) -> PathFinder:
        return replace(self, gimbals=gimbals or self.gimbals)


@dataclass(frozen=True, eq=False)
class PlannedPaths(_OnGimbals):
    """For the `planned` law, which follows the path that is found."""

    horizon_s: float
    steps_torque: bool  # gimbals that take time to speed up cannot follow that exactly, so a clean path will do

    most_candidates = 8  # with the path to fly and one to find the limit, that makes 10 paths
    least_gain = 0.003

    @property
    def rest_s(self) -> float:
        return self.horizon_s if len(self.gimbals.free) > 3 else 0.0

    def find(self, start: Start, forecast: Forecast, guesses: Sequence[UnitPath], thorough: bool) -> Outcome:
        gimbals, slewing = self.gimbals, forecast.momentum[forecast.slewing]
        if not len(gimbals.free) or gimbals.envelope.excess(slewing - gimbals.held_momentum(start.positions)).any():
            return Outcome(None, False, "envelope")
        stepping = self.steps_torque and math.isfinite(gimbals.max_accel)
        tolerance, efforts = CLEAN if stepping else NEARLY_EXACT, CANDIDATE_EFFORTS[: None if thorough else 1]
        in_holds = max(tolerance, HOLD_ERROR)
        path, forecast = gimbal_path(gimbals, start, forecast, efforts, guesses, in_holds if guesses else tolerance)
        angles, error = path.positions[:, gimbals.free], path.error * forecast.slewing
        worst, lost = int(error.argmax()), path.error[~forecast.slewing].max(initial=0.0)
        flaw = (lost > in_holds) * lost / CLEAN
        flaw += not keeps_clear(gimbals, angles, forecast.tracking)
        if error[worst] > tolerance:
            limit = self._limit_reached(path, slice(max(worst - NEARBY, 0), worst + NEARBY))
            if limit != "travel" and stepping and _at_an_end(forecast, worst):
                return Outcome(path, False, "acceleration", flaw, too_abrupt=True)
            singular = limit != "travel" and gimbals.lost_directions(angles[worst])
            return Outcome(path, False, "singularity" if singular or not limit else limit, flaw)
        if self._lacks_feedback(angles[: np.flatnonzero(forecast.slewing).max(initial=0) + 1]):
            return Outcome(path, False, "singularity", flaw)
        limit = self._limit_reached(path, slice(None))
        swing = max(np.linalg.norm(slewing - slewing[:1], axis=1).max(initial=0.0) / gimbals.scale, LEAST_SWING)
        return Outcome(path, limit != "travel" or error[worst] <= LOST_AT_A_STOP * swing, limit, flaw)

    def _lacks_feedback(self, angles: Array) -> bool:
        """Whether it loses two directions at once, or ends with one lost. A roof's quickest paths often do.

        Feedback cannot keep the gimbals on such a path. One that starts singular has no choice.
        """
        lost = self.gimbals.lost_directions(angles)
        return bool(len(self.gimbals.free) > 3 and not lost[0] and (lost.max() > 1 or lost[-1]))

    def _limit_reached(self, path: UnitPath, near: slice) -> Limit | None:
        gimbals = self.gimbals
        angles, intervals = path.positions[near, gimbals.free], np.diff(path.times[near])
        if np.abs(angles[:, None] - gimbals.travel).min() < AT_STOP:
            return "travel"
        rates = np.diff(angles, axis=0) / intervals[:, None]
        accels = np.diff(rates, axis=0) / np.minimum(intervals[1:], intervals[:-1])[:, None]
        commands = np.vstack([rates, rates[1:] + (gimbals.servo.lag_s if gimbals.servo else 0.0) * accels])
        # Whichever limit the gimbals spend longer at.
        at_rate = np.count_nonzero(np.abs(commands) > AT_LIMIT * gimbals.max_rate) / 2
        at_accel = np.count_nonzero(np.abs(accels) > (AT_LIMIT - 0.05) * gimbals.max_accel)
        return "acceleration" if at_accel > at_rate else "rate" if at_rate else None


def _at_an_end(forecast: Forecast, knot: int) -> bool:
    """Of the slew. The first and last steps in torque come with the body at rest, so the rate is not to blame."""
    changing = np.flatnonzero(forecast.slewing[1:] & np.diff(forecast.momentum, axis=0).any(axis=1))
    return bool(len(changing) and np.abs(changing[[0, -1]] + [0, 1] - knot).min() <= AT_AN_END)


@dataclass(frozen=True, eq=False)
class LeastRatePaths(_OnGimbals):
    """Steers by least gimbal rate, as every reactive law does away from a singularity."""

    def find(self, start: Start, forecast: Forecast, guesses: Sequence[UnitPath], thorough: bool) -> Outcome:
        gimbals, cluster = self.gimbals, self.gimbals.cluster
        law = Steering(Cluster(cluster.gimbal_axes, cluster.spin_axes, cluster.momenta), "sda")
        law.set_units(gimbals.momenta.tolist(), list(gimbals.locked))
        times, wanted, slewing, _ = forecast.rows(spaced(gimbals, forecast)[0])
        angles = np.tile(start.positions, (len(times), 1))
        for knot in range(1, len(times)):
            last = angles[knot - 1]
            angles[knot] = last + law.step(last, wanted[knot] - gimbals.momentum(last))
        free, intervals = angles[:, gimbals.free], np.diff(times)[:, None]
        sigma, rates = gimbals.singular_values(free)[:, 0], np.diff(free, axis=0) / intervals
        faults: dict[Limit, Flags] = {
            "singularity": sigma[1:] < min(LEAST_SIGMA, SIGMA_KEPT * sigma[slewing.argmax()]),
            "travel": ~gimbals.within_travel(free[1:]),
            "rate": np.abs(rates).max(axis=1) > gimbals.max_rate,
            "acceleration": _falls_behind(rates, intervals, gimbals.max_accel),
        }
        error = np.linalg.norm(gimbals.momentum(angles) - wanted, axis=1) / gimbals.scale
        return _first_broken(UnitPath(times, angles, error), slewing, faults)


def _falls_behind(rates: Array, intervals: Array, max_accel: float) -> Flags:
    """A step in torque is let through if the momentum that the gimbals lose in catching up is small."""
    excess, behind = np.zeros(rates.shape[1]), np.zeros(len(rates))
    for knot, change in enumerate(np.abs(np.diff(rates, axis=0, prepend=0.0)) - max_accel * intervals):
        excess = np.maximum(excess + change, 0.0)
        behind[knot] = excess.max() ** 2 / (2 * max_accel)
    return behind > CLEAN


@dataclass(frozen=True, eq=False)
class ScissoredPaths(PathFinder):
    """At gimbal angles (d, −d) the pair's momentum is 2h sin d, so there is only one path."""

    pair: CmgSet
    tick_s: float

    @property
    def interval_s(self) -> float:
        return sample_interval(self.pair.max_rate) / 2

    def momentum(self, start: Start) -> Array:
        return self.pair.unit_momenta @ self.pair.spin_axes_at(start.positions)

    def find(self, start: Start, forecast: Forecast, guesses: Sequence[UnitPath], thorough: bool) -> Outcome:
        pair, intervals = self.pair, np.diff(forecast.times)[:, None]
        sine = forecast.momentum @ pair.controlled_axes[0] / pair.unit_momenta.sum()
        angles = np.outer(np.arcsin(sine.clip(-1, 1)), [1.0, -1.0])
        rates = np.diff(angles, axis=0) / intervals
        reached = np.array([angles[1:], angles[1:] + APPROACH * (pair.lag + self.tick_s) * rates])  # it brakes early
        lowest, highest = (-math.inf, math.inf) if pair.angle_limits is None else pair.angle_limits.T
        changes = np.abs(np.diff(rates[:, 0], prepend=0.0))
        faults: dict[Limit, Flags] = {
            "envelope": (np.abs(reached) > WIDEST).any(axis=(0, 2)),
            "travel": np.maximum(lowest - reached, reached - highest).max(axis=(0, 2)) > 0,
            "rate": np.abs(rates[:, 0]) > pair.max_rate,
            "acceleration": changes > pair.max_accel * intervals[:, 0] + CLEAN / 4,
        }
        return _first_broken(UnitPath(forecast.times, angles, np.zeros(len(sine))), forecast.slewing, faults)


@dataclass(frozen=True, eq=False)
class WheelPaths(PathFinder):
    """Runs the wheels' own allocation. With a bias or stored momentum, one can fill before the envelope does."""

    wheels: WheelSet
    tick_s: float
    lost: Sequence[int] = ()

    usual_torque, usual_work, needs_margin = 2.0, 200_000, False

    @property
    def interval_s(self) -> float:
        return float(self.wheels.unit_momenta.min()) / self.wheels.max_torque / SAMPLES_TO_FILL

    @property
    def rest_s(self) -> float:
        return min(NULL_MOTION_TIMES * null_motion_s(self.tick_s), 4 * SAMPLES_TO_FILL * self.interval_s)

    def momentum(self, start: Start) -> Array:
        return (start.positions * self.wheels.rotor_inertias) @ self.wheels.spin_axes

    def without(self, lost: Sequence[int], gimbals: Gimbals | None) -> PathFinder:
        return replace(self, lost=lost)

    def find(self, start: Start, forecast: Forecast, guesses: Sequence[UnitPath], thorough: bool) -> Outcome:
        wheels = replace(self.wheels, tachometer=True)  # the speeds are written here
        frames, (times, momentum, slewing, _) = Frames(), forecast
        vehicle = Vehicle(frames, np.eye(3), wheels, np.zeros(3))
        drive = WheelDrive(wheels, frames, vehicle.core, self.tick_s)
        for unit in self.lost:
            drive.isolate(unit)
        core, inertias = drive.core, wheels.rotor_inertias
        inverse = view(core.pseudoinverse)[: 3 * wheels.units].reshape(-1, 3)
        levers = inertias[:, None] * wheels.spin_axes
        path = start.positions + (momentum - momentum[0]) @ inverse.T / inertias
        if np.abs(path - wheels.idle_speed).max() < FAR_FROM_FULL * (wheels.max_speed - wheels.idle_speed):
            return Outcome(UnitPath(times, path, np.zeros(len(times))), True)
        speeds, hdot = view(frames.readings.spin.speed)[: wheels.units], view(frames.demand.hdot)
        torques, speeds[:] = view(core.torque)[: wheels.units], start.positions
        for step, interval_s in enumerate(np.diff(times).tolist(), 1):
            hdot[:] = (momentum[step] - speeds @ levers) / interval_s
            # A long step would overshoot.
            core.null_motion_s = max(null_motion_s(self.tick_s), NULL_MOTION_TIMES * interval_s)
            drive.steer(0.0)
            lowest, highest = np.minimum(speeds, -core.usable_speed), np.maximum(speeds, core.usable_speed)
            path[step] = speeds[:] = (speeds + interval_s * torques / inertias).clip(lowest, highest)
        missed = (momentum - path @ levers) @ wheels.controlled_axes.T
        error = np.linalg.norm(missed, axis=1) / wheels.unit_momenta.min()
        return _first_broken(UnitPath(times, path, error), slewing, {"envelope": error[1:] > WHEEL_SHORTFALL})
