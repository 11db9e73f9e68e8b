"""Random slews that cones block, and a judge of logged runs that shares no code with the router."""

import erfa
import numpy as np
from scipy.spatial.transform import Rotation

from gyrostat.tools import load_scenario
from support.orbits import EPOCH, EPOCH_UTC, RADIUS, degrees_between, turn

LEAST_END_DEG = 2.0  # each end of a slew is at least this far outside every cone
_ALONG = np.linspace(0, 1, 200)


def unit(vector):
    return np.asarray(vector) / np.linalg.norm(vector, axis=-1, keepdims=True)


def margins_deg(cone, t, attitudes, positions=None):
    """How far outside the cone, from the scenario's keys and ERFA."""
    axis, half_deg = cone["avoid"], cone["half_angle_deg"]
    if axis == "earth":
        axis = -positions
        half_deg = half_deg + np.degrees(np.arcsin((RADIUS + 100e3) / np.linalg.norm(positions, axis=-1)))
    elif isinstance(axis, str):
        date = EPOCH_UTC[0], EPOCH_UTC[1] + (np.asarray(t) + 69.184) / 86400
        axis = erfa.DAU * (-erfa.epv00(*date)[0]["p"] if axis == "sun" else erfa.moon98(*date)["p"]) - positions
    return degrees_between(attitudes.apply(cone.get("boresight", [0, 0, 1])), np.asarray(axis, dtype=float)) - half_deg


def least_margin_deg(result, cones, every=1):
    log, rows = result.log, slice(None, None, every)
    positions = log.vector("r")[rows] if "r_x" in log else None
    return min(margins_deg(cone, log["t"][rows], turn(log.vector("q")[rows]), positions).min() for cone in cones)


def vehicle(random, cmg=False):
    """Its slews are limited by their rate, their acceleration or both, and it believes an inertia 3 % off."""
    size, bandwidth = 10 ** random.uniform(-2, 4), 10 ** random.uniform(-0.7, 0.2)
    moments = size * random.permutation([1, random.uniform(0.7, 1), random.uniform(0.5, 1)])
    rate = bandwidth * random.uniform(3, 8)
    accel = rate * bandwidth * 10 ** random.uniform(-1.6, -0.7)
    torque, momentum = 2 * size * np.radians([accel, rate])
    actuators = {"wheels": {"layout": "pyramid", "max_torque_nm": torque, "max_momentum_nms": momentum}}
    actuators["wheels"]["max_speed_rpm"] = 6000
    if cmg:
        actuators = {"cmg": {"layout": "pyramid", "momentum_nms": momentum, "max_rate_rad_s": bandwidth}}
    return actuators | {
        "rate_hz": float(np.ceil(8 * bandwidth)),
        "vehicle": {"inertia_kgm2": moments.tolist()},
        "truth": {"vehicle": {"inertia_kgm2": (moments * random.uniform(0.97, 1.03, 3)).tolist()}},
        "control": {"bandwidth_rad_s": bandwidth},
        "guidance": {
            "max_rate_deg_s": rate,
            "max_accel_deg_s2": accel,
            "profile": random.choice(["trapezoid", "smooth"]).item(),
        },
    }


def _blocked_ends(random, margins):
    """A start and a target whose eigenaxis enters a cone. `margins` gives each cone's, along the slew."""
    for _ in range(200):
        start, target = Rotation.random(2, rng=random)
        along = margins(start * Rotation.from_rotvec(_ALONG[:, None] * (start.inv() * target).as_rotvec()))
        if along.min() < 0 and along[:, [0, -1]].min() > LEAST_END_DEG:
            return start, target
    return None


def _with_slew(table, cones, start, target):
    guidance = table["guidance"]
    longest_s = 300 / guidance["max_rate_deg_s"] + guidance["max_rate_deg_s"] / guidance["max_accel_deg_s2"]
    table["vehicle"]["initial_quat"] = start.as_quat(scalar_first=True).tolist()
    guidance |= {"keep_out": cones, "slews": [{"at_s": 0.0, "to_quat": target.as_quat(scalar_first=True).tolist()}]}
    return table | {"duration_s": longest_s}


def one_cone(seed, cmg=False):
    random = np.random.default_rng([1, seed])
    while True:
        boresight, avoid = unit(random.normal(size=(2, 3))).tolist()
        cone = {"boresight": boresight, "avoid": avoid, "half_angle_deg": random.uniform(10, 60)}
        if ends := _blocked_ends(random, lambda attitudes, cone=cone: margins_deg(cone, 0, attitudes)[None]):
            return _with_slew(vehicle(random, cmg), [cone], *ends)


def two_moving_cones(seed):
    """In the orbit frame or the inertial one. The ends are drawn at t = 0, so a cone may have reached the target."""
    random = np.random.default_rng([2, seed])
    orbit = {"epoch": EPOCH, "altitude_km": random.uniform(400, 900), "inclination_deg": random.uniform(0, 100)}
    table = vehicle(random) | {"orbit": orbit | {"anomaly_deg": random.uniform(0, 360)}}
    position, velocity = (rows[0] for rows in load_scenario(table | {"duration_s": 1}).orbit.path.states(np.zeros(1)))
    frame = Rotation.identity()
    if seed % 2:
        z, y = -unit(position), unit(np.cross(velocity, position))
        frame, table["guidance"]["frame"] = Rotation.from_matrix(np.column_stack([np.cross(y, z), y, z])), "orbit"
    while True:
        boresights = unit(random.normal(size=(2, 3)))[[0, random.integers(2)]].tolist()
        cones = [
            {"boresight": boresights[0], "avoid": "sun", "half_angle_deg": random.uniform(20, 50)},
            {"boresight": boresights[1], "avoid": "earth", "half_angle_deg": random.uniform(0, 25)},
        ]
        if seed % 5 == 0:
            cones[1] |= {"avoid": "moon", "half_angle_deg": random.uniform(10, 40)}

        def margins(attitudes, cones=cones):
            return np.array([margins_deg(cone, 0.0, frame * attitudes, position) for cone in cones])

        if ends := _blocked_ends(random, margins):
            return _with_slew(table, cones, *ends)


def without_cones(table):
    return table | {"guidance": table["guidance"] | {"keep_out": []}}
