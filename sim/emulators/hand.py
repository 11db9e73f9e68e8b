"""The hand that holds an emulated bed until its drives are on."""

from gyrostat.hal.ports import NS_PER_S
from gyrostat.sim.plant import Plant

_LEAST_IDLE, _STEADY = 0.25, 0.02  # of a one-way wheel's top speed
_LISTENING_NS = 2 * NS_PER_S


class Hand:
    """It lets go at once; or with one-way wheels, when they have been idling steadily for a while."""

    def __init__(self, plant: Plant) -> None:
        self.released_ns: int | None = None
        self._plant, self._wheels = plant, plant.core.wheels
        self._speeds, self._since_ns = [0.0] * self._wheels.count, 0

    def follow(self, now_ns: int) -> None:
        """Is called on every step, once a drive is on."""
        wheels = self._wheels
        if self.released_ns is not None:
            return
        if wheels.duty_commands and wheels.least_duty == 0:
            shares = [speed / wheels.max_speed for speed in self._plant.truth.spin[0 : wheels.count]]
            if any(abs(now - then) > _STEADY for now, then in zip(shares, self._speeds, strict=True)):
                self._speeds, self._since_ns = shares, now_ns
            if max(self._speeds) < _LEAST_IDLE or now_ns - self._since_ns < _LISTENING_NS:
                return
        self.released_ns, self._plant.held = now_ns, False
