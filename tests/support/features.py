"""Seeded random vehicles that combine the product's features, for trying each feature with all the others.

To add a feature, write a function that changes a vehicle in place, and mark it with `@feature`. They apply in the
order of this file. Each has random numbers of its own, so a new one leaves the others' draws as they were.
"""

import math
import zlib
from types import SimpleNamespace

import numpy as np

from gyrostat.native import rotation
from gyrostat.tools.config.scenario.steering import LAW_NAMES
from support import vehicles

FEATURES = []


def feature(chance, needs=(), without=()):
    """`needs` and `without` name tables of the scenario, or earlier features."""

    def add(change):
        FEATURES.append(
            SimpleNamespace(change=change, name=change.__name__, chance=chance, needs=needs, without=without)
        )
        return change

    return add


def mixed(seed):
    """A vehicle in which nothing is broken, though it may be badly designed, and the names of its features."""
    vehicle, names = vehicles.healthy(seed), []
    for each in FEATURES:
        draw, present = vehicles.Draws(seed, zlib.crc32(each.name.encode())), {*vehicle, *names}
        if draw.chance(each.chance) and present >= {*each.needs} and present.isdisjoint(each.without):
            each.change(vehicle, draw)
            names.append(each.name)
    return vehicle, names


def loop_s(vehicle):
    return 1 / vehicle["control"]["bandwidth_rad_s"]


def moments(vehicle):
    return np.linalg.eigvalsh(vehicles.scenario_of(vehicle).vehicle.inertia)


def capacity(vehicle):
    """The momentum that the actuators can hold in every direction."""
    return vehicles.scenario_of(vehicle).actuators.momentum_envelope().least_reach


def _take_slews(vehicle):
    """For a reference of another kind. Returns the rate and the acceleration that the actuators were sized for."""
    guidance = vehicle["guidance"]
    del guidance["slews"]
    return guidance["max_rate_deg_s"], guidance["max_accel_deg_s2"]


# The body and its actuators


@feature(0.3)
def products_of_inertia(vehicle, draw):
    axes = np.linalg.qr(draw.random.normal(size=(3, 3)))[0]
    for body in (vehicle["vehicle"], vehicle["truth"]["vehicle"]):
        inertia = axes * body["inertia_kgm2"] @ axes.T
        body["inertia_kgm2"] = ((inertia + inertia.T) / 2).tolist()


@feature(0.2)
def flexible_mode(vehicle, draw):
    """A lightly damped mode, 3 to 20 times as fast as the loop, that carries up to a third of the least moment."""
    share = draw.between(0.05, 0.33)
    coupling = math.sqrt(share * moments(vehicle)[0]) * draw.direction()
    frequency_hz = draw.between(3, 20, log=True) / loop_s(vehicle) / math.tau
    mode = {"frequency_hz": frequency_hz, "coupling_sqrt_kgm2": coupling.tolist()}
    vehicle["flexible"] = {"measured_with": "clamped-hub", "damping": draw.between(0.002, 0.02), "mode": [mode]}


@feature(0.15)
def small_actuators(vehicle, draw):
    """They bring the mission near their limits, or past them."""
    if wheels := vehicle.get("wheels"):
        key, factor = draw.one_of("inertia_kgm2", "max_torque_nm"), draw.between(0.25, 0.7)
        wheels[key] *= factor
        vehicle["truth"]["wheels"]["coulomb_friction_nm"] *= factor
    else:
        vehicle["cmg"]["momentum_nms"] *= draw.between(0.25, 0.7)


@feature(0.25, needs=["wheels"])
def spare_wheel(vehicle, draw):
    vehicle["wheels"]["layout"] = "orthogonal-spare"


@feature(0.35, needs=["wheels"])
def starting_speeds(vehicle, draw):
    wheels = vehicle["wheels"]
    speeds = draw.random.uniform(-1, 1, 3 if wheels["layout"] == "orthogonal" else 4)
    wheels["initial_rpm"] = (draw.between(0.02, 0.3) * wheels["max_speed_rpm"] * speeds).tolist()


@feature(0.2, needs=["wheels"], without=["spare_wheel"])
def speed_bias(vehicle, draw):
    if (wheels := vehicle["wheels"])["layout"] == "pyramid":
        wheels["bias_rpm"] = draw.between(0.05, 0.3) * wheels["max_speed_rpm"]


@feature(0.25, needs=["cmg"])
def starting_angles(vehicle, draw):
    usual_deg = np.degrees(vehicles.scenario_of(vehicle).cmg.initial)
    vehicle["cmg"]["initial_deg"] = (usual_deg + draw.between(2, 20) * draw.random.uniform(-1, 1, 4)).tolist()


@feature(0.8, needs=["cmg"])
def steering_law(vehicle, draw):
    vehicle["steering"] = {"law": draw.one_of(*LAW_NAMES)}


# The control law


@feature(0.3)
def tuning(vehicle, draw):
    """Another damping, perhaps an integral term or no feed-forward."""
    vehicle["control"] |= {"damping": draw.between(0.6, 1.1), "law": draw.one_of("pd", "feedforward")}
    if draw.chance(0.5):
        vehicle["control"]["integral_rad_s"] = draw.between(0.05, 0.2) / loop_s(vehicle)


# The surroundings


@feature(0.4)
def in_orbit(vehicle, draw):
    vehicle["orbit"] = {"altitude_km": draw.between(350, 1200), "inclination_deg": draw.between(0, 100)}
    vehicle["orbit"] |= {"node_deg": draw.random.uniform(0, 360), "anomaly_deg": draw.random.uniform(0, 360)}
    vehicle["guidance"]["frame"] = draw.one_of("orbit", "inertial")
    if vehicle["sensors"]["model"] == "imu":
        vehicle["sensors"]["model"] = "sun-magnetometer"
        vehicle["fault"] = [fault for fault in vehicle["fault"] if fault.get("sensor") != "accelerometer"]


@feature(0.4, needs=["orbit"])
def residual_dipole(vehicle, draw):
    """In a field of 40 µT it would fill up to a fifth of the actuators during the run."""
    dipole = draw.between(0.02, 0.2) * capacity(vehicle) / (40e-6 * vehicle["duration_s"])
    vehicle["environment"] = {"residual_dipole_am2": (dipole * draw.direction()).tolist()}


@feature(0.6, needs=["orbit"])
def rods(vehicle, draw):
    vehicle["magnetorquers"] = {"max_dipole_am2": draw.between(10, 300, log=True) * capacity(vehicle)}


@feature(0.2)
def steady_torque(vehicle, draw):
    torque = draw.between(0.05, 0.3) * capacity(vehicle) / vehicle["duration_s"] * draw.direction()
    steady = {"torque_nm": torque.tolist(), "frame": draw.one_of("body", "reference")}
    vehicle["disturbance"] = vehicle.get("disturbance", {}) | steady


# The reference


@feature(0.15)
def table(vehicle, draw):
    """Rows of a smooth wander from the starting attitude, at about the rate and acceleration of the slews."""
    rate, accel = np.radians(_take_slews(vehicle))
    if draw.chance(0.8):  # else the reference starts with the tumble, and must stop it within a row
        vehicle["vehicle"].pop("initial_rate_deg_s", None)
    frequencies = min(accel / rate, 0.3 / loop_s(vehicle)) * draw.random.uniform(0.3, 1, 3)
    times = np.linspace(0, vehicle["duration_s"], round(draw.between(40, 400, log=True)))
    turns = draw.between(0.3, 1) * rate * draw.direction() / frequencies * (1 - np.cos(np.outer(times, frequencies)))
    attitudes = rotation.multiply(vehicle["vehicle"]["initial_quat"], rotation.from_rotation_vector(turns))
    vehicle["guidance"]["trajectory"] = {"rows": np.column_stack([times, attitudes]).tolist()}


@feature(0.05, without=["table"])
def sine(vehicle, draw):
    rate, accel = _take_slews(vehicle)
    frequencies = min(accel / rate, 0.3 / loop_s(vehicle)) * draw.random.uniform(0.3, 1, 3)
    amplitudes = draw.between(0.3, 1) * rate * draw.direction() / frequencies
    vehicle["guidance"]["sine"] = {"frequency_rad_s": frequencies.tolist(), "amplitude_deg": amplitudes.tolist()}


PATHS = ("table", "sine")  # they take the place of the slews


@feature(0.25, without=PATHS)
def fastest(vehicle, draw):
    guidance = vehicle["guidance"]
    del guidance["max_rate_deg_s"], guidance["max_accel_deg_s2"]
    guidance["profile"] = "fastest"
    if draw.chance(0.7):  # which leaves CMGs to the planned law
        vehicle.pop("steering", None)


@feature(0.35, without=[*PATHS, "fastest"])
def smooth(vehicle, draw):
    vehicle["guidance"]["profile"] = "smooth"


@feature(0.25, needs=["cmg"], without=PATHS)
def slow_slews(vehicle, draw):
    vehicle["guidance"]["slow_slews"] = draw.one_of("until-planned", "singularity-free")


@feature(0.5, needs=["flexible"], without=[*PATHS, "fastest", "smooth", "slow_slews"])
def shaped_slews(vehicle, draw):
    vehicle["flexible"]["shaping"] = {"duration_s": 39.9 * loop_s(vehicle)}


@feature(0.3, without=PATHS)
def short_notice(vehicle, draw):
    for slew in vehicle["guidance"]["slews"]:
        slew["notice_s"] = draw.between(0, 5) * loop_s(vehicle)
