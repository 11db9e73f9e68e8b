"""Each kind of actuator in the linear model, and how the flight code turns a body torque into its commands."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gyrostat.flight.actuators import ActuatorSet, CmgSet, WheelSet
from gyrostat.flight.actuators.torquer import Torquer
from gyrostat.flight.actuators.wheels import FLAT
from gyrostat.native import Array, rotation
from gyrostat.tools.analysis.linear.equations import Equations, Term, rate_of
from gyrostat.tools.config.scenario.root import Scenario

_SINGULAR = 0.005  # of one unit's torque


@dataclass(frozen=True)
class Allocation:
    """A unit's effort is a wheel's torque or a gimbal's rate."""

    efforts: Array  # of each unit, for one N m on the body about each controlled axis
    effort_limit: float


def _torque_axes(cmgs: CmgSet) -> Array:
    return np.cross(cmgs.axes, cmgs.spin_axes_at(cmgs.angles))


def _least_efforts(actuators: ActuatorSet, momentum_rates: Array) -> Array:
    """`momentum_rates` has a row for one unit of each effort. The body feels the opposite."""
    working = np.isin(np.arange(actuators.units), actuators.working())
    return -np.linalg.pinv(actuators.controlled_axes @ (momentum_rates.T * working), rcond=FLAT).astype(float)


def starts_singular(actuators: ActuatorSet) -> bool:
    """Whether the gimbals start where they can give no torque about some axis."""
    if not isinstance(actuators, CmgSet):
        return False
    weakest = np.linalg.svd(_torque_axes(actuators) @ actuators.controlled_axes.T, compute_uv=False)[-1]
    return bool(weakest < _SINGULAR)


def allocation(actuators: ActuatorSet) -> Allocation:
    """Every steering law is taken as the pseudoinverse, which it is away from singularities."""
    if isinstance(actuators, CmgSet):
        efforts = _least_efforts(actuators, actuators.unit_momenta[:, None] * _torque_axes(actuators))
        return Allocation(efforts, actuators.max_rate)
    assert isinstance(actuators, WheelSet)
    efforts = _least_efforts(actuators, actuators.spin_axes)
    return Allocation(efforts, actuators.max_torque)


def drive_step(actuators: ActuatorSet, friction: float, tick_s: float) -> Array:
    """One unit's drive, over a tick: from its state, the wheel's speed and the effort, to the next state and command.

    `friction` is what it cancels for each rad/s. A duty's dead band is taken as cancelled exactly.
    """
    state, speed, effort = np.eye(3)
    if not isinstance(actuators, WheelSet):
        return np.array([0 * state, effort])
    per_change = float(actuators.rotor_inertias[0]) / tick_s
    if actuators.speed_commands:
        return np.array([state + effort / per_change] * 2)
    if actuators.duty is None:
        return np.array([0 * state, effort + friction * speed])
    duty = actuators.duty.settings(tick_s, actuators.tachometer)
    per_speed, gain = duty["per_speed"] + duty["per_drag"] * friction, duty["observer_gain"]
    if not actuators.tachometer:  # the state is the model's speed
        return np.array([state + effort / per_change, per_speed * state + duty["per_torque"] * effort])
    disturbance = state + gain * per_change * speed
    return np.array([state - gain * effort, per_speed * speed + duty["per_torque"] * (effort - disturbance)])


def _add_wheels(equations: Equations, wheels: WheelSet) -> None:
    axes, inertia, friction = wheels.spin_axes, np.diag(wheels.rotor_inertias), wheels.viscous
    torque_lag = wheels.lag - wheels.speed_lag
    equations.add("w", rate_of(axes.T @ inertia, "wheel"))
    equations.state("wheel", wheels.units, rate_of(-inertia, "wheel"), rate_of(-inertia @ axes, "w"))
    demand = [Term(1.0, "cmd")]
    if wheels.speed_commands:
        gain = inertia / max(wheels.speed_lag, 2 * torque_lag)  # a speed loop cannot outrun its torque
        demand = [Term(gain, "cmd"), Term(friction, "wheel"), Term(-gain, "wheel")]
    elif wheels.duty:
        demand = [Term(wheels.max_torque, "cmd"), Term(-wheels.max_torque / wheels.max_speed, "wheel")]
    torque = equations.lag("motor_torque", wheels.units, torque_lag, *demand)
    equations.add("wheel", Term(-friction, "wheel"), *torque)


def _add_cmgs(equations: Equations, cmgs: CmgSet) -> None:
    equations.state("gimbal", cmgs.units, rate_of(-1.0, "gimbal"))
    [rate] = equations.lag("gimbal_rate", cmgs.units, cmgs.lag, Term(1.0, "cmd"))
    equations.add("gimbal", rate)
    equations.add(
        "w",
        rate_of(cmgs.added_inertia, "w"),
        Term(cmgs.unit_momenta * _torque_axes(cmgs).T, rate.signal),
        rate_of(cmgs.unit_inertia[0] * cmgs.axes.T, rate.signal),
    )


def _torquer(scenario: Scenario) -> tuple[Torquer, Array]:
    """The one that points a vehicle with no wheels or CMGs, and each unit's torque at the start."""
    torquer, magnetometer = scenario.primary, scenario.magnetometer
    assert isinstance(torquer, Torquer)
    field = rotation.unrotate(scenario.vehicle.attitude, magnetometer.room_field if magnetometer else np.zeros(3))
    return torquer, torquer.torques_in(field)


def torquer_allocation(scenario: Scenario) -> Allocation:
    """Thrusters push one way only, but a negative effort here stands for the opposite ones."""
    torquer, torques = _torquer(scenario)
    return Allocation(np.linalg.pinv(torquer.controlled_axes @ torques.T).astype(float), torquer.command.limit)


# By `ActuatorGroup.section`.
_STORES: dict[str, Callable[[Equations, Any], None]] = {WheelSet.section: _add_wheels, CmgSet.section: _add_cmgs}


def add_actuators(equations: Equations, scenario: Scenario) -> None:
    if (store := scenario.actuators).units:
        _STORES[store.section](equations, store)
        return
    torquer, torques = _torquer(scenario)
    [effort] = equations.lag("effort", torquer.units, torquer.lag, Term(1.0, "cmd"))
    equations.add("w", Term(-torques.T, effort.signal))
