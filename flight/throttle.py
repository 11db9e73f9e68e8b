"""Keeps a condition that lasts, or keeps coming back, from flooding the log with events."""

import math
from collections.abc import Hashable


class Throttle:
    """Allows one event of each kind in any `interval_s`."""

    def __init__(self, interval_s: float) -> None:
        self._interval_s = interval_s
        self._last_s: dict[Hashable, float] = {}

    def allows(self, kind: Hashable, t: float) -> bool:
        if abs(t - self._last_s.get(kind, -math.inf)) < self._interval_s:
            return False
        self._last_s[kind] = t
        return True
