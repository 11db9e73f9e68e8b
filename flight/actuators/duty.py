"""A motor on a bridge or an ESC, which takes a duty d and gives the torque τ = τ_stall (d′ − Ω / Ω_free).

d′ is the part of the duty beyond the dead band b: (d − b) / (1 − b) above it, the same below −b, and 0 in between.
The drive solves that for d. With a tachometer, an observer on the wheel's momentum then takes out the model's error.
`native/flight/duty.c` does both on each tick.
"""

import math
from dataclasses import dataclass

from gyrostat.flight.observer import observer_gain

# The most that the observer may find. With no bound, a dead wheel would only seem to be saturated.
_UNKNOWN_FRICTION = 0.1  # of the stall torque, with the dead band's error
_UNKNOWN_BACK_EMF = 0.2  # of the back-EMF
_FEEDBACK_DELAY_S = 0.05  # that a serial link and a coarse encoder add to the observer's loop
_DELAYS = 2  # in the observer's time constant, which leaves its loop 60° of phase margin


@dataclass(frozen=True)
class DutyMotor:
    stall_torque: float
    free_speed: float
    inertia: float
    lag: float
    dead_band: float = 0.0
    reversible: bool = True

    @property
    def back_emf_rate(self) -> float:
        """One over the mechanical time constant: the torque that each N m s of the wheel's momentum takes away."""
        return self.stall_torque / (self.inertia * self.free_speed)

    @property
    def least_duty(self) -> float:
        return -1.0 if self.reversible else 0.0

    def settings(self, tick_s: float, tachometer: bool) -> dict[str, float]:
        """For `gs_duty`, and for the linear model."""
        fading = self.back_emf_rate * tick_s  # the back-EMF grows during the tick, and the duty does not
        bandwidth = 1 / (_DELAYS * (self.lag + tick_s + _FEEDBACK_DELAY_S))
        return {
            "per_speed": 1 / self.free_speed,
            "per_drag": 1 / self.stall_torque,
            "per_torque": fading / -math.expm1(-fading) / self.stall_torque,
            "dead_band": self.dead_band,
            "least": self.least_duty,
            "observer_gain": observer_gain(bandwidth, tick_s) if tachometer else 0.0,
            "max_disturbance": _UNKNOWN_FRICTION * self.stall_torque,
            "more_per_speed": _UNKNOWN_BACK_EMF * self.stall_torque / self.free_speed,
        }
