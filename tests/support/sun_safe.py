"""Vehicles that lose their star tracker, at a random attitude and rate, and with few Sun sensors."""

import numpy as np
from scipy.spatial.transform import Rotation

from gyrostat.hal.space.track import conditions
from support.thrusters import CANTED, columns

ORBIT_S = 5740
SUN_AXIS = np.array([0.0, 0.6, -0.8])


def lost_tracker(seed, lost_s=1.6 * ORBIT_S):
    """Even seeds have wheels, and odd ones thrusters."""
    random = np.random.default_rng([seed, *b"sun-safe"])
    inertia = np.exp(random.uniform(np.log(0.05), np.log(500))) * random.uniform(0.7, 1.2, 3)
    heads = [{"boresights": [SUN_AXIS.tolist()], "half_angle_deg": random.uniform(30, 70)}, {}][random.integers(2)]
    scenario = {
        "duration_s": round(lost_s + 900),
        "rate_hz": 1,
        "seed": seed,
        "vehicle": {
            "inertia_kgm2": inertia.tolist(),
            "initial_quat": Rotation.random(rng=random).as_quat().tolist(),
            "initial_rate_deg_s": random.uniform(-1, 1, 3).tolist(),
        },
        "orbit": {"altitude_km": 550, "inclination_deg": 97.6, "node_deg": random.uniform(0, 360)},
        "sensors": {"model": "star-tracker", "tracker": {"rate_hz": 1}, "sun": heads},
        "control": {"bandwidth_rad_s": 0.15},
        "guidance": {"frame": "orbit", "max_accel_deg_s2": 0.05, "slews": [{"at_s": 0, "to_rpy_deg": [0, 0, 0]}]},
        "protection": {"safe_mode": "sun", "sun_axis": SUN_AXIS.tolist(), "recover_after_s": 100},
        "fault": [
            {"at_s": 20 * int(random.integers(2)), "duration_s": lost_s, "kind": "sensor_silent", "sensor": "attitude"}
        ],
        "require": {"hold_error_deg": 1, "hold_after_s": 300},
    }
    scenario["orbit"]["anomaly_deg"] = random.uniform(0, 360)
    torque = float(np.radians(0.2) * inertia.max())
    if seed % 2:
        scenario["thrusters"] = {"thrust_n": torque / 0.45, "min_on_s": 0.05, "dead_band_deg": 0.5, **CANTED}
    else:
        scenario["wheels"] = {"max_momentum_nms": 25 * torque, "max_torque_nm": torque, "max_speed_rpm": 6000}
    return scenario


def off_the_sun_deg(result):
    """The true angle from `sun_axis` to the Sun, every ten ticks, with the times and whether it is sunlit."""
    times, attitudes = result["t"][::10], Rotation.from_quat(columns(result, "q")[::10], scalar_first=True)
    sun = conditions(result.log.scenario.orbit.path, times).sun
    cosines = np.sum(attitudes.apply(SUN_AXIS) * sun, axis=1)
    return times, np.degrees(np.arccos(cosines.clip(-1, 1))), result["eclipse"][::10] == 0


def worst_in_sunlight_deg(result):
    """From one orbit into the run until the tracker returns."""
    times, angles, sunlit = off_the_sun_deg(result)
    return angles[sunlit & (times > ORBIT_S) & (times < result.log.scenario.fault[0].duration_s)].max()
