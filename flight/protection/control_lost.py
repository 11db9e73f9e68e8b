"""Finds a loop that has been overpowered."""

import math

from gyrostat.flight.protection.limits import Limits, Watches
from gyrostat.native import structs


class ControlLost:
    """The error is over its limit with the actuators saturated, or far over it, and the loop is not recovering."""

    _FAR = 3.0  # limits
    _PERSISTENCE_S = 1.0  # stretched
    _PROGRESS = 0.97  # of the error or of the rate error, in that time
    _LOOKS = 10

    def __init__(
        self, monitor: structs.gs_monitor, saturated: structs.gs_watch, limits: Limits, watches: Watches
    ) -> None:
        self._monitor, self._saturated, self._limits = monitor, saturated, limits
        self._watch = watches.add((monitor, "error"), limits.max_error, 0, 0)
        self._persistence_s = self._PERSISTENCE_S * limits.stretch
        self._since_s, self._errors = math.inf, (0.0, 0.0)
        self.raised = 0

    def review(self, t: float) -> float:
        """Returns when to look again."""
        monitor, limits = self._monitor, self._limits
        if not self._watch.raised or self.raised:
            self._since_s, self.raised = math.inf, self.raised and self._watch.raised
            return math.inf
        errors = monitor.error, math.hypot(*monitor.body.error)
        if not (self._saturated.raised or monitor.error > self._FAR * limits.max_error):
            self._since_s = math.inf
        elif t < self._since_s:
            self._since_s, self._errors = t, errors
        elif t - self._since_s >= self._persistence_s - limits.tick_s / 2:
            recovering = any(now < self._PROGRESS * then for now, then in zip(errors, self._errors, strict=True))
            self.raised = limits.max_error_is_set or not recovering
            self._since_s, self._errors = t, errors
        return min(t + self._persistence_s / self._LOOKS, self._since_s + self._persistence_s - limits.tick_s / 2)
