"""A satellite whose trackers go blind, and their geometry worked out apart from the package."""

import erfa
import numpy as np
from scipy.spatial.transform import Rotation

EPOCH = "2026-03-01T06:00:00Z"
LIMITS = {"sun_exclusion_deg": 35, "earth_exclusion_deg": 25, "max_rate_deg_s": 1.0, "reacquire_s": 6}


def imager(duration_s, seed=0, slew_every_s=600):
    """Two trackers at right angles, and slews of up to 50° from nadir, above their rate limit."""
    random = np.random.default_rng(seed)
    starts_s = np.arange(200, duration_s - 200, slew_every_s).tolist()
    slews = [{"at_s": at_s, "to_rpy_deg": (random.uniform(-1, 1, 3) * (50, 30, 90)).tolist()} for at_s in starts_s]
    return {
        "duration_s": duration_s,
        "rate_hz": 4,
        "seed": seed,
        "vehicle": {"inertia_kgm2": [6, 5, 4]},
        "wheels": {"max_momentum_nms": 1.0, "max_torque_nm": 0.05, "max_speed_rpm": 6000},
        "orbit": {"altitude_km": 500, "inclination_deg": 97.4, "epoch": EPOCH},
        "control": {"bandwidth_rad_s": 0.4},
        "guidance": {"frame": "orbit", "slews": slews, "max_rate_deg_s": 1.5, "max_accel_deg_s2": 0.1},
        "sensors": {
            "model": "star-tracker",
            "tracker": [
                {"boresight": [0, 1, -1], "rate_hz": 4, "delay_s": 0, **LIMITS},
                {"boresight": [0, -1, -1], "rate_hz": 2, "delay_s": 0.25, **LIMITS},
            ],
        },
    }


def blinded(log, tracker):
    """For each tick, whether the Sun, the Earth and the rate would blind that tracker."""
    day, fraction = erfa.taitt(*erfa.utctai(*erfa.dtf2d("UTC", 2026, 3, 1, 6, 0, 0)))
    t, position = log["t"], log.vector("r")
    knots = np.linspace(0, t[-1], 50)
    earth, _ = erfa.epv00(day, fraction + knots / erfa.DAYSEC)  # geometric: the package too leaves out aberration
    sun = np.transpose([np.interp(t, knots, -part * erfa.DAU) for part in earth["p"].T]) - position
    boresight = Rotation.from_quat(log.vector("q"), scalar_first=True).apply(tracker["boresight"])
    limb = np.arcsin((erfa.eform(erfa.WGS84)[0] + 100e3) / np.linalg.norm(position, axis=1))
    return np.transpose(
        [
            np.degrees(erfa.sepp(boresight, sun)) < tracker["sun_exclusion_deg"],
            np.degrees(erfa.sepp(boresight, -position) - limb) < tracker["earth_exclusion_deg"],
            np.degrees(np.linalg.norm(log.vector("w"), axis=1)) > tracker["max_rate_deg_s"],
        ]
    )


def worst_edge_error_s(log, tracker, column):
    """How far the log's changes between seeing and blind are from those of the geometry, and how many there are."""
    t, caused = log["t"], blinded(log, tracker).any(axis=1)
    blind = t - np.maximum.accumulate(np.where(caused, t, -np.inf)) <= tracker["reacquire_s"]
    expected, logged = t[1:][np.diff(blind)], t[1:][np.diff(log[column] == 0)] - tracker["delay_s"]
    assert len(expected) == len(logged)
    return np.abs(expected - logged).max(), len(logged)


def share_inside_3_sigma(log):
    true, estimated = (Rotation.from_quat(log.vector(name), scalar_first=True) for name in ("q", "qest"))
    return np.mean(np.abs((true.inv() * estimated).as_rotvec()) < 3 * log.vector("sigma"), axis=0).min()
