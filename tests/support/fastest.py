"""Vehicles on the `fastest` profile, and least slew times that are worked out without the flight code."""

import math

import numpy as np
from scipy.optimize import linprog, minimize

from gyrostat.native import rotation
from gyrostat.tools import load_scenario, simulate
from gyrostat.tools.run.assembly.mission import listed_mission
from gyrostat.tools.run.assembly.planning import plan_mission
from support.flying import error_deg

INERTIA = np.diag([100.0, 100.0, 80.0])
ACTUATORS = {
    "cmg": {"skew_deg": 53.13, "momentum_nms": 2.05, "max_rate_rad_s": 2.43, "max_accel_rad_s2": 8},
    "wheels": {"layout": "pyramid", "max_torque_nm": 0.2, "max_momentum_nms": 2, "max_speed_rpm": 6000},
}
ROLL, PITCH, YAW = np.eye(3).tolist()
# By direct optimisation over any path, from rest to rest, with a free starting posture.
LEAST_S = [
    (ROLL, 10, {"cmg": 3.72, "wheels": 14.62}),
    (ROLL, 30, {"cmg": 9.00, "wheels": 25.89}),
    (YAW, 60, {"cmg": 13.52, "wheels": 28.15}),
]
ALLOWED = {"cmg": 1.14, "wheels": 1.06}  # times the least
START_S = 6


def agile_vehicle(kind, slews, duration_s):
    return {
        "duration_s": duration_s,
        "vehicle": {"inertia_kgm2": np.diag(INERTIA).tolist()},
        kind: dict(ACTUATORS[kind]),
        "sensors": {"model": "ideal"},
        "guidance": {"profile": "fastest", "slews": slews},
    } | ({"steering": {"law": "planned"}} if kind == "cmg" else {})


def one_slew(kind, axis, degrees, duration_s=45):
    return agile_vehicle(kind, [{"at_s": START_S, "by_deg": degrees, "about": list(axis)}], duration_s)


def time_and_peak(vehicle):
    """How long the body takes to stay within 0.01° of its one slew's target, and the peak error in degrees."""
    result = simulate(load_scenario(vehicle))
    away = np.degrees(rotation.angle_between(result.log.vector("q"), result.log.vector("qref")[-1])) > 0.01
    assert not away[-1]
    return result["t"][np.flatnonzero(away)[-1] + 1] - vehicle["guidance"]["slews"][0]["at_s"], error_deg(result).max()


def wheel_reach(axes, direction):
    """Along a unit vector, for wheels that each give at most 1."""
    equal = np.column_stack([axes.T, -direction])
    return -linprog(
        [0] * len(axes) + [-1], A_eq=equal, b_eq=np.zeros(3), bounds=[(-1, 1)] * len(axes) + [(0, None)]
    ).fun


def cmg_reach(gimbal_axes, direction):
    """The same for unit rotors: the least of the support function h(u) = Σ |g × u| over the plane u · direction = 1."""
    across = np.linalg.svd([direction])[2][1:]

    def support(x):
        return np.linalg.norm(np.cross(gimbal_axes, direction + x @ across), axis=1).sum()

    return minimize(support, np.zeros(2), method="Nelder-Mead").fun


def eigenaxis_bound_s(vehicle):
    """No eigenaxis turn is quicker. For CMGs it takes the best torque of any posture, and no acceleration limit."""
    scenario, (slew,) = load_scenario(vehicle), vehicle["guidance"]["slews"]
    along = scenario.vehicle.inertia @ rotation.unit(slew["about"])
    if wheels := vehicle.get("wheels"):
        reach = wheel_reach(
            scenario.wheels.axes_array[scenario.actuators.working()], rotation.unit(along)
        ) / np.linalg.norm(along)
        rate, accel = reach * wheels["max_momentum_nms"], reach * wheels["max_torque_nm"]
    else:
        reach = cmg_reach(scenario.cmg.gimbal_axes_array, rotation.unit(along)) / np.linalg.norm(along)
        rate = reach * vehicle["cmg"]["momentum_nms"]
        accel = rate * vehicle["cmg"]["max_rate_rad_s"]
    angle = math.radians(abs(slew["by_deg"]))
    return angle / rate + rate / accel if angle > rate**2 / accel else 2 * math.sqrt(angle / accel)


def random_vehicle(seed, kind, stored=0.0):
    """From a CubeSat at 1 Hz to a telescope, with one slew about a random axis.

    Each wheel starts at up to `stored` of its top speed, and each gimbal up to that many rad from its usual angle.
    """
    random = np.random.default_rng(seed)

    def between(least, most):
        return float(least * (most / least) ** random.random())

    inertia = between(0.002, 100_000) * random.permutation([1, between(0.7, 1), between(0.5, 1)])
    rate_hz = round(between(1, 100))
    bandwidth = min(2.0, rate_hz / between(10, 30))
    momentum = float(inertia.max()) * math.radians(bandwidth * between(0.5, 5))
    fill_s = (between(1, 15) if kind == "wheels" else between(0.7, 2)) / bandwidth  # gimbals must keep up with feedback
    if kind == "wheels":
        layout = str(random.choice(["pyramid", "pyramid", "orthogonal", "orthogonal-spare"]))
        units = {"max_torque_nm": momentum / fill_s, "max_momentum_nms": momentum, "max_speed_rpm": 6000}
        units |= {"layout": layout, "lag_s": between(0.01, 0.15) / bandwidth}
    else:
        units = {"layout": str(random.choice(["pyramid", "pyramid", "roof"])), "momentum_nms": momentum}
        units |= {"max_rate_rad_s": 2 / fill_s, "max_accel_rad_s2": between(1, 4) * (2 / fill_s) ** 2}
        units["servo_bandwidth_hz"] = bandwidth * between(1.5, 8)
    angle = min(between(0.5, 10) * momentum / inertia.max() * fill_s, 4.0)
    slew = {"at_s": 6 * fill_s + 10 / bandwidth, "by_deg": math.degrees(angle), "about": random.normal(size=3).tolist()}
    vehicle = {
        "rate_hz": rate_hz,
        "vehicle": {"inertia_kgm2": inertia.tolist()},
        kind: units,
        "sensors": {"model": "ideal"},
        "control": {"bandwidth_rad_s": bandwidth},
        "guidance": {"profile": "fastest", "slews": [slew]},
        "duration_s": 1,
    } | ({"steering": {"law": "planned"}} if kind == "cmg" else {})
    actuators = load_scenario(vehicle).actuators
    if stored:
        offsets = stored * random.uniform(-1, 1, actuators.units)
        key, start = (
            ("initial_rpm", 6000 * offsets)
            if kind == "wheels"
            else ("initial_deg", np.degrees(offsets + actuators.angles))
        )
        units[key] = start.tolist()
    vehicle["duration_s"] = float(slew["at_s"] + (2 + 6 * stored) * eigenaxis_bound_s(vehicle) + 20 / bandwidth)
    return vehicle


def slewing_error_deg(result):
    """The peak from the first slew's start."""
    return error_deg(result)[result["t"] >= result.summary["slews"][0]["start_s"]].max()


def paced(vehicle, **changes):
    """What is found for each slew before the flight."""
    scenario = load_scenario(vehicle, {key.replace("__", "."): value for key, value in changes.items()})
    return [slew.plan for slew in plan_mission(scenario, listed_mission(scenario), lambda event: None).slews]


def after_a_stuck_gimbal(vehicle, law="planned"):
    """How far the body is from each target as its hold ends, and the peak error from detection on, in degrees."""
    result, slews = simulate(load_scenario(vehicle, {"steering.law": law})), vehicle["guidance"]["slews"]
    ends = np.searchsorted(result["t"], [*(slew["at_s"] for slew in slews[1:]), np.inf]) - 1
    misses = rotation.angle_between(result.log.vector("q")[ends], [slew["to_quat"] for slew in slews])
    found_s = min((event["t"] for event in result.summary["events"] if event["kind"] == "gimbal_stuck"), default=0)
    return np.degrees(misses), error_deg(result)[result["t"] >= found_s].max()
