"""Watches the estimator itself."""

import math
from collections.abc import Callable

from gyrostat.flight.estimation.kalman import KalmanEstimator
from gyrostat.flight.estimation.own import OwnEstimator
from gyrostat.flight.frames import Frames, Mode
from gyrostat.flight.modes import Modes
from gyrostat.flight.throttle import Throttle
from gyrostat.hal.ports import Event, Reporter
from gyrostat.hal.sensors import Sensor


class EstimateLost:
    """A user's estimator that stops answering leaves the body with no feedback, so it is given up like a sensor."""

    def __init__(
        self, frames: Frames, own: OwnEstimator, modes: Modes, report: Reporter, notice_s: float, timeout_s: float
    ) -> None:
        self._estimate, self._own, self._modes, self._report = frames.estimate, own, modes, report
        self._notice_s, self._timeout_s = min(notice_s, timeout_s), timeout_s
        self._known_s = math.inf  # before its first answer the mission only waits
        self._lost, self._throttle = False, Throttle(first=1, base=2)

    def step(self, t: float) -> None:
        if self._estimate.valid or self._modes.listening or self._modes.mode == Mode.STOPPED:
            if self._lost and self._estimate.valid and self._throttle.allows("lost"):
                self._report(Event(t, "recovered", "the estimator gives an attitude again"))
            self._known_s, self._lost = t if self._estimate.valid else math.inf, False
            return
        if t - self._known_s > self._notice_s and not self._lost:
            self._lost = True
            if self._throttle.count("lost"):
                self._report(Event(t, "estimate_lost", "the estimator gives no attitude, so there is no feedback"))
        if t - self._known_s > self._timeout_s:
            self._known_s, self._lost = math.inf, False
            self._own.fall_back()
            self._modes.go_safe(t, f"the estimator has given no attitude for {self._timeout_s:.3g} s")


def outvoted_reporter(kalman: KalmanEstimator, report: Reporter) -> Callable[[float], None]:
    """Names each tracker when the filter begins to ignore it, and when it stops."""
    ignored: list[Sensor] = []
    throttle = Throttle(first=1, base=2)

    def step(t: float) -> None:
        now = kalman.outvoted
        for sensor in (each for each in now if each not in ignored):
            if throttle.count(sensor):
                message = f"{sensor.title} disagrees with the gyro and with another tracker; check its alignment"
                report(Event(t, "sensor_doubted", message, sensor.number))
        for sensor in (each for each in ignored if each not in now and throttle.allows(each)):
            report(Event(t, "sensor_trusted", f"{sensor.title} agrees with the estimate again", sensor.number))
        ignored[:] = now

    return step
