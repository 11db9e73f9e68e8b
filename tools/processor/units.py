"""The units of the kernels' fields, for the comments of a generated controller. All are SI."""

import re

# By the field's name, or by the end of its path where names clash. A pure number has no entry.
_FIELDS = {
    "kg m^2": "fixed_inertia rotor_inertia unit_inertia inertia free_inertia",
    "1/(kg m^2)": "inverse_inertia",
    "kg m^2/s": "inertia_rate",
    "N m": "weight_moment max_torque null_torque run_down_torque coulomb max_disturbance least_shortfall least_torque "
    "least_swing_torque least_signature accel_noise accel_sigma gravity_torque outside_torque",
    "N m s": "momenta nominal momentum jacobian least_swing hysteresis viscous more_per_speed "
    "unit_signs.test.scale.noise",
    "1/(N m)": "per_drag per_torque",
    "s/rad": "per_speed",
    "W": "braking_power",
    "1/s": "kd u_max",
    "1/s^2": "kp",
    "rad": "min_angle max_angle angle gyro_signs.test.scale.noise tilt",
    "rad/s": "integral_frequency max_speed usable_speed setpoint_lead sticking_speed resting_speed max_rate ceiling "
    "known_speed speed_tolerance rotor_speed speed speed_deficit followed omega d0 gyro_bias gyro_range monitor.rate",
    "rad/s^2": "guard.max_accel unseen_accel",
    "rad^2": "variance tilt_floor heading_floor settled_variance",
    "rad^2, then (rad/s)^2": "covariance",
    "rad^2/s": "angle_walk",
    "rad^2/rad": "turn_walk",
    "rad^2/s^2": "settled_bias_variance",
    "rad^2/s^3": "bias_walk",
    "rad/s/sqrt(Hz)": "gyro_noise",
    "rad/s/sqrt(s)": "gyro_drift",
    "s": "lag longest_lag lag_error delay longest_mean",
    "s^2": "step_gain",
    "the reading's unit": "step",
    "the reading's unit a second": "step_rate",
    "ticks": "persistence clearing",
}
# A unit's position is a wheel's momentum or a gimbal's angle.
_OF_WHEELS = {"N m s": "response.noise", "N m": "response.floor deadband", "kg m^2": "unit.scale"}
_OF_GIMBALS = {"rad": "response.noise", "rad/s": "response.floor deadband", "rad/s^2": "response.max_accel"}


def unit_of(path: str, has_gimbals: bool) -> str:
    path = "." + re.sub(r"\[\d+]", "", path)
    if path.endswith(("_s", "_ns")):
        return path.rpartition("_")[2]
    if path == ".monitor.error":
        return "rad"
    if re.match(r"\.estimator\.tuning\.(?!integration)\w+\.", path):  # the MEMS estimator's, which no scenario sets
        return ""
    tables = *(_OF_GIMBALS if has_gimbals else _OF_WHEELS).items(), *_FIELDS.items()
    return next((unit for unit, names in tables if any(path.endswith(f".{name}") for name in names.split())), "")
