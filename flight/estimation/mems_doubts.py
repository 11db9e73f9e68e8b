"""Events that name the sensor which the MEMS estimator doubts."""

from gyrostat.flight.estimation.mems import DOUBTS, MemsEstimator
from gyrostat.flight.throttle import Throttle
from gyrostat.hal.ports import Event, Reporter

# Every doubt lasts for at least the half second in which the filter levels itself or confirms a disagreement.
REVIEW_PERIOD_S = 0.2


class DoubtReporter:
    """A doubt that comes and goes is counted, and reported the 1st, 2nd, 4th, 8th... time."""

    def __init__(self, estimator: MemsEstimator, report: Reporter) -> None:
        self._estimator, self._report = estimator, report
        self._doubts = 0
        self._throttle = Throttle(first=1, base=2)

    def step(self, t: float) -> None:
        doubts = self._estimator.doubts
        changed, self._doubts = doubts ^ self._doubts, doubts
        if not changed:
            return
        for bit, (sensor, finding) in DOUBTS.items():
            if changed & doubts & bit and self._throttle.count(bit):
                count = self._throttle.counts[bit]
                times = f" ({count} times so far)" if count > 1 else ""
                self._report(Event(t, "sensor_doubted", f"the {sensor} {finding}{times}"))
            elif changed & ~doubts & bit and self._throttle.allows(bit):
                self._report(Event(t, "sensor_trusted", f"the {sensor} agrees with the estimate again"))
