"""Seeded imaging passes: a CMG vehicle on `fastest` tracks nine ground targets, with ideal sensors."""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from gyrostat.tools import load_scenario, simulate

TARGETS = 9


def imaging_pass(seed):
    """One rotor gives 1.6 to 3.2 °/s about the heaviest axis. Targets are up to 35° off the track, 22 to 55 s apart."""
    random = np.random.default_rng([21, seed])

    def between(least, most):
        return float(least * (most / least) ** random.random())

    moments = between(0.1, 3000) * random.permutation([1, between(0.7, 1), between(0.6, 1)])
    axes = Rotation.from_rotvec(random.normal(0, 0.15, 3)).as_matrix()
    gimbal_rate, bandwidth = between(0.7, 2.5), between(0.5, 2)
    cmg = {
        "momentum_nms": moments.max() * math.radians(between(1.6, 3.2)),
        "max_rate_rad_s": gimbal_rate,
        "max_accel_rad_s2": between(1.5, 4) * gimbal_rate**2,
        "servo_bandwidth_hz": between(4, 12),
    }
    starts_s = 10 + np.append(0, np.cumsum(random.uniform(22, 55, TARGETS)))
    middles_s = (starts_s[1:] + starts_s[:-1]) / 2
    along, across = middles_s + random.uniform(-20, 20, TARGETS), random.uniform(-3, 3, TARGETS)
    inertia = axes * moments @ axes.T
    vehicle = {
        "rate_hz": 20,
        "duration_s": round(starts_s[-1]),
        "vehicle": {"inertia_kgm2": ((inertia + inertia.T) / 2).tolist()},
        "cmg": cmg,
        "orbit": {"altitude_km": between(480, 700), "inclination_deg": 97.4},
        "sensors": {"model": "ideal"},
        "control": {"bandwidth_rad_s": bandwidth},
    }
    path = load_scenario(vehicle).orbit.path
    x, y, z = path.earth.to_fixed(along, path.states(along)[0]).T
    places = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x) + np.radians(across)]).T.tolist()
    slews = [{"at_s": at_s, "to_ground_deg": place} for at_s, place in zip(starts_s.tolist(), places, strict=False)]
    return vehicle | {"guidance": {"frame": "orbit", "profile": "fastest", "slews": slews}}


def flown_pass(vehicle):
    """The peak error and the worst hold, in degrees; each slew's duration; and the events."""
    summary = simulate(load_scenario(vehicle)).summary
    durations_s = [(slew["arrive_s"] or math.inf) - slew["start_s"] for slew in summary["slews"]]
    return summary["peak_error_deg"], summary["hold_error_deg"], durations_s, summary["events"]
