"""What the detectors know of the vehicle and its sensors, and the table of limits that they fill."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from gyrostat.flight.actuators.rods import RestCycle
from gyrostat.flight.vehicle import Vehicle
from gyrostat.hal.sensors import Sensor
from gyrostat.native import ffi, lib, structs

_NEVER = 2**62  # ticks
_TICKS_IN_A_LOOP = 40  # a loop is seldom slower than this many ticks; one that is can still be watched promptly
_CLEARING_S = 1.0  # stretched

FEEDBACK = "feedback"  # stands for every tachometer and encoder, beside the readings of the list of sensors


def stretch(bandwidth: float, tick_s: float) -> float:
    """Times that suit a loop of 1 rad/s or more are multiplied by this for a slower one."""
    return max(1.0, min(1 / bandwidth, _TICKS_IN_A_LOOP * tick_s))


@dataclass(frozen=True)
class SensorLimits:
    age_s: float  # that a healthy reading reaches
    noise: float  # 1σ of a sample
    jump: float  # the step between samples that noise and vibration do not explain
    timeout_s: float
    quiet: RestCycle | None = None  # it is read only while the rods rest


@dataclass(frozen=True)
class Limits:
    tick_s: float
    bandwidth: float  # of the control loop
    on_bed: bool  # so there are delays, vibration and play that the scenario does not state
    fitted: Sequence[Sensor]
    attitude_sources: Sequence[Sensor]  # any one of them keeps the attitude known
    sensors: Mapping[str, SensorLimits]  # by reading
    max_rate: float
    max_tilt: float
    max_error: float
    max_error_is_set: bool
    response_fraction: float | None
    gyro_bias: float  # the most that it may have, as far as that is known

    @property
    def loop_s(self) -> float:
        return 1 / self.bandwidth

    @property
    def stretch(self) -> float:
        return stretch(self.bandwidth, self.tick_s)


def torque_scale(vehicle: Vehicle, bandwidth: float) -> float:
    return vehicle.primary.torque_scale(bandwidth)


def momentum_noise(vehicle: Vehicle, limits: Limits) -> float:
    """1σ of the body's momentum, by one sample of the gyro."""
    axes = vehicle.actuators.controlled_axes
    return limits.sensors["gyro"].noise * float(np.linalg.norm(axes @ vehicle.starting_inertia, 2))


class Flag(Protocol):
    raised: int


@dataclass
class Finding:
    """A flag that Python raises."""

    raised: int = 0


@dataclass
class AllOf:
    flags: Sequence[Flag]

    @property
    def raised(self) -> int:
        return all(flag.raised for flag in self.flags)

    @raised.setter
    def raised(self, value: int) -> None:
        for flag in self.flags:
            flag.raised = value


class Watches:
    """Adds rows to the monitor's table of limits."""

    def __init__(self, monitor: structs.gs_monitor, limits: Limits) -> None:
        self._monitor, self._tick_s, self._clearing_s = monitor, limits.tick_s, _CLEARING_S * limits.stretch

    def _ticks(self, seconds: float) -> int:
        return max(1, round(min(seconds / self._tick_s, _NEVER)))

    def add(
        self, residual: tuple[object, ...], limit: float, persistence_s: float = 0.0, clearing_s: float | None = None
    ) -> structs.gs_watch:
        """`residual` is a C record or array, and the field or index to watch in it."""
        monitor = self._monitor
        assert monitor.watches < lib.GS_MAX_WATCHES
        watch = monitor.watch[monitor.watches]
        watch.residual, watch.limit = ffi.addressof(*residual), limit
        watch.persistence = self._ticks(persistence_s)
        watch.clearing = self._ticks(self._clearing_s if clearing_s is None else clearing_s)
        monitor.watches += 1
        return watch


def switch_off(watch: structs.gs_watch) -> None:
    watch.limit, watch.raised, watch.count = math.inf, False, 0
