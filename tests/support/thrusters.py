"""Vehicles with thrusters, and the least that they could use, worked out with SciPy's linear programme."""

import itertools

import numpy as np
from scipy.optimize import linprog

from gyrostat.tools import simulate
from gyrostat.tools.logs.reader import stack

SIGNS = list(itertools.product((1, -1), repeat=3))
# Each of these eight turns all three axes.
CANTED = {
    "positions_m": [[0.5 * x, 0.5 * y, 0] for x, y, _ in SIGNS],
    "directions": [[-0.5 * x, 0, 0.866 * z] for x, _, z in SIGNS],
}
# A pair for each way about each axis.
_PAIRS = [
    (side * np.eye(3)[(k + 1) % 3], side * way * np.eye(3)[(k + 2) % 3])
    for k in range(3)
    for way in (1, -1)
    for side in (1, -1)
]
COUPLES = {
    "positions_m": [(0.5 * arm).tolist() for arm, _ in _PAIRS],
    "directions": [push.tolist() for _, push in _PAIRS],
}


def cold_gas(layout=CANTED, **changes):
    return {
        "duration_s": 600,
        "rate_hz": 10,
        "vehicle": {"inertia_kgm2": [10, 12, 8]},
        "thrusters": {"thrust_n": 1, "min_on_s": 0.02, "isp_s": 60, "dead_band_deg": 0.5, **layout},
        "guidance": {"max_rate_deg_s": 2},
    } | changes


def torques(layout):
    """For each newton."""
    directions = np.array(layout["directions"], dtype=float)
    return np.cross(layout["positions_m"], directions / np.linalg.norm(directions, axis=1, keepdims=True))


def least_impulse(layout, momentum):
    size = np.linalg.norm(momentum)
    return size * linprog(np.ones(len(layout["directions"])), A_eq=torques(layout).T, b_eq=momentum / size).fun


def used(result, from_s, until_s):
    """N s, from the logged pulses."""
    scenario, during = result.log.scenario, (result["t"] >= from_s) & (result["t"] < until_s)
    return float(np.sum(columns(result, "thruster_cmd")[during] * scenario.thrusters.thrust_n)) / scenario.rate_hz


def columns(result, name):
    return np.concatenate([stack(block, name) for block in result.log.blocks()])


def random_vehicle(seed):
    """From 5 kg to 5 t, on valves or fans, alone, beside wheels or on a table. `[truth]` differs a little."""
    random = np.random.default_rng([seed, *b"thrusters"])

    def spread(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    inertia, rate_hz = spread(0.05, 5000) * random.uniform(0.7, 1.2, 3), float(random.choice([2, 5, 10, 20]))
    layout = [CANTED, COUPLES][random.integers(2)]
    bandwidth, accel = rate_hz * spread(0.03, 0.1), np.radians(rate_hz * spread(0.05, 0.5))
    thrust, units = float(accel * inertia.mean() / 0.45), len(layout["directions"])
    jets = {"thrust_n": thrust, "lag_s": random.uniform(0, 0.3) / rate_hz, **layout}
    if random.random() < 0.75:
        jets["min_on_s"] = spread(0.05, 1.5) / rate_hz
        jets["dead_band_deg"] = max(spread(0.2, 2), 10 * np.degrees(accel) * jets["min_on_s"] / rate_hz)
    else:
        jets["kind"] = "proportional"
    rate_deg_s, axis = min(spread(0.5, 3), 10 * np.degrees(accel)), random.standard_normal(3)
    scenario = {
        "duration_s": round(20 + 60 / rate_deg_s + 60 / bandwidth),
        "rate_hz": rate_hz,
        "seed": seed,
        "vehicle": {"inertia_kgm2": inertia.tolist()},
        "thrusters": jets,
        "control": {"bandwidth_rad_s": bandwidth},
        "sensors": [{}, {"model": "star-tracker"}][random.integers(2)],
        "disturbance": {"torque_nm": (spread(1e-5, 1e-2) * 0.45 * thrust * random.standard_normal(3)).tolist()},
        "guidance": {"max_rate_deg_s": rate_deg_s, "max_accel_deg_s2": 0.3 * np.degrees(accel)},
        "truth": {
            "vehicle": {"inertia_kgm2": (inertia * random.uniform(0.93, 1.07, 3)).tolist()},
            "thrusters": {"thrust_n": (thrust * random.uniform(0.9, 1.1, units)).tolist()},
        },
    }
    if scenario["sensors"] and random.random() < 0.5:
        scenario["sensors"]["gyro"] = {"noise_deg_rth": spread(0.02, 0.3), "delay_s": random.uniform(0, 1) / rate_hz}
    if (kind := random.random()) < 0.15:
        axis = np.array([0.0, 0.0, 1.0])
        scenario["air_bearing"] = {"axis": axis.tolist(), "mass_kg": 10, "drag_nm_s": 0}
    elif kind < 0.45:
        capacity = float(np.radians(4 * rate_deg_s) * inertia.max())
        jets["min_on_s"] = min(jets.get("min_on_s", 0.0), 0.05 * capacity / thrust)
        scenario["wheels"] = {
            "max_momentum_nms": capacity,
            "max_torque_nm": 0.45 * thrust,
            "max_speed_rpm": 6000,
            "initial_rpm": random.uniform(-3000, 3000, 4).tolist(),
        }
    if "air_bearing" not in scenario and random.random() < 0.3:
        scenario["vehicle"]["initial_rate_deg_s"] = (3 * rate_deg_s * random.standard_normal(3)).tolist()
    scenario["guidance"]["slews"] = [{"at_s": 10, "by_deg": random.uniform(10, 60), "about": axis.tolist()}]
    return scenario


def alarms(result):
    expected = {"armed", "detumbling", "pointing", "awaiting_attitude", "rate_damping", "saturated", "recovered"}
    return [(event["t"], event["message"]) for event in result.summary["events"] if event["kind"] not in expected]


def with_a_slew(layout, seed, duration_s=700):
    """Also returns the least impulse that starts and stops it, and meets the gyroscopic torque on the way."""
    random, inertia = np.random.default_rng([seed, *b"slew"]), np.array([10, 12, 8])
    axis, angle_deg = random.standard_normal(3), random.uniform(20, 170)
    rate = np.radians(2) * axis / np.linalg.norm(axis)
    scenario = cold_gas(layout, seed=seed, duration_s=duration_s, sensors={"model": "star-tracker"} if seed % 2 else {})
    scenario["guidance"]["slews"] = [{"at_s": 10, "by_deg": angle_deg, "about": axis.tolist()}]
    ends = least_impulse(layout, inertia * rate) + least_impulse(layout, -inertia * rate)
    return scenario, ends + least_impulse(layout, np.cross(rate, inertia * rate)) * angle_deg / 2


def slew_and_hold(layout, seed, duration_s=700):
    """The slew's impulse over the least, and the hold's N s an hour."""
    scenario, least = with_a_slew(layout, seed, duration_s)
    result = simulate(scenario)
    assert result.summary["status"] == "pass" and not alarms(result)
    end_s = result.summary["slews"][0]["arrive_s"] + 1
    return used(result, 0, end_s) / least, used(result, end_s, duration_s) * 3600 / (duration_s - end_s)


def named(result, kind="thruster_lost"):
    return [event["unit"] for event in result.summary["events"] if event["kind"] == kind]
