"""Finds a reversed part that the loop lives with, by comparing two measurements of the same motion.

| Compared | Residual r | Signature s of a reversed part | Motion m |
|---|---|---|---|
| The gyro with an attitude sensor | The gyro's turn less the sensor's | Twice its turn about that axis | The sensor's |
| The units with the body | The momentum that came from nowhere | Twice that unit's momentum | The body's momentum |

Each is averaged over windows of eight lengths. A third difference of those means takes out a gyro's bias, and an
outside torque that is steady or ramps. What is left of such errors is r if the part is sound, and r - s if it is
reversed. Its size is not known, so each window in which s stands clear of the noise σ adds the log-likelihood ratio

    log((|r|² + σ²) / (|r - s|² + σ²))

to that part's evidence. A sign does not change in flight, so no evidence is forgotten.
"""

import math
from collections.abc import Sequence

import numpy as np

from gyrostat.flight.protection.limits import Limits, Watches, momentum_noise
from gyrostat.flight.protection.screening import Screen
from gyrostat.flight.vehicle import Vehicle
from gyrostat.native import ffi, fill, rotation, structs, view

_WEIGHING = {
    "sigmas": 3,
    "model_error": 0.1,  # of the motion: an error of the inertia, or of the gyro's scale and alignment
    # Units that only meet an outside torque fit too, but the body hardly moves. One reversed wheel of four gives 0.33.
    "least_motion": 0.28,  # of the signature, for a window to count against a part
    "most_weight": 4.0,  # of one window, so that a single event cannot decide
    "doubt": 0.4,  # taken off each, so that windows which fit neither way count for a sound part
}
_EVIDENCE = 15.0  # an outside torque along a sound unit's axis gives up to about 6
_SHORTEST_WINDOW = 0.15  # in 1/ωₙ: a lag that nobody has stated may be this long
_LEAST_AGES = 2  # of the gyro's samples, in a window
# In 1/ωₙ. A runaway is stopped sooner than this, and a reversed gyro axis, which the units' test sees too, comes first.
_GYRO_PERSISTENCE, _UNIT_PERSISTENCE = 2.0, 4.0
_WHITE_GAIN, _WALK_GAIN = 20, 4  # of a third difference of means, on the variance of white noise and of a random walk
_LEAST_NOISE = 1e-6  # rad
_BED_ATTITUDE_NOISE = math.radians(0.1)
_ALIKE = 0.8  # of the most evidence


class SignTest:
    """`noise` is that of one sample, and `walk` what each sample adds to a random walk."""

    def __init__(
        self, core: structs.gs_sign_test, names: Sequence[str], window: int, noise: float, walk: float
    ) -> None:
        self._core, self._names = core, names
        for name, value in (_WEIGHING | {"suspects": len(names), "window": window}).items():
            setattr(core, name, value)
        for doublings, scale in enumerate(core.scale):
            samples = window << doublings
            scale.noise = math.sqrt(_WHITE_GAIN * noise**2 / samples + _WALK_GAIN * walk**2 * samples)

    def watch(self, watches: Watches, persistence_s: float) -> structs.gs_watch:
        return watches.add((self._core, "most_evidence"), _EVIDENCE, persistence_s)

    def suspects(self) -> str:
        least = _ALIKE * self._core.most_evidence
        return " or ".join(name for name, own in zip(self._names, self._core.evidence, strict=False) if own >= least)


def _window(limits: Limits, period_s: float) -> int:
    return math.ceil(
        max(_SHORTEST_WINDOW * limits.loop_s, _LEAST_AGES * limits.sensors["gyro"].age_s) / period_s - 1e-9
    )


def _gyro_test(core: structs.gs_gyro_signs, screen: Screen, limits: Limits) -> SignTest:
    gyro = limits.sensors["gyro"]
    readings = [sensor.reading for sensor in limits.fitted if sensor.kind.reading == "attitude"]
    channels = [ffi.addressof(channel.core) for channel in screen.channels if channel.reading in readings]
    core.sensors, core.sensor = len(channels), channels
    age_s = max((limits.sensors[reading].age_s for reading in readings), default=limits.tick_s)
    noise = max(
        [_BED_ATTITUDE_NOISE if limits.on_bed else _LEAST_NOISE, *(limits.sensors[each].noise for each in readings)]
    )
    names = [f"the gyro's {axis} axis" for axis in "xyz" if channels]
    return SignTest(core.test, names, _window(limits, age_s), noise, gyro.noise * math.sqrt(gyro.age_s * age_s))


def _unit_test(core: structs.gs_unit_signs, vehicle: Vehicle, limits: Limits, feedback_noise: float) -> SignTest:
    """`feedback_noise` is that of a wheel's momentum or a gimbal's angle."""
    units, model, controlled = vehicle.units, vehicle.core, vehicle.actuators.controlled_axes
    axes = view(model.jacobian if model.has_gimbals else model.spin_axis).reshape(-1, 3)[:units]
    if model.has_gimbals:
        feedback_noise *= float(vehicle.actuators.unit_momenta.max())
        axes = rotation.unit(axes)
        fill(core.spin_axis, np.cross(axes, view(model.gimbal_axis).reshape(-1, 3)[:units]))
    fill(core.axis, axes @ controlled.T @ controlled)
    names = [f"{vehicle.actuators.driven_noun} {unit + 1}" for unit in range(units)]
    noise = math.hypot(momentum_noise(vehicle, limits), 2 * feedback_noise)
    return SignTest(core.test, names, _window(limits, limits.tick_s), noise, 0.0)


class ReversedParts:
    def __init__(
        self,
        monitor: structs.gs_monitor,
        vehicle: Vehicle,
        screen: Screen,
        limits: Limits,
        watches: Watches,
        feedback_noise: float,
    ) -> None:
        self._gyro_is_tested = any(sensor.kind.reading == "attitude" for sensor in limits.fitted)
        self.gyro_test = _gyro_test(monitor.gyro_signs, screen, limits)
        self._unit_test = _unit_test(monitor.unit_signs, vehicle, limits, feedback_noise)
        self.gyro = self.gyro_test.watch(watches, _GYRO_PERSISTENCE * limits.loop_s)
        self.unit = self._unit_test.watch(watches, _UNIT_PERSISTENCE * limits.loop_s)

    def unit_suspects(self) -> str:
        return self._unit_test.suspects() + ("" if self._gyro_is_tested else " or the gyro")
