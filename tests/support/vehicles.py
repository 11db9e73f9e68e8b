"""Seeded random vehicles, from a CubeSat at 1 Hz to a telescope, and ways to break them.

Each is a scenario as a dict, for `scenario_of`. A vehicle from `healthy` has nothing broken, and its actuators can
give and store all that is asked of them. Every range is drawn at one of its ends three times in ten.
"""

import copy
import math
from types import SimpleNamespace

import numpy as np

from gyrostat.native import rotation
from gyrostat.tools.config.scenario.load import scenario_from_table
from gyrostat.tools.run.simulation import simulated_run

ACTUATORS = ("torque", "speed", "cmg")
SENSORS = ("ideal", "star-tracker", "imu")
TROUBLES = ("reversing", "push", "tumble", "outage", "wild")
ISOLATIONS = {"wheel_lost", "gimbal_stuck", "rotor_lost", "feedback_lost"}
ALARMS = ISOLATIONS | {
    "safe",
    "halted",
    "stopping",
    "stopped",
    "unstable",
    "rod_lost",
    "thruster_lost",
    "estimate_lost",
}

SLEWS_AT, DURATION = (40, 80), 120  # in units of 1/ωₙ
_END_SHARE = 0.15
_DAMPING = 0.9
_IMU_BIAS = math.radians(0.1)


class Draws:
    def __init__(self, *seed):
        self.random = np.random.default_rng(seed)

    def between(self, least, most, log=False):
        share = float(np.clip(self.random.uniform(-_END_SHARE, 1 - _END_SHARE) / (1 - 2 * _END_SHARE), 0, 1))
        return least * (most / least) ** share if log else least + (most - least) * share

    def one_of(self, *choices):
        return choices[self.random.integers(len(choices))]

    def chance(self, probability):
        return self.random.random() < probability

    def direction(self, size=3):
        return rotation.unit(self.random.normal(size=size))


def healthy(seed, actuators=None, sensors=None, troubles=None):
    """`actuators`, `sensors` and `troubles` are drawn unless given. An `imu` may still give way to a star tracker."""
    draw = Draws(seed)
    actuators = actuators or draw.one_of(*ACTUATORS)
    sensors = sensors or draw.one_of(*SENSORS, "imu")  # twice, since slow vehicles cannot take one
    troubles = [each for each in TROUBLES if draw.chance(0.4)] if troubles is None else troubles
    rate_hz = float(round(draw.between(1, 100, log=True)))
    bandwidth = min(2.0, rate_hz / draw.between(10, 40))
    moments, true_moments = _moments(draw)
    slew_rate = math.radians(bandwidth * draw.between(0.5, 5, log=True))
    slew_accel = slew_rate * bandwidth * draw.between(0.06, 0.5, log=True)
    size = SimpleNamespace(
        tick=1 / rate_hz,
        bandwidth=bandwidth,
        inertia=moments.max(),
        slew_rate=slew_rate,
        torque=draw.between(3, 8) * moments.max() * slew_accel,
        momentum=draw.between(4, 8) * moments.max() * slew_rate,
        lag=draw.between(0.002, 0.15) / bandwidth,
    )
    if sensors == "imu" and 2 * _DAMPING * bandwidth * size.inertia * _IMU_BIAS >= size.torque / 4:
        sensors = "star-tracker"
    start = draw.direction(4)
    vehicle = {
        "name": f"vehicle-{seed}",
        "seed": seed,
        "rate_hz": rate_hz,
        "duration_s": DURATION / bandwidth,
        "vehicle": {"inertia_kgm2": moments.tolist(), "initial_quat": start.tolist()},
        "sensors": {"model": sensors},
        "control": {"bandwidth_rad_s": bandwidth, "damping": _DAMPING},
        "guidance": {
            "max_rate_deg_s": math.degrees(slew_rate),
            "max_accel_deg_s2": math.degrees(slew_accel),
            "slews": list(_slews(draw, size, start)),
        },
        "truth": {"vehicle": {"inertia_kgm2": true_moments.tolist()}},
        "fault": [],
    }
    if actuators == "cmg":
        _fit_cmgs(vehicle, draw, size)
    else:
        _fit_wheels(vehicle, draw, size, actuators)
    _add_torques(vehicle, draw, size, troubles)
    _add_sensor_troubles(vehicle, draw, size, troubles)
    return vehicle


def _moments(draw):
    largest = draw.between(0.002, 100_000, log=True)
    while True:
        believed = largest * draw.random.permutation([1, draw.between(0.6, 1), draw.between(0.15, 1)])
        true = believed * [draw.between(0.92, 1.08) for _ in range(3)]
        if all(2 * moments.max() < moments.sum() for moments in (believed, true)):
            return believed, true


def _slews(draw, size, attitude):
    for at in SLEWS_AT:
        angle = draw.between(8, 22) * size.slew_rate / size.bandwidth
        attitude = rotation.multiply(attitude, rotation.from_rotation_vector(angle * draw.direction()))
        yield {"at_s": at / size.bandwidth, "to_quat": attitude.tolist()}


def _fit_wheels(vehicle, draw, size, command):
    max_rpm = draw.one_of(3000, 6000)
    wheels = vehicle["wheels"] = {
        "layout": draw.one_of("pyramid", "pyramid", "pyramid", "orthogonal", "orthogonal-spare"),
        "inertia_kgm2": size.momentum / (max_rpm * math.tau / 60),
        "max_torque_nm": size.torque,
        "max_speed_rpm": max_rpm,
        "command": command,
        "lag_s": size.lag,
        "tachometer_noise_rpm": draw.between(0, 5),
    }
    if command == "speed" and draw.chance(0.5):  # else the default, which the motor's lag may not allow
        wheels["speed_bandwidth_hz"] = 1 / (math.tau * max(size.lag, size.tick / 4))
    vehicle["truth"]["wheels"] = {"coulomb_friction_nm": draw.between(0, 0.04) * size.torque}


def _fit_cmgs(vehicle, draw, size):
    # Gimbals that are sized for the torque, or common ones that have far more speed than a slow vehicle needs.
    max_rate = max(size.torque / size.momentum, draw.one_of(0.0, draw.between(0.5, 2.5)))
    cmg = vehicle["cmg"] = {
        "layout": draw.one_of("pyramid", "pyramid", "roof"),
        "momentum_nms": size.momentum,
        "max_rate_rad_s": max_rate,
        "servo_bandwidth_hz": 1 / (math.tau * size.lag),
    }
    if draw.chance(0.5):
        cmg["max_accel_rad_s2"] = max_rate * size.bandwidth * draw.between(7, 30)
    if law := draw.one_of(None, "dde", "dde", "gsr", "odsr", "sda"):
        vehicle["steering"] = {"law": law}


def _add_torques(vehicle, draw, size, troubles):
    """They share the momentum that the slews leave, and that the torque can carry round during a slew."""
    sharing = [each for each in ("reversing", "push", "tumble") if each in troubles]
    room = min(0.9 * size.momentum - 1.1 * size.inertia * size.slew_rate, 0.65 * size.torque / size.slew_rate)
    room /= max(1, len(sharing))
    if "tumble" in troubles:
        rate = draw.between(0.2, 1) * room / (1.08 * size.inertia)
        vehicle["vehicle"]["initial_rate_deg_s"] = np.degrees(rate * draw.direction()).tolist()
    if "reversing" in troubles:
        amplitude = draw.between(0.05, 0.3) * size.torque
        period_s = min(draw.between(2, 60, log=True) / size.bandwidth, math.pi * room / amplitude)
        vehicle["disturbance"] = {"amplitude_nm": (amplitude * draw.direction()).tolist(), "period_s": period_s}
    if "push" in troubles:
        torque = draw.between(0.1, 0.5) * size.torque
        push = {"kind": "disturbance", "at_s": draw.random.uniform(0, 100) / size.bandwidth}
        push["duration_s"] = min(draw.between(0.5, 20, log=True) / size.bandwidth, room / torque)
        vehicle["fault"].append(push | {"torque_nm": (torque * draw.direction()).tolist()})


def _add_sensor_troubles(vehicle, draw, size, troubles):
    model = vehicle["sensors"]["model"]
    if "outage" in troubles and model != "imu":
        at_s = draw.one_of(0.0, *draw.random.uniform(0, 100, 2)) / size.bandwidth
        outage = {"kind": "sensor_silent", "sensor": "attitude", "at_s": at_s}
        vehicle["fault"].append(outage | {"duration_s": draw.between(1, 20) / size.bandwidth})
    if "wild" in troubles:
        # From a size that no screen could tell from motion, up to one that none could miss.
        sizes = {"gyro": (0.01, 100), "tachometer": (10, 5000)}
        sizes |= {"accelerometer": (0.1, 50), "magnetometer": (1, 200)} if model == "imu" else {"attitude": (0.01, 90)}
        sizes |= {"encoder": (0.5, 120)} if "cmg" in vehicle else {}
        sensor = draw.one_of(*sizes)
        wild = {"kind": "sensor_jump", "sensor": sensor, "at_s": draw.random.uniform(0, 110) / size.bandwidth}
        wild |= {"duration_s": size.tick, "size": draw.one_of(-1, 1) * draw.between(*sizes[sensor], log=True)}
        vehicle["fault"].append(wild | ({"unit": draw.one_of(1, 2, 3)} if sensor in ("tachometer", "encoder") else {}))


def _working_unit(vehicle, draw):
    """From 1. A spare wheel idles, so nothing could show that it is broken."""
    return draw.one_of(*(unit + 1 for unit in scenario_of(vehicle).actuators.working()))


def with_a_dead_unit(vehicle):
    """The vehicle with one unit dying at some time before its last slew, and that unit's number."""
    vehicle, draw = copy.deepcopy(vehicle), Draws(vehicle["seed"], 1)
    kinds = (
        ("gimbal_stuck", "gimbal_stuck", "rotor_lost") if "cmg" in vehicle else ("wheel_off",) * 3 + ("wheel_seized",)
    )
    unit, at_s = _working_unit(vehicle, draw), draw.random.uniform(0, vehicle["guidance"]["slews"][-1]["at_s"])
    vehicle["fault"].append({"kind": draw.one_of(*kinds), "unit": unit, "at_s": at_s})
    return vehicle, unit


def with_a_reversed_unit(vehicle):
    """One wheel or gimbal turns the other way than the flight code believes."""
    vehicle, scenario = copy.deepcopy(vehicle), scenario_of(vehicle)
    signs = np.ones((scenario.units, 1))
    signs[_working_unit(vehicle, Draws(vehicle["seed"], 2)) - 1] = -1
    if cmg := scenario.cmg:
        axes = {
            "gimbal_axes": (signs * cmg.gimbal_axes_array).tolist(),
            "initial_deg": np.degrees(cmg.initial).tolist(),
        }
        # The rotor starts where it is believed to be, so the cluster still holds no momentum.
        spin_axes = cmg.spin_axes_at(cmg.initial * (1 - signs[:, 0]))
        vehicle["truth"]["cmg"] = {"layout": "custom", "spin_axes": spin_axes.tolist(), **axes}
    else:
        vehicle["truth"]["wheels"] |= {"layout": "custom", "axes": (signs * scenario.wheels.axes_array).tolist()}
    return vehicle


def with_a_reversed_gyro_axis(vehicle):
    """Ideal sensors have no gyro to reverse, so they give way to a star tracker."""
    vehicle = copy.deepcopy(vehicle)
    if vehicle["sensors"]["model"] == "ideal":
        vehicle["sensors"]["model"] = "star-tracker"
    vehicle["truth"]["sensors"] = {"gyro": {"scale_error": np.roll([-2.0, 0.0, 0.0], vehicle["seed"]).tolist()}}
    return vehicle


def scenario_of(vehicle):
    return scenario_from_table(vehicle, vehicle["name"])


def summary_of(vehicle):
    """Flies it, with no log."""
    return simulated_run(scenario_of(vehicle)).fly(None)


def alarms(summary):
    return [event for event in summary["events"] if event["kind"] in ALARMS]


def isolated(summary):
    return {event["unit"] for event in summary["events"] if event["kind"] in ISOLATIONS}
