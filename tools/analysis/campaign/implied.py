"""The values that a run uses where its scenario gives none. A varied key takes its shape and its mean from them."""

import math
from typing import Any

import numpy as np

from gyrostat.flight.protection.limits import FEEDBACK
from gyrostat.tools.config.files.schema import fold, to_table
from gyrostat.tools.config.files.toml_file import Table
from gyrostat.tools.config.scenario.protection import USUAL
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.scenario.sensors import AccelerometerSection, SunSensorSection, TrackerSection
from gyrostat.tools.config.scenario.values import RAD_S_PER_RPM
from gyrostat.tools.config.scenario.vehicle import DisturbanceSection
from gyrostat.tools.run.assembly.steering import in_the_loop
from gyrostat.tools.run.holds import hold_after_s
from gyrostat.tools.run.simulation import simulated_run

_ROOT_S_PER_ROOT_H = 60


def _actuators(scenario: Scenario) -> Table:
    table: Table = {}
    if wheels := scenario.wheels:
        table["wheels"] = {
            "inertia_kgm2": wheels.inertia,
            "max_momentum_nms": wheels.inertia * wheels.max_speed,
            "tilt_deg": math.degrees(math.acos(wheels.axes_array[0, 2])),
            "azimuth_deg": 0.0,
            "initial_rpm": [0.0] * wheels.units,
            "speed_bandwidth_hz": 1 / (math.tau * wheels.speed_lag) if wheels.speed_lag else None,
            "coulomb_friction_nm": wheels.coulomb_friction,
            "viscous_friction_nm_s": wheels.viscous_friction,
            "tachometer_noise_rpm": wheels.tachometer_noise(scenario.sensors.model == "ideal") / RAD_S_PER_RPM,
        }
    if cmg := scenario.cmg:
        table["cmg"] = {
            "skew_deg": math.degrees(math.acos(cmg.gimbal_axes_array[0, 2])),
            "momentum_nms": cmg.momenta.tolist(),
            "rotor_inertia_kgm2": (cmg.momenta / cmg.rotor_speed).tolist(),
            "rotor_rpm": cmg.rotor_speed / RAD_S_PER_RPM,
            "initial_deg": np.degrees(cmg.initial).tolist(),
        }
    if cmg and scenario.is_steered:
        weights = {"weights": [1.0] * cmg.units}
        table["steering"] = {"dsea": in_the_loop(scenario).dsea, "odsr": weights, "index": weights}
    if rods := scenario.rods:
        table["magnetorquers"] = {"unloading_gain_per_s": rods.unloading_gain}
    return table


def _sensors(scenario: Scenario) -> Table:
    gyro, every_tick = scenario.sensors.full_gyro, {"rate_hz": scenario.rate_hz}
    table = {
        "gyro": every_tick | to_table(gyro) | {"noise_deg_rth": _ROOT_S_PER_ROOT_H * (gyro.noise_deg_s_rthz or 0.0)},
        "accelerometer": every_tick | to_table(AccelerometerSection()),
        "tracker": to_table(TrackerSection()),
        "sun": to_table(SunSensorSection()),
    }
    if mag := scenario.magnetometer:
        density = mag.density_ut_rthz(scenario.rate_hz)
        noises = {"noise_ut_rthz": density, "noise_nt": 1000 * density * math.sqrt(mag.rate_hz or scenario.rate_hz)}
        table["magnetometer"] = every_tick | noises | to_table(mag)
    return table


def _protection(scenario: Scenario) -> Table:
    """It takes building the flight code, so it is found only if the campaign varies one of its keys."""
    varied = scenario.campaign.vary if scenario.campaign else ()
    if not any(fold(each.key).startswith("protection") for each in varied):
        return {}
    flight = simulated_run(scenario).flight
    limits, settings = flight.limits, flight.modes.settings
    sensors = limits.sensors
    timeouts_s = {
        f"{name}_timeout_s": sensors[reading].timeout_s
        for name, reading in (("gyro", "gyro"), ("feedback", FEEDBACK), ("attitude", "accel"), ("attitude", "attitude"))
        if reading in sensors
    }
    angles = {
        "max_rate_deg_s": limits.max_rate,
        "max_tilt_deg": limits.max_tilt,
        "damp_above_deg_s": settings.damp_above,
        "gyro_jump_deg_s": sensors["gyro"].jump,
    }
    in_degrees = {key: math.degrees(value) for key, value in angles.items() if math.isfinite(value)}
    return USUAL | timeouts_s | in_degrees | {"stop_timeout_s": settings.stop_timeout_s}


def _guidance(scenario: Scenario) -> Table:
    guidance = scenario.guidance
    limits = {"max_rate_deg_s": guidance.max_rate_deg_s, "max_accel_deg_s2": guidance.max_accel_deg_s2}
    return limits | {"margin": 1 - guidance.usable_share, "slews": [limits] * len(guidance.slews)}


def _under(given: Any, implied: Any) -> Any:
    if isinstance(given, dict) and isinstance(implied, dict):
        return implied | {key: _under(value, implied.get(key)) for key, value in given.items()}
    if isinstance(given, list) and isinstance(implied, list) and len(given) == len(implied):
        return list(map(_under, given, implied))
    return given


def with_implied(scenario: Scenario) -> Table:
    """The scenario's table, with the values that it leaves unset spelt out. It need not be a valid scenario."""
    implied = _actuators(scenario) | {
        "vehicle": {} if scenario.vehicle.initial_quat else {"initial_rpy_deg": [0.0] * 3},
        "disturbance": DisturbanceSection(),
        "sensors": _sensors(scenario),
        "guidance": _guidance(scenario),
        "protection": _protection(scenario),
        "require": {"hold_after_s": hold_after_s(scenario)},
        "orbit": dict.fromkeys(("eccentricity", "inclination_deg", "node_deg", "perigee_deg", "anomaly_deg"), 0.0),
    }
    table: Table = _under(to_table(scenario), to_table(implied))
    return table
