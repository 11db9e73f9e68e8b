"""Flexible vehicles to tune."""

import copy
import math

import numpy as np

from gyrostat.tools.analysis.tuning.cases import Cases, Wanted, at_bandwidth
from support import vehicles

USUAL = Wanted(6.0, 30.0, 0.1)

# One mode at a fifth of the loop's rate, and a gyro that is a tick late.
HUB = {
    "duration_s": 120,
    "rate_hz": 10,
    "vehicle": {"inertia_kgm2": [10, 10, 10]},
    "wheels": {"max_momentum_nms": 4, "max_torque_nm": 1, "max_speed_rpm": 6000, "lag_s": 0},
    "sensors": {"model": "star-tracker", "gyro": {"delay_s": 0.1}},
    "control": {"bandwidth_rad_s": 1.0, "damping": 0.7},
    "guidance": {"max_rate_deg_s": 2, "max_accel_deg_s2": 0.3, "slews": [{"at_s": 5, "to_rpy_deg": [0, 0, 20]}]},
    "flexible": {
        "measured_with": "free-hub",
        "damping": 0.005,
        "mode": [{"frequency_hz": 2, "participation_per_sqrt_kgm2": [0, 0, 0.158]}],
    },
}


def flexible(seed):
    """One of `vehicles.healthy` with one to three modes, from a fiftieth of the loop's rate to over half of it."""
    vehicle, draw = vehicles.healthy(seed, troubles=[]), vehicles.Draws(seed, 11)
    moments, count, tick_s = (
        np.array(vehicle["vehicle"]["inertia_kgm2"]),
        draw.one_of(1, 1, 2, 3),
        1 / vehicle["rate_hz"],
    )
    modes = [
        {
            "frequency_hz": draw.between(0.02, 0.6, log=True) * draw.between(0.9, 1.1) / tick_s,
            "coupling_sqrt_kgm2": (np.sqrt(moments * draw.between(0.03, 0.5) / count) * draw.direction()).tolist(),
        }
        for _ in range(count)
    ]
    vehicle["flexible"] = {
        "measured_with": "clamped-hub",
        "damping": draw.between(0.002, 0.02, log=True),
        "mode": modes,
    }
    vehicle["control"]["integral_rad_s"] = draw.one_of(0, 0, 0.1) * vehicle["control"]["bandwidth_rad_s"]
    if vehicle["sensors"]["model"] != "ideal":
        vehicle["sensors"]["gyro"] = {"delay_s": draw.between(0, 1.5) * tick_s}
    return vehicle


def tuned(vehicle, tuning, scale=1.0):
    """The vehicle with the tuned law, and with its true modes at `scale` times their frequencies."""
    vehicle = copy.deepcopy(vehicle)
    vehicle["control"] |= {key.removeprefix("control."): value for key, value in tuning.changes.items()}
    vehicle.setdefault("truth", {})["flexible"] = {"frequency_scale": scale}
    return vehicle


def some_faster_loop_needs_no_filter(scenario, bandwidth):
    """By a plain scan, from just above `bandwidth` up."""
    cases = Cases(scenario, USUAL)
    for faster in np.exp(np.arange(math.log(1.02 * bandwidth), math.log(cases.stated.nyquist / 2), 0.1)):
        if not any(cases.shortfall(case, at_bandwidth(scenario.control, faster)) for case in cases.all):
            return True
    return False
