"""Small satellites that point on rods, from random attitudes, with errors that the flight code does not know of."""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from gyrostat.tools import simulate

ORBIT_S = 5677
# Inertia, rods, residual dipole, momentum bias, and the drag's area times its arm.
SIZES = {
    "1U": ([0.0022, 0.0020, 0.0017], 0.06, 0.002, 0.0002, 0.01 * 0.005),
    "3U": ([0.04, 0.04, 0.007], 0.2, 0.01, 0.002, 0.03 * 0.02),
    "12U": ([0.30, 0.33, 0.20], 1.2, 0.04, 0.02, 0.08 * 0.02),
    "50 kg": ([2.1, 2.4, 1.6], 8.0, 0.2, 0.12, 0.35 * 0.03),
}


def satellite(seed, size="3U", wheel=False, inclination_deg=97.4, orbits=4):
    """With a `wheel` it has drag too. It starts at rest in space, give or take the orbit's own rate."""
    random = np.random.default_rng([seed, *b"magnetic"])
    inertia, dipole, residual, bias, drag = SIZES[size]
    direction = random.standard_normal(3)
    true_inertia = np.array(inertia) * (1 + 0.05 * random.uniform(-1, 1, 3))
    scenario = {
        "duration_s": orbits * ORBIT_S,
        "rate_hz": 1,
        "seed": seed,
        "vehicle": {"inertia_kgm2": inertia, "initial_quat": Rotation.random(rng=random).as_quat().tolist()},
        "magnetorquers": {"max_dipole_am2": dipole},
        "orbit": {
            "altitude_km": 500,
            "inclination_deg": inclination_deg,
            "node_deg": random.uniform(0, 360),
            "anomaly_deg": random.uniform(0, 360),
        },
        "environment": {"residual_dipole_am2": (residual * direction / np.linalg.norm(direction)).tolist()},
        "sensors": {"model": "star-tracker"},
        "guidance": {"frame": "orbit", "slews": [{"at_s": 0, "to_rpy_deg": [0, 0, 0]}]},
        "truth": {"vehicle": {"inertia_kgm2": true_inertia.tolist()}},
    }
    if wheel:
        scenario["environment"]["drag"] = {"area_m2": drag / 0.02, "centre_m": [0, 0, 0.02]}
        scenario["wheels"] = {
            "layout": "custom",
            "axes": [[0, 1, 0]],
            "max_momentum_nms": 5 * bias,
            "max_torque_nm": bias / 2,
            "max_speed_rpm": 6000,
            "target_momentum_nms": [0, -bias, 0],
        }
    return scenario


def last_orbit_deg(result):
    """The peak error through the last orbit; infinite if it was not pointing throughout."""
    last = result["t"] > result.log.scenario.duration_s - ORBIT_S
    if not last.any() or np.any(result["mode"][last] != 2):
        return math.inf
    return math.degrees(result["error"][last].max())


def alarms(result):
    expected = {"armed", "detumbling", "pointing", "awaiting_attitude"}
    return [(event["t"], event["message"]) for event in result.summary["events"] if event["kind"] not in expected]


def fly(*arguments, **changes):
    return simulate(satellite(*arguments, **changes))


def random_vehicle(seed):
    """Any size, with no wheel, one, or three; often tumbling, with cheap sensors and inexact rods."""
    random = np.random.default_rng([seed, *b"rods"])
    size, wheels = random.choice(list(SIZES)), random.choice([0, 1, 3])
    scenario = satellite(seed, size, wheels > 0, random.uniform(50, 98), orbits=1.5)
    _, dipole, _, bias, _ = SIZES[size]
    scenario["truth"]["magnetorquers"] = {"max_dipole_am2": (dipole * random.uniform(0.85, 1.1, 3)).tolist()}
    scenario["environment"]["solar"] = {"area_m2": SIZES[size][4] / 0.02 * (0.1 + wheels), "centre_m": [0.01, 0, 0.01]}
    scenario["vehicle"]["initial_rate_deg_s"] = (random.choice([0.1, 2, 6]) * random.standard_normal(3)).tolist()
    if wheels == 3:
        scenario["wheels"] = {"max_momentum_nms": 2 * bias, "max_torque_nm": bias / 10, "max_speed_rpm": 6000}
        scenario["control"], scenario["guidance"]["max_accel_deg_s2"] = {"bandwidth_rad_s": 0.1}, 0.02
        scenario["guidance"]["max_rate_deg_s"] = 0.5
    if random.random() < 0.5:
        scenario["sensors"]["gyro"] = {"noise_deg_rth": 0.3, "bias_sigma_deg_s": 0.1, "drift_deg_h": 6}
    if random.random() < 0.3:
        scenario["magnetorquers"]["stray_ut_per_am2"] = 20 / dipole
    return scenario
