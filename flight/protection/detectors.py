"""Sets the thresholds and persistence of the screening and the fault detectors in `native/flight/`."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from gyrostat.flight.vehicle import Gimbals, Vehicle, WheelDrives
from gyrostat.hal.ports import NS_PER_S, Readings
from gyrostat.native import ffi, lib

SENSOR_CHANNELS = {
    "gyro": lib.GS_CHANNEL_GYRO,
    "accel": lib.GS_CHANNEL_ACCEL,
    "mag": lib.GS_CHANNEL_MAG,
    "attitude": lib.GS_CHANNEL_ATTITUDE,
}
_WHEEL_OVERSPEED = 1.05  # of its speed limit
_ROTOR_OVERSPEED, _ROTOR_LOST = 1.1, 0.8  # of its set speed
_CLEAR_S = 1.0
_NEVER = 2**62


@dataclass(frozen=True)
class Limits:
    max_ages_s: Mapping[str, float]  # for each sensor that is fitted, and for "feedback"
    max_rate: float
    max_tilt: float
    max_error: float
    jumps: Mapping[str, float]  # the step between samples that noise and vibration do not explain
    gyro_timeout_s: float
    attitude_timeout_s: float
    feedback_timeout_s: float
    response_fraction: float
    bandwidth: float  # of the control loop


class Detectors:
    """`screen(now_ns)` copies the sound readings into the frames. `monitor(now_ns)` says if any watch changed."""

    def __init__(self, vehicle: Vehicle, raw: Readings, limits: Limits, tick_s: float, allocation: Any = None) -> None:
        self._vehicle, self._limits, self._tick_s, frames = vehicle, limits, tick_s, vehicle.frames
        self.channels = ffi.new("gs_screen *", {"units": vehicle.units, "raw": raw, "screened": frames.readings})
        self.watches = ffi.new(
            "gs_monitor *",
            {
                "tick_s": tick_s,
                "max_rate": limits.max_rate,
                "max_tilt": limits.max_tilt,
                "max_error": limits.max_error,
                "max_torque": vehicle.unit_torque,
                "vehicle": vehicle.core,
                "screen": self.channels,
                "estimate": frames.estimate,
                "reference": frames.reference,
                "commands": frames.commands,
                "allocation": allocation or ffi.NULL,
            },
        )
        self._fit_sensors()
        if isinstance(vehicle.actuators, Gimbals):
            self._fit_gimbals(vehicle.actuators)
        else:
            self._fit_wheels(vehicle.actuators)
        for watch, persistence_s in self._persistences():
            self._time(watch, persistence_s)
        self.screen = partial(lib.gs_screen_step, self.channels)
        self.monitor = partial(lib.gs_monitor_step, self.watches)

    def _persistences(self) -> Iterator[tuple[Any, float]]:
        watches = self.watches
        for unit in range(self._vehicle.units):
            yield watches.unresponsive[unit], max(0.25, 3 * self._tick_s)
            yield watches.speed[unit], 0.25
        yield from ((watches.rate, 0.1), (watches.tilt, 0.1), (watches.saturated, 2.0))
        yield from ((watches.control_lost, 1.0), (watches.unstable, 1.0))
        # Just after a push the body does go against the torque, until the loop has caught it.
        yield watches.wrong_way, max(0.75, 1.5 / self._limits.bandwidth)

    def _time(self, watch: Any, persistence_s: float) -> None:
        watch.persistence = max(1, round(min(persistence_s / self._tick_s, _NEVER)))
        watch.clearing = max(1, round(_CLEAR_S / self._tick_s))

    def _fit(self, index: int, name: str, timeout_s: float, stuck_s: float = 0.0, **steps: float) -> None:
        if name not in self._limits.max_ages_s:
            return
        ages = {"max_age_ns": round(self._limits.max_ages_s[name] * NS_PER_S), "stuck_ns": round(stuck_s * NS_PER_S)}
        self.channels.channel[index] = {"fitted": True, **ages, **steps}
        self._time(self.watches.unsound[index], 0.0)
        self._time(self.watches.lost[index], max(timeout_s, 2 * self._tick_s))

    def _fit_sensors(self) -> None:
        limits, vehicle, jumps = self._limits, self._vehicle, self._limits.jumps
        accel = vehicle.units * vehicle.unit_torque / float(vehicle.starting_inertia.diagonal().min())
        self._fit(lib.GS_CHANNEL_GYRO, "gyro", limits.gyro_timeout_s, 0.25, step=jumps["gyro"], step_rate=accel)
        self._fit(lib.GS_CHANNEL_ACCEL, "accel", limits.attitude_timeout_s, 0.5, step=jumps["accel"])
        self._fit(lib.GS_CHANNEL_MAG, "mag", math.inf, 1.0, step=jumps["mag"], relative_step=0.2)
        # The distance between quaternions is half the angle.
        self._fit(lib.GS_CHANNEL_ATTITUDE, "attitude", limits.attitude_timeout_s, 0.5, step=jumps["attitude"] / 2)

    def _fit_gimbals(self, gimbals: Gimbals) -> None:
        timeout_s, full = self._limits.feedback_timeout_s, gimbals.rotor_speed
        for unit in range(self._vehicle.units):
            self._fit(lib.GS_CHANNEL_GIMBAL + unit, "feedback", timeout_s, step=0.3, step_rate=2 * gimbals.max_rate)
            self.channels.channel[lib.GS_CHANNEL_GIMBAL + unit].value[0] = gimbals.angles[unit]
            if gimbals.rotor_feedback:
                self._fit(lib.GS_CHANNEL_SPIN + unit, "feedback", timeout_s, step=0.1 * full, step_rate=full)
        watches = self.watches
        watches.max_speed, watches.min_rotor_speed = _ROTOR_OVERSPEED * full, _ROTOR_LOST * full
        watches.max_command, watches.max_command_accel, watches.lag = gimbals.max_rate, gimbals.max_accel, gimbals.lag
        watches.response_floor = self._limits.response_fraction * gimbals.max_rate + gimbals.rate_step

    def _fit_wheels(self, wheels: WheelDrives) -> None:
        inertia = float(self._vehicle.rotor_inertias.max())
        step = 0.05 * wheels.max_speed + 10 * wheels.tachometer_noise
        for unit in range(self._vehicle.units):
            index, accel = lib.GS_CHANNEL_SPIN + unit, wheels.max_torque / inertia
            self._fit(index, "feedback", self._limits.feedback_timeout_s, step=step, step_rate=3 * accel)
        watches = self.watches
        watches.max_speed, watches.min_rotor_speed = _WHEEL_OVERSPEED * wheels.max_speed, -math.inf
        watches.max_command, watches.max_command_accel, watches.lag = wheels.max_torque, math.inf, wheels.lag
        watches.response_floor = self._limits.response_fraction * wheels.max_torque
        watches.response_noise = 5 * inertia * wheels.tachometer_noise
