"""Changes of rate about one axis, within limits on acceleration and jerk. With no jerk limit they are straight."""

import math
from typing import NamedTuple


class Phase(NamedTuple):
    duration: float
    accel: float  # at its start
    jerk: float


class Ramp(NamedTuple):
    """The acceleration rises for `rise_s`, holds, and falls as it rose. So the mean rate is half way."""

    duration: float
    rise_s: float

    def phases(self, change: float) -> list[Phase]:
        if not self.duration:
            return []
        accel = change / (self.duration - self.rise_s)
        held = Phase(self.duration - 2 * self.rise_s, accel, 0.0)
        if not self.rise_s:
            return [held]
        return [Phase(self.rise_s, 0.0, accel / self.rise_s), held, Phase(self.rise_s, accel, -accel / self.rise_s)]


def quickest_ramp(change: float, max_accel: float, max_jerk: float) -> Ramp:
    rise_s = min(max_accel / max_jerk, math.sqrt(change / max_jerk))
    return Ramp(max(change / max_accel + rise_s, 2 * rise_s), rise_s)


def peak_from_rest(angle: float, max_accel: float, max_jerk: float) -> float:
    """The rate that a turn from rest to rest reaches, if no rate limit stops it."""
    rise_s = max_accel / max_jerk
    if angle < 2 * max_accel * rise_s**2:
        return float((angle**2 * max_jerk / 4) ** (1 / 3))
    return 2 * angle / (rise_s + math.sqrt(rise_s**2 + 4 * angle / max_accel)) if angle else 0.0


def turn_time(angle: float, max_rate: float, max_accel: float, max_jerk: float = math.inf) -> float:
    """From rest to rest."""
    peak = min(max_rate, peak_from_rest(angle, max_accel, max_jerk))
    return angle / peak + quickest_ramp(peak, max_accel, max_jerk).duration if peak else 0.0
