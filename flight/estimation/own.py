"""An estimator of the user's own, and the built-in one that stands by."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from gyrostat.flight.command_source import finite_vector
from gyrostat.flight.estimation.heading import turn_to_heading
from gyrostat.flight.frames import Frames
from gyrostat.flight.parts import Estimator
from gyrostat.hal.ports import NS_PER_S
from gyrostat.hal.sensors import Sensor
from gyrostat.native import Array, ffi, rotation, view

_NAMED = ("gyro", "accel", "mag", "attitude", "sun", "position", "velocity")  # the readings with a field of their own


@dataclass(frozen=True, kw_only=True)
class EstimatorInput:
    """One tick's readings, after screening. A reading is `None` if its sensor is missing, stale or faulty."""

    t: float
    """Seconds since the first tick."""
    dt: float
    """The length of a tick."""
    gyro: Array | None
    """Body rate, in rad/s."""
    accel: Array | None
    """Specific force in m/s², in body axes: +g upward at rest."""
    mag: Array | None
    """The magnetic field in tesla, in body axes."""
    attitude: Array | None
    """A quaternion from the first star tracker, or from motion capture."""
    sun: Array | None
    """The direction to the Sun, in body axes."""
    position: Array | None
    """In orbit: metres, in GCRF."""
    velocity: Array | None
    """In orbit: m/s, in GCRF."""
    times: dict[str, float]
    """When each reading was measured, by its name, on the scale of `t`."""
    new: frozenset[str]
    """The names of the readings that arrived on this tick. The others repeat an earlier sample."""
    further: dict[str, Array | None] = field(default_factory=dict)
    """The readings of any further sensors, by name: `attitude2` is that of the second star tracker."""


class AttitudeEstimator(Protocol):
    """Pass one as `estimator=`, or name its class as `estimator.kind = "file.py:Class"`.

    The class is built with `[estimator.parameters]`. If it has `bias` or `sigma`, three numbers each, they are logged.
    """

    def update(self, readings: EstimatorInput) -> tuple[ArrayLike, ArrayLike] | None:
        """The attitude quaternion and the body rate at `readings.t`, or `None` while they are not known."""


class OwnEstimator:
    """`standby` writes in `standby_frames` on every tick, so that it is ready when the user's estimator fails."""

    def __init__(
        self,
        frames: Frames,
        sensors: Sequence[Sensor],
        own: Any,
        standby: Estimator,
        standby_frames: Frames,
        tick_s: float,
    ) -> None:
        self._samples = {each.reading: (each.sample(frames.readings), len(each.kind.parts)) for each in sensors}
        self._frames, self._own, self._tick_s = frames, own, tick_s
        self._update: Callable[[EstimatorInput], Any] = getattr(own, "update", own)
        self._standby, self._standby_estimate = standby, standby_frames.estimate
        self._failed = False
        self._times: dict[str, float] = {}
        self._heading = ffi.new("double[]", rotation.IDENTITY)

    def _input(self, now_ns: int) -> EstimatorInput:
        times, values = {}, dict[str, Any].fromkeys(self._samples)
        for name, (sample, size) in self._samples.items():
            if sample.valid:
                times[name], values[name] = sample.stamp_ns / NS_PER_S, view(sample.value)[:size].copy()
        new = frozenset(name for name, t in times.items() if t != self._times.get(name))
        self._times |= times
        named: dict[str, Any] = {name: values.pop(name, None) for name in _NAMED}
        return EstimatorInput(t=now_ns / NS_PER_S, dt=self._tick_s, times=times, new=new, further=values, **named)

    def _take(self, answer: Any) -> None:
        estimate = self._frames.estimate
        if not (answer is None or (isinstance(answer, tuple | list) and len(answer) == 2)):
            raise ValueError(f"the estimator must return an attitude and a rate, or None, not {str(answer)[:200]}")
        estimate.valid = estimate.settled = answer is not None
        if answer is None:
            estimate.w = self._standby_estimate.w  # so that a tumble can be damped meanwhile
            return
        attitude = finite_vector("the estimator's quaternion", answer[0], 4)
        if abs(np.linalg.norm(attitude) - 1) > rotation.UNIT_TOLERANCE:
            raise ValueError(f"the estimator's quaternion must have a length of 1, but is {attitude}")
        if self._heading[0] != 1.0:
            attitude = rotation.multiply(view(self._heading), attitude).tolist()
        estimate.q, estimate.w = rotation.unit(attitude).tolist(), finite_vector("the estimator's rate", answer[1], 3)
        for name in ("bias", "sigma"):
            if np.shape(values := getattr(self._own, name, ())) == (3,):
                setattr(estimate, name, np.asarray(values, dtype=float).tolist())

    def _copy_standby(self) -> None:
        ffi.memmove(self._frames.estimate, self._standby_estimate, ffi.sizeof("gs_estimate"))

    def update(self, now_ns: int) -> None:
        self._standby.update(now_ns)
        if self._failed:
            self._copy_standby()
        else:
            self._take(self._update(self._input(now_ns)))

    def fall_back(self) -> bool:
        """Gives up the user's estimator for good. Returns whether it was still in use."""
        in_use, self._failed = not self._failed, True
        self._copy_standby()
        return in_use

    def set_heading(self, yaw: float) -> None:
        self._standby.set_heading(yaw)
        turn_to_heading(self._frames.estimate, self._heading, yaw)
