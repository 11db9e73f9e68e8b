"""Seeded random vehicles that combine the product's features, for trying each feature with all the others.

To add a feature, write a function that changes a vehicle in place, and mark it with `@feature`. They apply in the
order of this file. Each has random numbers of its own, so a new one leaves the others' draws as they were.
"""

import math
import zlib
from types import SimpleNamespace

import numpy as np

from gyrostat.hal.space.earth import geodetic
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


def draws_for(seed, name):
    return vehicles.Draws(seed, zlib.crc32(name.encode()))


def mixed(seed):
    """A vehicle in which nothing is broken, though it may be badly designed, and the names of its features."""
    vehicle, names = vehicles.healthy(seed), []
    for each in FEATURES:
        draw, present = draws_for(seed, each.name), {*vehicle, *names}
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


@feature(0.2, needs=["wheels"])
def stiction(vehicle, draw):
    true = vehicle["truth"]["wheels"]
    true["stiction_nm"] = true["coulomb_friction_nm"] + draw.between(0.005, 0.03) * vehicle["wheels"]["max_torque_nm"]


@feature(0.2, needs=["wheels"])
def duty(vehicle, draw):
    """On bridges or one-way ESCs."""
    wheels = vehicle["wheels"]
    wheels |= {"command": "duty", "dead_band": draw.between(0, 0.08)}
    wheels.pop("speed_bandwidth_hz", None)
    if draw.chance(0.3) and not {"bias_rpm", "initial_rpm"} & {*wheels}:
        wheels["reversible"] = False


@feature(0.2, needs=["wheels"])
def no_tachometer(vehicle, draw):
    if vehicle["wheels"]["command"] != "torque":
        vehicle["wheels"]["tachometer"] = False
        del vehicle["wheels"]["tachometer_noise_rpm"]
        vehicle["fault"] = [fault for fault in vehicle["fault"] if fault.get("sensor") != "tachometer"]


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


@feature(0.2)
def observer(vehicle, draw):
    vehicle["control"]["observer_rad_s"] = draw.between(0.1, 1, log=True) / loop_s(vehicle)


@feature(0.2)
def loop_filter(vehicle, draw):
    """A notch on the flexible mode, or else a low-pass well above the loop."""
    mode = vehicle.get("flexible", {}).get("mode")
    frequency_hz = mode[0]["frequency_hz"] if mode else draw.between(12, 30) / loop_s(vehicle) / math.tau
    kind = "notch" if mode else "low-pass"
    vehicle["control"]["filter"] = [{"kind": kind, "frequency_hz": min(frequency_hz, 0.45 * vehicle["rate_hz"])}]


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


@feature(0.3, needs=["magnetorquers"])
def resting_rods(vehicle, draw):
    vehicle["magnetorquers"] |= {
        "off_s": 2 / vehicle["rate_hz"],
        "cycle_s": draw.one_of(6, 10, 20) / vehicle["rate_hz"],
    }


@feature(0.12)
def thrusters(vehicle, draw):
    """One each way about each axis, with which to detumble and unload."""
    arms, forces = np.roll(np.eye(3), 1, axis=0), np.roll(np.eye(3), 2, axis=0)
    torque = min(vehicles.scenario_of(vehicle).actuators.unit_torque, capacity(vehicle) / loop_s(vehicle))
    thrust = draw.between(1.5, 10, log=True) * torque  # a weaker one, stuck open, would look just like a push
    layout = {"positions_m": [*arms.tolist()] * 2, "directions": [*forces.tolist(), *(-forces).tolist()]}
    kind = draw.one_of({"kind": "proportional"}, {"min_on_s": draw.between(0, 0.02) * loop_s(vehicle)})
    vehicle["thrusters"] = layout | kind | {"thrust_n": thrust}


@feature(0.2, needs=["magnetorquers", "wheels"])
def momentum_bias(vehicle, draw):
    vehicle["wheels"]["target_momentum_nms"] = (draw.between(0.05, 0.3) * capacity(vehicle) * draw.direction()).tolist()


@feature(0.2)
def steady_torque(vehicle, draw):
    torque = draw.between(0.05, 0.3) * capacity(vehicle) / vehicle["duration_s"] * draw.direction()
    steady = {"torque_nm": torque.tolist(), "frame": draw.one_of("body", "reference")}
    vehicle["disturbance"] = vehicle.get("disturbance", {}) | steady


# The sensors


def _has_trackers(vehicle):
    return vehicle["sensors"]["model"] == "star-tracker"


@feature(0.5)
def more_trackers(vehicle, draw):
    if _has_trackers(vehicle):
        trackers = range(draw.one_of(2, 2, 3, 4))
        rates = ({"rate_hz": draw.between(1, 10), "delay_s": draw.between(0, 0.3)} for _ in trackers)
        vehicle["sensors"]["tracker"] = [{"boresight": draw.direction().tolist()} | rate for rate in rates]


@feature(0.5, needs=["orbit"])
def blind_trackers(vehicle, draw):
    for tracker in vehicle["sensors"].setdefault("tracker", [{}]) if _has_trackers(vehicle) else ():
        tracker |= {"sun_exclusion_deg": draw.between(25, 45), "earth_exclusion_deg": draw.between(15, 30)}
        tracker |= {"max_rate_deg_s": draw.between(1, 3), "reacquire_s": draw.between(0, 5)}


@feature(0.3, needs=["orbit"])
def backup_sensors(vehicle, draw):
    if _has_trackers(vehicle):
        vehicle["sensors"] |= {"sun": {}, "magnetometer": {}}


@feature(0.2)
def gyro_bandwidth(vehicle, draw):
    if vehicle["sensors"]["model"] != "ideal":
        vehicle["sensors"]["gyro"] = {"bandwidth_hz": max(0.1, draw.between(0.25, 1) * vehicle["rate_hz"])}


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


@feature(0.3, needs=["orbit"], without=PATHS)
def moving_target(vehicle, draw):
    """The first slew tracks something, perhaps with a second axis aligned."""
    slew, path = vehicle["guidance"]["slews"][0], vehicles.scenario_of(vehicle).orbit.path
    overhead = np.array([1.7 * slew["at_s"]])
    latitude, longitude, _ = np.degrees(geodetic(path.earth.to_fixed(overhead, path.states(overhead)[0])))[
        :, 0
    ].tolist()
    del slew["to_quat"]
    slew |= draw.one_of(
        {"to": "sun"}, {"to": "nadir"}, {"to": "velocity"}, {"to_ground_deg": [latitude, longitude + 2]}
    )
    if draw.chance(0.5):
        slew["align"] = {"axis": [1, 0, 0], "to": draw.one_of("orbit-normal", "north")}


@feature(0.15, without=[*PATHS, "in_orbit"])
def keep_out(vehicle, draw):
    """A cone on the middle of the first slew's way, clear of both its ends."""
    start, end = vehicle["vehicle"]["initial_quat"], vehicle["guidance"]["slews"][0]["to_quat"]
    turn = rotation.rotation_between(start, end)
    boresight = rotation.unit(np.cross(turn, draw.direction()))
    middle = rotation.rotate(rotation.multiply(start, rotation.from_rotation_vector(turn / 2)), boresight)
    cone = {"avoid": middle.tolist(), "half_angle_deg": draw.between(0.1, 0.3) * math.degrees(np.linalg.norm(turn))}
    vehicle["guidance"]["keep_out"] = [cone | {"boresight": boresight.tolist()}]


@feature(0.1, without=[*PATHS, "moving_target"])
def hurried(vehicle, draw):
    """The second slew may cut into the first."""
    first, second = vehicle["guidance"]["slews"]
    second["at_s"] = first["at_s"] + draw.between(2, 25) * loop_s(vehicle)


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


@feature(
    0.5, needs=["flexible"], without=[*PATHS, "fastest", "smooth", "slow_slews", "moving_target", "keep_out", "hurried"]
)
def shaped_slews(vehicle, draw):
    vehicle["flexible"]["shaping"] = {"duration_s": 39.9 * loop_s(vehicle)}


@feature(0.3, without=PATHS)
def short_notice(vehicle, draw):
    for slew in vehicle["guidance"]["slews"]:
        slew["notice_s"] = draw.between(0, 5) * loop_s(vehicle)


@feature(0.4, needs=["thrusters"], without=["fastest", "slow_slews", "shaped_slews"])
def thrusters_alone(vehicle, draw):
    for table in (vehicle, vehicle["truth"]):
        for key in ("wheels", "cmg", "steering"):
            table.pop(key, None)
    vehicle["fault"] = [fault for fault in vehicle["fault"] if fault.get("sensor") not in ("tachometer", "encoder")]
