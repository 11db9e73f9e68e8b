"""The `planned` steering law: it follows the latest plan, and steers reactively while there is none."""

import math
from collections.abc import Callable, Sequence

from gyrostat.flight.frames import Frames
from gyrostat.flight.planning.forecast import Path
from gyrostat.flight.planning.gimbals import Gimbals
from gyrostat.flight.planning.tracker import Tracker
from gyrostat.flight.steering.in_loop import LoopLaw
from gyrostat.hal.ports import MAX_UNITS

STRAY = 0.35  # rad from its planned angle, at which a gimbal calls for a new plan


class PlannedLaw:
    """A `GimbalLaw`. `LookAhead` gives it its paths."""

    def __init__(self, gimbals: Gimbals, frames: Frames, fallback: LoopLaw, feedback_rad_s: float) -> None:
        assert gimbals.servo is not None
        self.gimbals, self.fallback, self._demand = gimbals, fallback, frames.demand
        self.momenta, self.locked = gimbals.momenta.tolist(), list(gimbals.locked)
        self.tracker = Tracker(
            gimbals.cluster,
            gimbals.servo,
            feedback_rad_s,
            angles=frames.readings.gimbal.angle,
            measured_rates=frames.readings.gimbal.rate,
            hdot=frames.demand.hdot,
            rates=frames.commands.unit,
            delivered=frames.demand.delivered,
            planned=frames.demand.planned,
        )
        self.reset()

    def steer(self, t: float) -> object:
        return self._steer(t)

    def reset(self) -> None:
        self.path: Path | None = None
        self._steer: Callable[[float], object] = self.fallback.steer
        self.fallback.reset()
        self._demand.planned = [math.nan] * MAX_UNITS

    def follow(self, path: Path) -> None:
        self.tracker.follow(path.times, path.positions, taking_over=self.path is None)
        self.path, self._steer = path, self.tracker.steer

    def set_units(self, momenta: Sequence[float] | None = None, locked: Sequence[bool] | None = None) -> None:
        self.fallback.set_units(momenta, locked)
        self.tracker.inverse.set_units(momenta, locked)
        held = self.held_units
        self.momenta, self.locked = list(momenta or self.momenta), list(locked or self.locked)
        if held != self.held_units:
            self.reset()

    @property
    def held_units(self) -> tuple[int, ...]:
        """Those that cannot steer."""
        return tuple(unit for unit, momentum in enumerate(self.momenta) if self.locked[unit] or momentum <= 0)

    def departure(self, drift: float) -> float:
        """How far the cluster is from its path, where 1 is `STRAY` or that `drift` of momentum, in rotors.

        A stalled gimbal waits for fault detection: a new plan, or `dde`, would only count on it again.
        """
        state = self.tracker.state
        if self.path is None or state.stalled >= 0:
            return 0.0
        return max(state.drift / (drift * self.gimbals.scale), state.stray / STRAY)
