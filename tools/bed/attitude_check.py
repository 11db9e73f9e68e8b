"""Compares an attitude sensor with the IMU over `bed verify`'s nudges: its axes, its delay and its world frame."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid

from gyrostat.native import Array, rotation
from gyrostat.native.series import interpolate
from gyrostat.tools.bed import mounting
from gyrostat.tools.bed.mounting import angles_between
from gyrostat.tools.bed.nudges import Recording, as_rows
from gyrostat.tools.bed.wiring import attitude_world
from gyrostat.tools.config.rig_devices import AttitudeSection

MAX_ANGLE = math.radians(10)
MAX_DELAY_ERROR_S = 0.05

_FEWEST_SAMPLES = 6  # in each nudge; two go on the drift
_MOST_UNEXPLAINED = 0.5  # of the sensor's motion, as a ratio of RMS values
_LEAST_GAIN = 0.7  # and its inverse is the most
_LAGS_S = np.arange(-0.3, 0.5, 0.01)  # within a quarter of a nudge, beyond which a lag looks like another mounting


@dataclass(frozen=True)
class AttitudeResult:
    problem: str | None
    error: float = math.nan  # the angle between its axes and the gyro's
    delay_s: float = math.nan  # as measured


def _without_drift(t: Array, values: Array) -> Array:
    """Takes out a straight line, which is what the gyro's bias gives."""
    line = np.vander(t, 2)
    rest: Array = values - line @ np.linalg.lstsq(line, values)[0]
    return rest


def _turns(recordings: Sequence[Recording], lag_s: float) -> tuple[Array, Array]:
    """The body's small turns by the sensor, and by the gyro `lag_s` earlier: a row for each of the sensor's samples."""
    by_sensor, by_gyro = [], []
    for recording in recordings:
        attitude, gyro = as_rows(recording.attitude), as_rows(recording.gyro)
        t, angles = attitude[:, 0], cumulative_trapezoid(gyro[:, 1:], gyro[:, 0], axis=0, initial=0)
        inside = (t - lag_s >= gyro[0, 0]) & (t - lag_s <= gyro[-1, 0])
        integrated = interpolate(t - lag_s, gyro[:, 0], angles)
        turned = rotation.rotation_between(attitude[0, 1:], attitude[:, 1:])
        by_sensor.append(_without_drift(t[inside], turned[inside]))
        by_gyro.append(_without_drift(t[inside], integrated[inside]))
    return np.vstack(by_sensor), np.vstack(by_gyro)


def _fit(recordings: Sequence[Recording], lag_s: float, hinge: Array | None) -> tuple[float, Array, float]:
    """The share of the motion that is unexplained, the rotation from the sensor's axes to the gyro's, and the gain."""
    by_sensor, by_gyro = _turns(recordings, lag_s)
    if hinge is not None:  # across it there is only noise, which would decide the rotation about it
        by_gyro = np.outer(by_gyro @ hinge, hinge)
    turn = mounting.best_rotation(by_sensor, by_gyro)
    aligned, tiny = rotation.rotate(turn, by_sensor), np.finfo(float).tiny
    gain = float(np.sum(aligned * by_gyro) / (np.sum(by_gyro**2) + tiny))
    return float(np.linalg.norm(aligned - gain * by_gyro) / (np.linalg.norm(aligned) + tiny)), turn, gain


def _world_problem(sensor: AttitudeSection, attitude: Array, up: Array, on_table: bool) -> str | None:
    """The accelerometer's `up`, turned by the sensor's attitude, must point along z."""
    vertical, found = np.array([0.0, 0.0, 1.0]), rotation.rotate(attitude, up)
    if (angle := angles_between(found, vertical)) <= MAX_ANGLE:
        return None
    in_its_world = rotation.unrotate(attitude_world(sensor), found)
    for axis in ("z", "y", "-z"):
        if angles_between(rotation.rotate(attitude_world(sensor, axis), in_its_world), vertical) <= MAX_ANGLE:
            return f'the attitude sensor\'s world does not have {sensor.up} up; write attitude.up = "{axis}"'
    mounted = " and attitude.mounting_rpy_deg" if on_table else ""
    return (
        f"the attitude sensor's vertical is {math.degrees(angle):.0f}° from the accelerometer's; "
        f"level its ground plane, and check attitude.up{mounted}"
    )


def check_attitude(
    sensor: AttitudeSection, recordings: Sequence[Recording], attitude: Array, up: Array, hinge: Array | None
) -> AttitudeResult:
    """`attitude` and `up` are the sensor's and the accelerometer's readings at one time, before the nudges."""
    if min(len(recording.attitude) for recording in recordings) < _FEWEST_SAMPLES:
        return AttitudeResult("too few readings came from the attitude sensor; keep its view clear, and check rate_hz")
    lag_s = float(min(_LAGS_S, key=lambda lag_s: _fit(recordings, lag_s, hinge)[0]))
    unexplained, turn, gain = _fit(recordings, lag_s, hinge)
    error, delay_s = float(rotation.angle_between(turn, rotation.IDENTITY)), max(0.0, sensor.delay_s + lag_s)
    problem = None
    if unexplained > _MOST_UNEXPLAINED or not _LEAST_GAIN < gain < 1 / _LEAST_GAIN:
        problem = (
            "the attitude sensor does not follow the gyro, however it is mounted; check that it tracks this body, "
            "that its axes are right-handed, its noise, and attitude.delay_s"
        )
    elif error > MAX_ANGLE:
        rpy_deg = mounting.tidy_rpy_deg(rotation.multiply(turn, mounting.quaternion(sensor.mounting_rpy_deg)))
        problem = (
            f"the attitude sensor is not mounted as the rig file says; write attitude.mounting_rpy_deg = {rpy_deg}"
        )
    elif abs(delay_s - sensor.delay_s) > MAX_DELAY_ERROR_S:
        problem = f"the attitude sensor is out of step with the gyro; write attitude.delay_s = {delay_s:.2f}"
    return AttitudeResult(problem or _world_problem(sensor, attitude, up, hinge is not None), error, delay_s)
