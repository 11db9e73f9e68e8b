"""What the trapezoid rule misses of a turn, because the rate is not linear between two gyro samples.

If the rate changes smoothly, it misses −Δα dt²/12, where α is the angular acceleration that the gyro shows. The
acceleration u that is commanded is not smooth: it steps on each tick of length T. That adds

    (1/12 − κ) T² Δu + g T dt u,        κ(r) = r coth(1/2r)/2 − r²

where r is the actuators' lag in ticks. The last term is for wheels on speed commands, which reach each new speed early
in the tick: g = (κ(r₁) − κ(r₂)) / (r₁ − r₂), with the lags of the speed loop and of the torque.
A thruster's short pulse also comes early in its tick. Its drive says by how much: see `ThrusterSet.lead`.
"""

import math
from dataclasses import dataclass

import numpy as np

from gyrostat.flight.actuators import ActuatorSet
from gyrostat.native import Array

SMOOTH_SHARE = 1 / 12
# The 1σ of each correction, as a share of it. An outside torque need not be smooth. The commanded acceleration rests
# on the inertia, and a torque limit slows a large step of speed.
MEASURED_SIGMA = 0.3
COMMANDED_SIGMA = 0.2
SIDEWAYS_SIGMA = 0.15  # the units meet their limits one by one, so the error can point any way
_PULSED_SIGMA = 1.0  # nothing is smooth about a pulse
_PULSE_SHARE = 1 / 8  # of α T², that is missed of a pulse of half a tick, which is the worst
_SHORT_STEP_S = 0.01  # in such a step the smooth error is under 2″ for each rad/s², and is left
_LONG_LAG = 100.0  # ticks; by then κ is 1/12, and a longer lag would only lose digits


@dataclass(frozen=True)
class Integration:
    step_gain: float  # of Δu, in s²
    ripple_gain: float  # of dt u, in s
    sigmas: tuple[float, float]  # of the measured and the commanded correction
    inverse_inertia: Array
    worst_error: float  # rad, without the corrections


def _kappa(lag: float) -> float:
    lag = min(lag, _LONG_LAG)
    return lag / 2 / math.tanh(0.5 / lag) - lag**2 if lag else 0.0


def _ripple(speed_lag: float, torque_lag: float) -> float:
    slow = max(speed_lag, 2 * torque_lag)  # a speed loop cannot outrun its torque
    return (_kappa(slow) - _kappa(torque_lag)) / (slow - torque_lag) if speed_lag else 0.0


def integration_of(
    actuators: ActuatorSet,
    inertia: Array,
    tick_s: float,
    gyro_period_s: float,
    gyro_delay_s: float,
    pulse_torque: float = 0.0,
) -> Integration:
    """`pulse_torque` is that of a thruster, whose pulses begin with a tick and may end within it."""
    lag, speed_lag = actuators.lag / tick_s, actuators.speed_lag / tick_s
    inverse_inertia = actuators.inverse_inertia(inertia)
    gain = actuators.units * float(np.linalg.norm(inverse_inertia, 2))
    peak_accel, peak_rate = gain * actuators.unit_torque, gain * actuators.largest_momentum
    pulse_error = _PULSE_SHARE * pulse_torque * float(np.linalg.norm(inverse_inertia, 2)) * tick_s**2
    smooth_error = SMOOTH_SHARE * peak_accel * gyro_period_s**2 if gyro_period_s > _SHORT_STEP_S else 0.0
    ripple_gain = _ripple(speed_lag, lag - speed_lag) * tick_s
    out_of_step = min(gyro_delay_s / tick_s, 1.0)  # a late gyro is paired with the wrong tick's command
    return Integration(
        step_gain=(SMOOTH_SHARE - _kappa(lag)) * tick_s**2,
        ripple_gain=ripple_gain,
        sigmas=(_PULSED_SIGMA if pulse_torque else MEASURED_SIGMA, math.hypot(COMMANDED_SIGMA, out_of_step)),
        inverse_inertia=inverse_inertia,
        worst_error=smooth_error + pulse_error + ripple_gain * peak_rate,
    )
