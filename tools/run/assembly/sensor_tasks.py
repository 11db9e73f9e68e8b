"""Adds the tasks that watch the sensors and the estimator, where a vehicle has need of them."""

from gyrostat.flight.computer import FlightComputer
from gyrostat.flight.estimation.in_orbit import OrbitEstimator
from gyrostat.flight.estimation.kalman import KalmanEstimator
from gyrostat.flight.estimation.mems import MemsEstimator
from gyrostat.flight.estimation.mems_doubts import REVIEW_PERIOD_S, DoubtReporter
from gyrostat.flight.estimation.own import OwnEstimator
from gyrostat.flight.orbit.navigation import Navigation
from gyrostat.flight.parts import Estimator
from gyrostat.flight.protection.detectors import Detectors
from gyrostat.flight.protection.estimate import EstimateLost, outvoted_reporter
from gyrostat.hal.ports import Reporter
from gyrostat.tools.config.scenario.estimator import KalmanSection
from gyrostat.tools.config.scenario.root import Scenario


def add_sensor_tasks(
    scenario: Scenario,
    flight: FlightComputer,
    detectors: Detectors,
    estimator: Estimator,
    navigation: Navigation | None,
    report: Reporter,
) -> None:
    limits = detectors.limits
    kalman = estimator.filter if isinstance(estimator, OrbitEstimator) else estimator
    if isinstance(estimator, MemsEstimator):
        flight.add_task(DoubtReporter(estimator, report).step, REVIEW_PERIOD_S)
    elif isinstance(estimator, OwnEstimator):
        times_s = (limits.sensors[sensor].timeout_s for sensor in ("gyro", limits.attitude_sources[0].reading))
        flight.add_task(EstimateLost(flight.frames, estimator, flight.modes, report, *times_s).step)
    elif isinstance(kalman, KalmanEstimator) and any(sensor.number for sensor in limits.attitude_sources):
        flight.add_task(outvoted_reporter(kalman, report), (scenario.estimator.kalman or KalmanSection()).recovery_s)
    trackers = {} if limits.on_bed else scenario.sensors.trackers
    if exclusions := {sensor: exclusion for sensor, tracker in trackers.items() if (exclusion := tracker.exclusion)}:
        sky, timeout_s = navigation.at if navigation else None, scenario.protection.given_attitude_timeout_s
        flight.add_task(detectors.blindness.step, detectors.blindness.expect(exclusions, sky, timeout_s))
