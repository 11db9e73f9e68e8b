"""Random healthy vehicles of other kinds than `vehicles.healthy` makes. Each function takes a seed."""

import math

import numpy as np

from support import REPOSITORY, features, vehicles

_TORQUE_FREE = ("tumble", "outage", "wild")


def _draw(seed):
    return vehicles.Draws(seed, 3)


def _bandwidth(vehicle):
    return vehicle["control"]["bandwidth_rad_s"]


def _inertia(vehicle):
    return max(vehicle["vehicle"]["inertia_kgm2"])


def _torques(vehicle):
    """Each table that holds an outside torque, and its key."""
    pushes = [(fault, "torque_nm") for fault in vehicle["fault"] if fault["kind"] == "disturbance"]
    return pushes + ([(vehicle["disturbance"], "amplitude_nm")] if "disturbance" in vehicle else [])


def unstated_lag(seed):
    """The flight code believes the default lag and tachometer noise."""
    vehicle = vehicles.healthy(seed)
    if wheels := vehicle.get("wheels"):
        wheels.pop("speed_bandwidth_hz", None)
        vehicle["truth"]["wheels"] |= {key: wheels.pop(key) for key in ("lag_s", "tachometer_noise_rpm")}
    else:
        vehicle["truth"]["cmg"] = {"servo_bandwidth_hz": vehicle["cmg"].pop("servo_bandwidth_hz")}
    return vehicle


def other_tuning(seed):
    """Another damping, perhaps an integral term or no feed-forward, and products of inertia."""
    vehicle, draw = vehicles.healthy(seed), _draw(seed)
    features.tuning(vehicle, draw)
    features.products_of_inertia(vehicle, draw)
    return vehicle


def aligned_torques(seed):
    """A push and a reversing torque along one unit's axis, or a body axis, where they look most like a reversal."""
    vehicle, draw = vehicles.healthy(seed, troubles=["reversing", "push"]), _draw(seed)
    scenario = vehicles.scenario_of(vehicle)
    spin_axes = scenario.actuators.spin_axes_at(scenario.actuators.starting_positions)
    axis = draw.one_of(
        *(np.cross(scenario.cmg.gimbal_axes_array, spin_axes) if scenario.cmg else spin_axes), *np.eye(3)
    )
    for table, key in _torques(vehicle):
        table[key] = (draw.one_of(-1, 1) * np.linalg.norm(table[key]) * axis).tolist()
    return vehicle


def one_axis_table(seed):
    """One wheel or a scissored pair, about a body axis."""
    vehicle, draw = vehicles.healthy(seed), _draw(seed)
    axis, guidance = draw.one_of(*np.eye(3)), vehicle["guidance"]
    vehicle["air_bearing"] = {"axis": axis.tolist(), "mass_kg": 10}
    if "wheels" in vehicle:
        vehicle["wheels"] |= {"layout": "custom", "axes": [axis.tolist()]}
    else:
        vehicle["cmg"]["layout"] = "scissored"
        vehicle.pop("steering", None)
    angle_deg = guidance["max_rate_deg_s"] / _bandwidth(vehicle)
    guidance["slews"] = [
        {"at_s": slew["at_s"], "by_deg": draw.one_of(-1, 1) * draw.between(8, 22) * angle_deg, "about": axis.tolist()}
        for slew in guidance["slews"]
    ]
    for table, key in [*_torques(vehicle), (vehicle["vehicle"], "initial_rate_deg_s")]:
        if key in table:
            table[key] = (np.linalg.norm(table[key]) * axis).tolist()
    for fault in vehicle["fault"]:
        fault |= {"unit": 1} if "unit" in fault else {}
    return vehicle


def torsion_table(seed):
    """Its wire, twisted by both slews, takes up to a third of the momentum that the slews themselves need."""
    vehicle, draw = one_axis_table(seed), _draw(seed)
    guidance = vehicle["guidance"]
    twist_deg = sum(abs(slew["by_deg"]) for slew in guidance["slews"])
    stiffness = _inertia(vehicle) * guidance["max_rate_deg_s"] / (twist_deg * vehicle["duration_s"])
    vehicle["air_bearing"]["torsion_nm_rad"] = draw.between(0.05, 0.33) * stiffness
    return vehicle


def in_orbit(seed):
    """With magnetorquers, and half of the time with only the Sun and the field to tell the attitude."""
    draw = _draw(seed)
    vehicle = vehicles.healthy(seed, sensors="star-tracker", troubles=[draw.one_of("tumble", "push", "reversing")])
    momentum = vehicles.scenario_of(vehicle).actuators.momentum_envelope().least_reach
    vehicle["sensors"]["model"] = draw.one_of("star-tracker", "sun-magnetometer")
    vehicle["orbit"] = {"altitude_km": draw.between(400, 900), "inclination_deg": draw.between(30, 98)}
    vehicle["magnetorquers"] = {"max_dipole_am2": draw.between(10, 60) * momentum}
    vehicle["guidance"]["frame"] = "orbit"
    return vehicle


def flexible(seed):
    vehicle = vehicles.healthy(seed)
    features.flexible_mode(vehicle, _draw(seed))
    return vehicle


def smooth_slews(seed):
    vehicle = vehicles.healthy(seed)
    vehicle["guidance"]["profile"] = "smooth"
    return vehicle


def fastest_slews(seed):
    """They leave no room for an outside torque."""
    vehicle = vehicles.healthy(seed, troubles=[_draw(seed).one_of(*_TORQUE_FREE)])
    vehicle["guidance"] = {"profile": "fastest", "slews": vehicle["guidance"]["slews"]}
    vehicle.pop("steering", None)
    return vehicle


def own_law(seed):
    """The example's sliding mode, with a boundary layer as quick as the built-in law."""
    vehicle = vehicles.healthy(seed)
    bandwidth, reach = _bandwidth(vehicle), 30 * math.radians(vehicle["guidance"]["max_accel_deg_s2"])
    parameters = {"slope": bandwidth, "reach": reach, "layer": reach / bandwidth}
    vehicle["control"] |= {"law": f"{REPOSITORY}/examples/sliding_mode.py:SlidingMode", "parameters": parameters}
    return vehicle


VARIANTS = (
    unstated_lag,
    other_tuning,
    aligned_torques,
    one_axis_table,
    torsion_table,
    in_orbit,
    flexible,
    smooth_slews,
    fastest_slews,
    own_law,
)
