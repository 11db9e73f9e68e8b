"""Tunes the Kalman filter, from `[estimator.kalman]` and the sensors that the site is believed to have."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from gyrostat.flight.estimation.integration import integration_of
from gyrostat.flight.estimation.kalman import TYPICAL_FIELD_T, GyroModel, KalmanSettings
from gyrostat.hal.errors import InputError
from gyrostat.hal.ports import GRAVITY
from gyrostat.hal.sensors import Sensor
from gyrostat.native import Array
from gyrostat.sim.sensors.suite import Channel
from gyrostat.tools.config.scenario.estimator import KalmanSection
from gyrostat.tools.config.scenario.mems import DRIFT_TIME_S
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.scenario.sensors import (
    AccelerometerSection,
    GyroSection,
    MagnetometerSection,
    SensorsSection,
    SunSensorSection,
    TrackerSection,
)
from gyrostat.tools.config.site import Site
from gyrostat.tools.run.assembly.sensors import MICROTESLA, accel_channel, gyro_channel, mag_channel, tracker_channel

_GYRO_TIMEOUT_S = 0.5  # the estimate is carried on over a gap this long, as the protection usually rides it out
_BACKUP_AGES = 3  # of a tracker's oldest healthy sample, so that one outlier does not call on the backups

# What a real bed is assumed to carry: a MEMS IMU that was not calibrated in place, shaken by the motors.
BED_SENSORS = SensorsSection(
    model="imu",
    gyro=GyroSection(
        noise_deg_s_rthz=0.006, bias_sigma_deg_s=0.5, drift_deg_h=20, scale_error=(0.003, 0.003, 0.003), delay_s=0.03
    ),
    accelerometer=AccelerometerSection(noise_mg_rthz=1.0, bias_sigma_mg=3.0, delay_s=0.03),
    magnetometer=MagnetometerSection(noise_ut_rthz=0.1, bias_sigma_ut=0.5, delay_s=0.03),
)
BED_ATTITUDE_NOISE_DEG = 0.1
BED_ATTITUDE_AGE_S = 0.3


def backups(scenario: Scenario, site: Site) -> list[str]:
    """What is fused only while no star tracker is heard. Rods alone do not make their magnetometer a backup."""
    if not (site.attitude and site.orbit) or (scenario.estimator.kalman or KalmanSection()).use:
        return []
    return ["sun"] * site.sun + ["field"] * (site.magnetometer and (site.sun or bool(scenario.sensors.magnetometer)))


def fused_measurements(scenario: Scenario, site: Site) -> Collection[str]:
    vectors = ["sun" if site.sun else "gravity", *["field"] * site.magnetometer]
    usual = ["attitude", *backups(scenario, site)] if site.attitude else vectors
    return (scenario.estimator.kalman or KalmanSection()).use or usual


def require_sensors(scenario: Scenario, site: Site, key: str, choice: str, measurements: Collection[str]) -> None:
    sensors = {
        "attitude": (site.attitude, "an attitude sensor"),
        "gravity": (site.imu, "an accelerometer"),
        "field": (site.magnetometer, "a magnetometer"),
        "sun": (site.sun, "a Sun sensor"),
    }
    for present, sensor in (sensors[measurement] for measurement in measurements):
        if not present:
            owner = "the rig has" if site.bed else "the simulated sensors have"
            raise InputError(f'{scenario.source}: estimator.{key}: "{choice}" needs {sensor}, and {owner} none')


def _believed_sensors(scenario: Scenario, site: Site) -> SensorsSection:
    return BED_SENSORS if site.bed else scenario.sensors


def _angle(given_deg: float | None, default: float) -> float:
    return default if given_deg is None else math.radians(given_deg)


def _bias_sigma(channel: Channel) -> float:
    """A bias that `[sensors]` fixes is not given away to the filter: it only knows the size."""
    return max(channel.bias_sigma, 0.0 if channel.bias is None else float(np.abs(channel.bias).max()))


def _response_error(channel: Channel) -> float:
    return float(np.abs(channel.response - np.eye(3)).max())


def gyro_model(scenario: Scenario, site: Site, turn_error: float = 0.0) -> GyroModel:
    tuning, sensors = scenario.estimator.kalman or KalmanSection(), _believed_sensors(scenario, site)
    gyro = gyro_channel(sensors.full_gyro, scenario.rate_hz)
    period_s, oldest_s = max(gyro.period_s, 1 / scenario.rate_hz), sensors.oldest_sample_s(scenario.rate_hz)["gyro"]
    walk = gyro.drift_sigma * math.sqrt(2 / gyro.drift_time_s)
    per_drift = 3600 * math.sqrt(DRIFT_TIME_S)
    turn_error = max(turn_error, _response_error(gyro))
    return GyroModel(
        period_s=period_s,
        oldest_s=oldest_s,
        timeout_s=2 * oldest_s + _GYRO_TIMEOUT_S,
        noise_density=_angle(tuning.gyro_noise_deg_s_rthz, gyro.noise[0, 0] * math.sqrt(period_s)),
        bias_sigma=_angle(tuning.gyro_bias_deg_s, math.hypot(_bias_sigma(gyro), gyro.drift_sigma)),
        bias_walk=_angle(tuning.gyro_drift_deg_h, walk * per_drift) / per_drift,
        turn_error=turn_error if tuning.gyro_scale_error is None else tuning.gyro_scale_error,
    )


def _tracker_covariance(tracker: TrackerSection, alone: bool) -> Array:
    """Misaligned trackers disagree for good, so among several the size of a misalignment counts as noise."""
    channel = tracker_channel(tracker)
    return channel.noise @ channel.noise.T + (0.0 if alone else _bias_sigma(channel) ** 2) * np.eye(3)


def _attitude_covariances(tuning: KalmanSection, sensors: SensorsSection, site: Site) -> dict[Sensor, Array]:
    fitted = site.sensors_of("attitude")
    if tuning.attitude_noise_deg is None and sensors.model != "imu":
        trackers = {sensor.reading: tracker for sensor, tracker in sensors.trackers.items()}
        return {
            each: _tracker_covariance(trackers.get(each.reading, TrackerSection()), len(fitted) == 1) for each in fitted
        }
    sigma = _angle(tuning.attitude_noise_deg, math.radians(BED_ATTITUDE_NOISE_DEG))
    return dict.fromkeys(fitted, sigma**2 * np.eye(3))


def _rig_attitude_age_s(site: Site) -> float:
    """How old a healthy sample of a rig's attitude sensor can be."""
    period_s = 1 / site.attitude_rate_hz if site.attitude_rate_hz else 0.0
    return BED_ATTITUDE_AGE_S + site.attitude_delay_s + period_s if site.bed else 0.0


def _on_the_ground(scenario: Scenario, site: Site, use: Collection[str]) -> dict[str, Any]:
    """The settings for gravity, and for a field that gives the heading."""
    tuning, sensors = scenario.estimator.kalman or KalmanSection(), _believed_sensors(scenario, site)
    magnetometer = sensors.fitted_magnetometer or MagnetometerSection()
    accel = accel_channel(sensors.accelerometer or AccelerometerSection(), scenario.rate_hz)
    mag = mag_channel(magnetometer, scenario.rate_hz)
    field, dip = magnetometer.field_ut * MICROTESLA, math.radians(magnetometer.dip_deg)
    tilt_offset = heading_offset = 0.0
    if "attitude" not in use:
        tilt_offset = math.hypot(_bias_sigma(accel) / GRAVITY, _response_error(accel))
        if "field" in use:
            field_offset = math.hypot(_bias_sigma(mag) / field, _response_error(mag)) / math.cos(dip)
            heading_offset = math.hypot(field_offset, tilt_offset * math.tan(dip))
    return {
        "gravity_sigma": _angle(tuning.gravity_noise_deg, accel.noise[0, 0] / GRAVITY) if "gravity" in use else None,
        "field_sigma": _angle(tuning.field_noise_deg, mag.noise[0, 0] / field) if "field" in use else None,
        "tilt_offset": tilt_offset,
        "heading_offset": heading_offset,
    }


def _in_orbit(scenario: Scenario, use: Collection[str]) -> dict[str, Any]:
    """The settings for the Sun and the field, which are compared with their models."""
    tuning, sun = scenario.estimator.kalman or KalmanSection(), scenario.sensors.sun or SunSensorSection()
    mag = mag_channel(scenario.sensors.orbit_magnetometer, scenario.rate_hz)
    field_sigma = TYPICAL_FIELD_T * _angle(tuning.field_noise_deg, mag.noise[0, 0] / TYPICAL_FIELD_T)
    return {
        "sun_sigma": _angle(tuning.sun_noise_deg, math.radians(sun.noise_deg)) if "sun" in use else None,
        "orbit_field_sigma": field_sigma if "field" in use else None,
        "mag_offset_sigma": math.hypot(_bias_sigma(mag), TYPICAL_FIELD_T * _response_error(mag)),
        "tilt_offset": _response_error(mag) * ("attitude" not in use),
        "heading_offset": _response_error(mag) * ("attitude" not in use),
    }


def kalman_settings(scenario: Scenario, site: Site) -> KalmanSettings:
    tuning, sensors = scenario.estimator.kalman or KalmanSection(), _believed_sensors(scenario, site)
    use, tick_s = fused_measurements(scenario, site), 1 / scenario.rate_hz
    for measurement in use:
        require_sensors(scenario, site, "kalman.use", measurement, [measurement])
    directions = _in_orbit(scenario, use) if site.orbit else _on_the_ground(scenario, site, use)
    # A direction sensor's offset turns with the body, so to the filter it looks like a scale error of the gyro.
    gyro = gyro_model(scenario, site, directions["tilt_offset"])
    actuators, inertia = scenario.actuators_at(site), scenario.vehicle.inertia
    pulse_torque = max((group.pulse_torque for group in scenario.torquers), default=0.0)
    ages_s = sensors.oldest_sample_s(scenario.rate_hz)
    tracker_age_s = max((ages_s[sensor.reading] for sensor in sensors.trackers), default=tick_s)
    return KalmanSettings(
        gyro=gyro,
        loop_rate_hz=scenario.rate_hz,
        attitude_covariances=_attitude_covariances(tuning, sensors, site) if "attitude" in use else {},
        backup_after_s=_BACKUP_AGES * tracker_age_s if backups(scenario, site) else None,
        oldest_s=max(*ages_s.values(), _rig_attitude_age_s(site)),
        integration=integration_of(actuators, inertia, tick_s, gyro.period_s, sensors.full_gyro.age_s, pulse_torque),
        gate_sigma=tuning.gate_sigma,
        recovery_s=tuning.recovery_s,
        **directions,
    )
