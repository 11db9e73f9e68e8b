"""Tries a momentum path on the wheels' own allocation.

The envelope assumes the best speeds for every wheel. With a bias or stored momentum, one wheel can fill sooner.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gyrostat.flight.actuators import WheelSet
from gyrostat.flight.actuators.wheel_drive import WheelDrive
from gyrostat.flight.frames import Frames
from gyrostat.flight.pacing.trials import Trial
from gyrostat.flight.steering.planning.kernels import ARRAY_WORK, Task
from gyrostat.flight.steering.planning.rehearsal import Rehearsal, Route
from gyrostat.flight.vehicle import Vehicle
from gyrostat.native import Array, view

SAMPLES_TO_FILL = 50  # in the time that a wheel takes to reach its top speed from rest
SHORTFALL = 0.001  # of one wheel's momentum: the most by which the path may be missed
FAR_FROM_FULL = 0.7  # of the top speed: below it, the envelopes say it all
_NULL_MOTION_TIMES = 3  # its time constants; more rest changes nothing
_STEPS_A_PAUSE = 16


class WheelTrial(Trial):
    """The units' state is the wheels' speeds."""

    usual_torque, usual_work, tried_with_margin = 2.0, 200_000, False

    def __init__(self, wheels: WheelSet, inertia: Array, tick_s: float, lost: Sequence[int] = ()) -> None:
        wheels = replace(wheels, tachometer=True)  # the trial writes the speeds itself
        self._wheels, self._inertia, self._tick_s, self._frames = wheels, inertia, tick_s, Frames()
        self._vehicle = Vehicle(self._frames, inertia, wheels, np.zeros(3))
        self._drive = WheelDrive(wheels, self._frames, self._vehicle.core, tick_s)
        for unit in lost:
            self._drive.isolate(unit)
        core = self._drive.core
        self._inverse = view(core.pseudoinverse)[: 3 * wheels.units].reshape(-1, 3) / wheels.rotor_inertias[:, None]
        self.interval_s = float(wheels.unit_momenta.min()) / wheels.max_torque / SAMPLES_TO_FILL
        self.rest_s = min(_NULL_MOTION_TIMES * core.null_motion_s, 4 * SAMPLES_TO_FILL * self.interval_s)

    def settled(self, state: Array, momentum: Array) -> Array:
        speeds: Array = state + self._inverse @ (momentum - self._momentum(state))
        return speeds

    def _momentum(self, speeds: Array) -> Array:
        return (speeds * self._wheels.rotor_inertias) @ self._wheels.spin_axes

    def run(self, start: Array, times: Array, momentum: Array, work: int, thorough: bool) -> Task[Rehearsal]:
        wheels, core = self._wheels, self._drive.core
        path = start + (momentum - momentum[0]) @ self._inverse.T
        yield ARRAY_WORK
        if np.abs(path - wheels.idle_speed).max() < FAR_FROM_FULL * (wheels.max_speed - wheels.idle_speed):
            return Rehearsal(True, path[-1], None, np.inf, 0.0, Route(times, path))
        speeds, hdot = view(self._frames.readings.spin.speed)[: wheels.units], view(self._frames.demand.hdot)
        torques, speeds[:] = view(core.torque)[: wheels.units], start
        levers, null_motion_s = wheels.rotor_inertias[:, None] * wheels.spin_axes, core.null_motion_s
        for step, interval_s in enumerate(np.diff(times).tolist(), 1):
            hdot[:] = (momentum[step] - speeds @ levers) / interval_s
            core.null_motion_s = max(null_motion_s, _NULL_MOTION_TIMES * interval_s)  # or a long step would overshoot
            self._drive.steer(0.0)
            path[step] = speeds[:] = (speeds + interval_s * torques / wheels.rotor_inertias).clip(
                np.minimum(speeds, -core.usable_speed), np.maximum(speeds, core.usable_speed)
            )
            if not step % _STEPS_A_PAUSE:
                yield ARRAY_WORK
        core.null_motion_s = null_motion_s
        errors = np.linalg.norm((momentum - path @ levers) @ wheels.controlled_axes.T, axis=1)
        trouble_s = float(times[errors > SHORTFALL * wheels.unit_momenta.min()].min(initial=np.inf))
        clean = trouble_s == np.inf
        return Rehearsal(clean, path[-1], None if clean else "envelope", trouble_s, errors.max(), Route(times, path))

    def with_units(self, momenta: Array, locked: Sequence[bool]) -> Trial:
        return WheelTrial(self._wheels, self._inertia, self._tick_s, np.flatnonzero(locked).tolist())
