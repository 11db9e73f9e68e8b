"""Sensor errors in SI, and the kernel that applies them to the plant's truth."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from gyrostat.hal.ports import GRAVITY, NS_PER_S, Readings
from gyrostat.hal.sensors import Sensor
from gyrostat.hal.space.exclusion import Exclusion
from gyrostat.hal.space.track import Track
from gyrostat.native import Array, ffi, fill, lib, structs
from gyrostat.sim.frames import Truth

Sampler = Callable[[int], object]
# A random stream each, so that changing one sensor leaves the others' noise as it was.
_STREAMS = ("gyro", "accel", "mag", "attitude", "sun", "attitude2", "attitude3", "attitude4")


@dataclass(frozen=True)
class Channel:
    """reading = response @ signal + bias + drift + noise @ (three standard normal draws)."""

    period_s: float
    continuous: bool  # follows the signal at every call, and renews only its noise once a period
    delay_s: float
    noise: Array
    response: Array = field(default_factory=lambda: np.eye(3))
    bias: Array | None = None  # drawn with `bias_sigma` unless given
    bias_sigma: float = 0.0
    drift_sigma: float = 0.0
    drift_time_s: float = 1.0


@dataclass(frozen=True)
class Tracker:
    sensor: Sensor
    channel: Channel
    exclusion: Exclusion | None = None


@dataclass(frozen=True)
class MotorFields:
    spin_axes: Array  # at gimbal angle 0
    torque_axes: Array  # the same at 90 degrees; zero for wheels
    per_torque: float
    per_speed: float


@dataclass(frozen=True)
class SunView:
    boresights: Array
    half_angle: float


@dataclass(frozen=True)
class Suite:
    gyro: Channel
    gyro_lag_s: float = 0.0  # the plant applies it
    accel: Channel | None = None
    mag: Channel | None = None
    trackers: tuple[Tracker, ...] = ()
    accel_position: Array = field(default_factory=lambda: np.zeros(3))
    earth_field: Array = field(default_factory=lambda: np.zeros(3))
    motors: MotorFields | None = None
    field_per_dipole: float = 0.0  # of the magnetorquers
    sun: Channel | None = None
    sun_view: SunView | None = None

    @property
    def channels(self) -> dict[str, Channel]:
        """By the name of the reading."""
        vectors = {"gyro": self.gyro, "accel": self.accel, "mag": self.mag, "sun": self.sun}
        trackers = {tracker.sensor.reading: tracker.channel for tracker in self.trackers}
        return {reading: channel for reading, channel in vectors.items() if channel} | trackers


def _bind(
    kernel: Callable[[structs.gs_sensors, int], object], truth: Truth, readings: Readings, track: Track | None
) -> tuple[Sampler, structs.gs_sensors]:
    state = ffi.new("gs_sensors *", {"truth": truth, "readings": readings, "gyro_bias": truth.gyro_bias})
    if track:
        state.track = track.core
    sample = partial(kernel, state)
    vars(sample)["records"] = truth, readings, track  # the kernel points into them
    return sample, state


def ideal_sampler(truth: Truth, readings: Readings, track: Track | None = None, field: Array | None = None) -> Sampler:
    """With a `track`, or a room's `field`, there is a magnetometer too."""
    sample, state = _bind(lib.gs_sensors_copy_truth, truth, readings, track)
    if field is not None:
        fill(state.field, field)
    return sample


def noisy_sampler(suite: Suite, seed: int, truth: Truth, readings: Readings, track: Track | None = None) -> Sampler:
    sample, state = _bind(lib.gs_sensors_sample, truth, readings, track)
    vars(sample)["suite"] = suite  # the kernel points into its exclusions
    state.trackers, targets = len(suite.trackers), {}
    for index, tracker in enumerate(suite.trackers):
        target = state.tracker[index]
        target.sample, target.blind = ffi.addressof(tracker.sensor.sample(readings)), truth.blind + index
        if exclusion := tracker.exclusion:
            target.exclusion, target.reacquire_ns = exclusion.core, round(exclusion.reacquire_s * NS_PER_S)
        targets[tracker.sensor.reading] = target.channel
    for reading, channel in suite.channels.items():
        stream = np.random.SeedSequence([seed % 2**64, _STREAMS.index(reading)], spawn_key=(1,))
        _set_up(targets[reading] if reading in targets else getattr(state, reading), channel, stream)
    longest_delay_ns = round(max(channel.delay_s for channel in suite.channels.values()) * NS_PER_S)
    state.spacing_ns = 1 + longest_delay_ns // (lib.GS_SENSORS_HISTORY - 4)
    state.gravity, state.gyro_lag_ns = GRAVITY, round(suite.gyro_lag_s * NS_PER_S)
    fill(state.accel_position, suite.accel_position)
    fill(state.field, suite.earth_field)
    state.field_per_dipole = suite.field_per_dipole
    if (motors := suite.motors) is not None:
        state.motors = len(motors.spin_axes)
        state.field_per_torque, state.field_per_speed = motors.per_torque, motors.per_speed
        fill(state.spin_axis, motors.spin_axes)
        fill(state.torque_axis, motors.torque_axes)
    if (view := suite.sun_view) is not None:
        state.sun_heads, state.sun_cosine = len(view.boresights), np.cos(view.half_angle)
        fill(state.sun_boresight, view.boresights)
    return sample


def _set_up(target: structs.gs_sensors_channel, channel: Channel, seed: np.random.SeedSequence) -> None:
    random = np.random.default_rng(seed)
    drawn_bias = channel.bias_sigma * random.standard_normal(3)
    target.present, target.continuous = 1, channel.continuous
    target.period_ns, target.delay_ns = channel.period_s * NS_PER_S, round(channel.delay_s * NS_PER_S)
    target.drift_sigma, target.drift_time_s = channel.drift_sigma, channel.drift_time_s
    target.random = int(random.integers(2**63))
    fill(target.response, channel.response)
    fill(target.noise, channel.noise)
    fill(target.bias, drawn_bias if channel.bias is None else channel.bias)
