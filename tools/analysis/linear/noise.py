"""How much of the actuators' effort the sensors' noise takes up, with the loop closed."""

import math

import numpy as np

from gyrostat.flight.estimation.kalman import MIN_VARIANCE
from gyrostat.hal.ports import GRAVITY
from gyrostat.native import Array
from gyrostat.tools.analysis.linear.loop import Loop
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.run.assembly.estimator import estimator_kind
from gyrostat.tools.run.assembly.sensors import sensor_suite, simulated_site

SATURATING_NOISE = 1 / 3  # of the limit, as 1σ: the limit is then within 3σ


def _attitude_noise(scenario: Scenario) -> tuple[Array, float]:
    """The covariance of one attitude measurement, and the time between two."""
    suite = sensor_suite(scenario)
    if trackers := [tracker.channel for tracker in suite.trackers]:
        period_s = min(each.period_s for each in trackers)
        covariances = (each.noise @ each.noise.T * each.period_s / period_s for each in trackers)
        return np.linalg.inv(sum(np.linalg.inv(each + MIN_VARIANCE * np.eye(3)) for each in covariances)), period_s
    if suite.accel:
        return suite.accel.noise @ suite.accel.noise.T / GRAVITY**2, suite.accel.period_s
    return np.zeros((3, 3)), 1 / scenario.rate_hz


def noise_share(loop: Loop, scenario: Scenario) -> float:
    """1σ of the busiest unit's effort, as a share of its limit. The loop must be stable.

    The estimator is taken as a Kalman filter that has converged: a complementary filter, which follows the gyro
    above the frequency at which the gyro's integrated noise equals the attitude sensor's.
    """
    if scenario.sensors.model == "ideal":
        return 0.0
    frequencies, period_s, gyro = loop.frequencies(), loop.plant.period_s, sensor_suite(scenario).gyro
    covariance, between_s = _attitude_noise(scenario)
    variances, directions = np.linalg.eigh(loop.axes @ covariance @ loop.axes.T)
    between_s = max(between_s, period_s)
    gyro_density = gyro.noise[0, 0] * math.sqrt(max(gyro.period_s, 1 / scenario.rate_hz))
    attitude_densities = np.sqrt(variances.clip(0) * between_s)
    corners = np.full(len(variances), 2 / between_s)  # of samples that are simply held
    if estimator_kind(scenario, simulated_site(scenario)) != "direct":
        corners = np.minimum(corners, gyro_density / np.maximum(attitude_densities, 1e-30))
    lowpass = 1 / (1j * frequencies[:, None, None] + corners)
    # A column for each source of noise; rows for the estimated attitude, then for the rate.
    of_gyro = gyro_density * np.concatenate([directions * lowpass, directions * np.ones_like(lowpass)], axis=1)
    of_attitude = np.concatenate(
        [directions * attitude_densities * corners * lowpass, 0 * directions * lowpass], axis=1
    )
    open_loop = loop.law(frequencies) @ np.concatenate([of_gyro, of_attitude], axis=2)
    efforts = loop.allocation.efforts @ np.linalg.solve(np.eye(len(loop.axes)) + loop.response(frequencies), open_loop)
    variance = np.trapezoid(np.sum(np.abs(efforts) ** 2, axis=2), frequencies, axis=0) / math.pi
    return math.sqrt(variance.max()) / loop.allocation.effort_limit
