"""Decides when Sun-safe mode may end."""

import math
from collections import Counter
from collections.abc import Callable

MOST_RECOVERIES = 3  # from one cause; one that keeps coming back needs a person


class Recovery:
    """The mission resumes once every cause has been gone for `after_s`."""

    def __init__(self, after_s: float) -> None:
        self._after_s = after_s
        self._causes: dict[str, Callable[[], bool] | None] = {}
        self._recoveries: Counter[str] = Counter()
        self._present_s = -math.inf

    def add(self, t: float, cause: str, gone: Callable[[], bool] | None) -> bool:
        """Without `gone` the cause is for good. Returns whether the mission may still resume."""
        self._causes[cause] = gone if self._recoveries[cause] < MOST_RECOVERIES else None
        self._present_s = t
        return all(self._causes.values())

    def due(self, t: float) -> bool:
        """Counts a recovery if it returns true."""
        if not all(gone and gone() for gone in self._causes.values()):
            self._present_s = t
        if t - self._present_s < self._after_s or self._present_s == t:
            return False
        self._recoveries.update(self._causes.keys())
        self._causes.clear()
        return True
