"""Builds the plant's model of each actuator group, from the scenario with `[truth]` applied."""

import math
from collections.abc import Callable

import numpy as np

from gyrostat.sim.actuators.cmgs import Cmgs
from gyrostat.sim.actuators.rods import Rods
from gyrostat.sim.actuators.thrusters import Thrusters
from gyrostat.sim.actuators.wheels import Wheels
from gyrostat.sim.plant import ActuatorModel
from gyrostat.tools.config.scenario.root import Scenario

# A rotor's drive has torque in hand over the ramp that the flight code asks for.
_ROTOR_MARGIN = 1.5


def _cmgs(belief: Scenario, truth: Scenario, powered: bool) -> Cmgs:
    cmg = truth.cmg
    assert cmg is not None and belief.cmg is not None
    return Cmgs(
        gimbal_axes=cmg.gimbal_axes_array,
        spin_axes=cmg.spin_axes_array,
        rotor_inertias=cmg.momenta / cmg.rotor_speed,
        rotor_speed=cmg.rotor_speed * powered,
        angles=cmg.initial,
        unit_inertia=np.array(cmg.unit_inertia_kgm2),
        max_rate=cmg.max_rate_rad_s,
        max_accel=cmg.max_accel_rad_s2 or math.inf,
        rate_step=cmg.rate_step_rad_s,
        lag=cmg.servo_lag,
        angle_limits=cmg.angle_limits,
        rotor_accel=_ROTOR_MARGIN * cmg.rotor_speed / cmg.rotor_spinup_s,
        rotor_coast_time=cmg.rotor_coast_s,
        rotor_gain=cmg.rotor_speed / belief.cmg.rotor_speed,
    )


def _wheels(belief: Scenario, truth: Scenario, powered: bool) -> Wheels:
    wheels = truth.wheels
    assert wheels is not None
    return Wheels(
        axes=wheels.axes_array,
        inertia=wheels.inertia,
        speeds=wheels.initial * powered,
        max_torque=wheels.max_torque_nm,
        max_speed=wheels.max_speed,
        lag=wheels.lag_s,
        speed_lag=wheels.speed_lag,
        coulomb=wheels.coulomb_friction,
        viscous=wheels.viscous_friction,
        sticking_speed=wheels.sticking_speed,
        stiction=wheels.stiction_nm or 0.0,
        duty_commands=wheels.command == "duty",
        dead_band=wheels.dead_band,
        least_duty=-1.0 if wheels.reversible else 0.0,
        slip_speed=wheels.slip_speed(1 / belief.rate_hz),
        no_tachometer=not wheels.tachometer,
        tachometer_noise=wheels.tachometer_noise(ideal=truth.sensors.model == "ideal"),
    )


def _rods(belief: Scenario, truth: Scenario, powered: bool) -> Rods:
    rods, magnetometer = truth.magnetorquers, truth.magnetometer
    assert rods is not None and magnetometer is not None
    return Rods(rods.axes_array, rods.max_dipoles, magnetometer.room_field)


def _thrusters(belief: Scenario, truth: Scenario, powered: bool) -> Thrusters:
    jets = truth.jets
    assert jets is not None
    return Thrusters(
        jets.positions, jets.directions, jets.thrusts, 1 / belief.rate_hz, jets.on_off, jets.min_on_s, jets.lag
    )


# By `ActuatorGroup.section`.
MODELS: dict[str, Callable[[Scenario, Scenario, bool], ActuatorModel]] = {
    "cmg": _cmgs,
    "wheels": _wheels,
    "magnetorquers": _rods,
    "thrusters": _thrusters,
}


def plant_models(belief: Scenario, truth: Scenario, powered: bool) -> list[ActuatorModel]:
    return [MODELS[group.section](belief, truth, powered) for group in belief.groups]
