"""Keeps a condition that comes and goes from flooding the log with events."""

from collections import Counter
from typing import Any


class Throttle:
    """Allows each kind of event its `first` times, and after that only when its count is a power of `base`."""

    def __init__(self, first: int, base: int) -> None:
        self.counts: Counter[Any] = Counter()
        self._first, self._base = first, base

    def count(self, kind: Any) -> bool:
        """One more time. Says whether to report it."""
        self.counts[kind] += 1
        return self.allows(kind)

    def allows(self, kind: Any) -> bool:
        """Whether its latest time was one to report."""
        count, power = self.counts[kind], 1
        while power < count:
            power *= self._base
        return 0 < count <= self._first or count == power
