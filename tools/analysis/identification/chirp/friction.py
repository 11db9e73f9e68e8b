"""Which way friction pulls on each wheel. A chirp keeps the wheels near rest, where a tachometer's noise hides that."""

import math

import numpy as np

from gyrostat.native import Array
from gyrostat.tools.analysis.identification.chirp.spectra import Record
from gyrostat.tools.config.scenario.wheels import WheelsSection

_MEDIAN_SIZE = 0.6745  # of a standard normal draw
_UNKNOWN_TORQUE = 0.005  # of the limit: 1σ of what the model misses on each tick


def beyond_dead_band(duties: Array, band: float) -> Array:
    beyond: Array = (duties - duties.clip(-band, band)) / (1 - band)
    return beyond


def tachometer_noise(speeds: Array) -> float:
    """1σ, from the second differences where they are calmest."""
    parts = np.array_split(np.abs(np.diff(speeds, 2, axis=0)), 10)
    return min(float(np.median(part)) for part in parts) / (_MEDIAN_SIZE * math.sqrt(6))


def directions(speeds: Array, sticking_speed: float) -> Array:
    """From −1 to 1: the mean over each tick, with the speed changing evenly."""
    sizes, changes = np.hypot(speeds, sticking_speed), np.diff(speeds, axis=0)
    signs: Array = speeds / sizes
    np.divide(np.diff(sizes, axis=0), changes, out=signs[:-1], where=np.abs(changes) > 1e-6 * sizes[1:])
    return signs


def filtered_speeds(record: Record, measured: Array, wheels: WheelsSection, late_s: float) -> Array:
    """By a steady Kalman filter on each wheel's own equation. The tachometer shows a command `late_s` after it."""
    tick_s, inertia, coulomb, sticking = record.tick_s, wheels.inertia, wheels.coulomb_friction, wheels.sticking_speed
    torques, slope = record.commands, wheels.viscous_friction
    if wheels.command == "duty":
        torques = wheels.max_torque_nm * beyond_dead_band(torques, wheels.dead_band)
        slope += wheels.max_torque_nm / wheels.max_speed
    wander = _UNKNOWN_TORQUE * wheels.max_torque_nm * tick_s / inertia
    gain, decay = wander / (wander + tachometer_noise(measured)), math.exp(-tick_s / wheels.lag_s)
    lingering, ticks = wheels.lag_s * (1 - decay) / tick_s, np.arange(len(torques))
    speeds = np.empty_like(measured)
    for wheel, readings in enumerate(measured.T.tolist()):
        speed, motor, found = readings[0], 0.0, []
        for reading, asked in zip(
            readings, np.interp(ticks - late_s / tick_s, ticks, torques[:, wheel]).tolist(), strict=True
        ):
            speed += gain * (reading - speed)
            found.append(speed)
            drag = slope + coulomb / math.hypot(speed, sticking)
            speed += tick_s * (asked + lingering * (motor - asked) - drag * speed) / (inertia + tick_s * drag / 2)
            motor = asked + decay * (motor - asked)
        speeds[:, wheel] = found
    return speeds
