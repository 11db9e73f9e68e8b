"""Builds the simulated sensors from `[sensors]`."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from gyrostat.hal.ports import GRAVITY, Readings
from gyrostat.hal.space.track import Track
from gyrostat.native import Array, rotation
from gyrostat.sim.frames import Truth
from gyrostat.sim.sensors.suite import (
    Channel,
    MotorFields,
    Sampler,
    Suite,
    SunView,
    Tracker,
    ideal_sampler,
    noisy_sampler,
)
from gyrostat.tools.config.scenario.load import truth_of
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.scenario.sensors import (
    AccelerometerSection,
    GyroSection,
    MagnetometerSection,
    SunSensorSection,
    TrackerSection,
    VectorSensorSection,
)
from gyrostat.tools.config.site import Site

DEGREE = math.pi / 180
ARCSEC = DEGREE / 3600
MILLI_G = GRAVITY / 1000
MICROTESLA = 1e-6
KRPM = 1000 * math.tau / 60


def simulated_site(scenario: Scenario) -> Site:
    truth = truth_of(scenario)
    model = truth.sensors.model
    return Site(
        imu=model == "imu",
        magnetometer=truth.magnetometer is not None,
        attitude=model in ("ideal", "star-tracker"),
        sun=_has_sun_sensor(truth),
        orbit=truth.orbit is not None,
        further=tuple(sensor.kind.reading for sensor in truth.sensors.trackers)[1:],
    )


def _has_sun_sensor(scenario: Scenario) -> bool:
    return scenario.sensors.model == "sun-magnetometer" or bool(scenario.orbit and scenario.sensors.sun)


def build_sensors(scenario: Scenario, truth: Truth, readings: Readings, track: Track | None = None) -> Sampler:
    """`scenario` has `[truth]` merged in. Call the result with the time whenever the plant has stepped."""
    if scenario.sensors.model == "ideal":
        mag = scenario.magnetometer
        return ideal_sampler(truth, readings, track, mag.room_field) if mag else ideal_sampler(truth, readings)
    return noisy_sampler(sensor_suite(scenario), scenario.seed, truth, readings, track)


def sensor_suite(scenario: Scenario) -> Suite:
    sensors, rate_hz = scenario.sensors, scenario.rate_hz
    trackers = (Tracker(sensor, tracker_channel(each), each.exclusion) for sensor, each in sensors.trackers.items())
    suite = Suite(gyro_channel(sensors.full_gyro, rate_hz), sensors.full_gyro.lag_s, trackers=tuple(trackers))
    if _has_sun_sensor(scenario):
        sun = sensors.sun or SunSensorSection()
        channel = Channel(period_s=1 / rate_hz, continuous=True, delay_s=0.0, noise=sun.noise_deg * DEGREE * np.eye(3))
        suite = replace(
            suite, sun=channel, sun_view=SunView(rotation.unit(sun.boresights), sun.half_angle_deg * DEGREE)
        )
    if sensors.model == "imu":
        accel = sensors.accelerometer or AccelerometerSection()
        suite = replace(suite, accel=accel_channel(accel, rate_hz), accel_position=np.array(accel.position_m))
    if (magnetometer := scenario.magnetometer) is None:
        return suite
    rods = scenario.magnetorquers
    return replace(
        suite,
        mag=mag_channel(magnetometer, rate_hz),
        earth_field=magnetometer.room_field,
        field_per_dipole=rods.stray_ut_per_am2 * MICROTESLA if rods else 0.0,
        motors=_motor_fields(scenario, magnetometer),
    )


def _vector_channel(section: VectorSensorSection, loop_rate_hz: float, density: float, **errors: Any) -> Channel:
    rate_hz = section.rate_hz or loop_rate_hz
    sensor_axes = rotation.rotate(rotation.from_rotation_vector(np.radians(section.misalignment_deg)), np.eye(3))
    return Channel(
        period_s=1 / rate_hz,
        continuous=section.rate_hz is None,
        delay_s=section.delay_s,
        noise=density * math.sqrt(rate_hz) * np.eye(3),
        response=(1 + np.array(section.scale_error))[:, None] * sensor_axes,
        **errors,
    )


def _scaled(vector: tuple[float, ...] | None, unit: float) -> Array | None:
    return None if vector is None else unit * np.array(vector)


def gyro_channel(gyro: GyroSection, loop_rate_hz: float) -> Channel:
    return _vector_channel(
        gyro,
        loop_rate_hz,
        (gyro.noise_deg_s_rthz or 0) * DEGREE,
        bias=_scaled(gyro.bias_deg_s, DEGREE),
        bias_sigma=(gyro.bias_sigma_deg_s or 0) * DEGREE,
        drift_sigma=(gyro.drift_deg_h or 0) * DEGREE / 3600,
        drift_time_s=gyro.drift_time_s,
    )


def accel_channel(accel: AccelerometerSection, loop_rate_hz: float) -> Channel:
    bias, sigma = _scaled(accel.bias_mg, MILLI_G), accel.bias_sigma_mg * MILLI_G
    return _vector_channel(accel, loop_rate_hz, accel.noise_mg_rthz * MILLI_G, bias=bias, bias_sigma=sigma)


def mag_channel(mag: MagnetometerSection, loop_rate_hz: float) -> Channel:
    bias, sigma = _scaled(mag.bias_ut, MICROTESLA), mag.bias_sigma_ut * MICROTESLA
    density = mag.density_ut_rthz(loop_rate_hz) * MICROTESLA
    return _vector_channel(mag, loop_rate_hz, density, bias=bias, bias_sigma=sigma)


def tracker_channel(tracker: TrackerSection) -> Channel:
    boresight = rotation.unit(tracker.boresight)
    along = np.outer(boresight, boresight)
    return Channel(
        period_s=1 / tracker.rate_hz,
        continuous=False,
        delay_s=tracker.delay_s,
        noise=ARCSEC * (tracker.roll_noise_arcsec * along + tracker.cross_noise_arcsec * (np.eye(3) - along)),
        bias=np.radians(tracker.misalignment_deg),
    )


def _motor_fields(scenario: Scenario, mag: MagnetometerSection) -> MotorFields | None:
    if not (mag.motor_ut_per_nm or mag.motor_ut_per_krpm):
        return None
    strengths = mag.motor_ut_per_nm * MICROTESLA, mag.motor_ut_per_krpm * MICROTESLA / KRPM
    store = scenario.actuators
    turned = store.spin_axes_at(np.full(store.units, math.pi / 2)) * bool(store.gimbals)
    return MotorFields(store.spin_axes, turned, *strengths)
