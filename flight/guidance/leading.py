"""Feeds a path's acceleration forward early, for actuators that lag."""

from gyrostat.flight.floats import Floats, added


class Lead:
    """Inverts a first-order lag of `lead_s`. Call it once a tick."""

    def __init__(self, lead_s: float, tick_s: float) -> None:
        self._ticks = lead_s / tick_s
        self._last: Floats = (0.0, 0.0, 0.0)

    def __call__(self, accel: Floats) -> list[float]:
        change, self._last = added(accel, -1.0, self._last), accel
        return list(added(accel, self._ticks, change))
