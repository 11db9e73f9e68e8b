"""The vehicle of a scenario, linearised about rest at its starting attitude, wheel speeds and gimbal angles."""

import numpy as np

from gyrostat.flight.actuators.torquer import Torquer
from gyrostat.hal.errors import InputError
from gyrostat.native import Array, rotation
from gyrostat.native.rotation import skew
from gyrostat.sim.plant import Modes
from gyrostat.tools.analysis.linear.actuators import add_actuators
from gyrostat.tools.analysis.linear.equations import Equations, StateSpace, Term, rate_of
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.run.assembly.flexible import plant_modes


def gravity_stiffness(scenario: Scenario) -> Array:
    """The torque of the weight on a bearing changes by minus this times a small rotation."""
    if scenario.air_bearing is None:
        return np.zeros((3, 3))
    up = rotation.unrotate(scenario.vehicle.attitude, (0.0, 0.0, 1.0))
    return skew(scenario.air_bearing.weight_moment) @ skew(up)


def _add_modes(equations: Equations, modes: Modes) -> None:
    count, piezos = modes.piezo.shape
    equations.add("w", rate_of(modes.couplings.T, "modal_rate"))
    equations.state("modal", count, rate_of(-1.0, "modal"), Term(1.0, "modal_rate"))
    equations.state(
        "modal_rate",
        count,
        rate_of(1.0, "modal_rate"),
        rate_of(modes.couplings, "w"),
        Term(np.diag(2 * modes.damping * modes.frequencies), "modal_rate"),
        Term(np.diag(modes.frequencies**2), "modal"),
    )
    if piezos:
        equations.input("piezo_cmd", piezos)
        equations.add("modal_rate", Term(-modes.piezo, "piezo_cmd"))


def why_no_model(scenario: Scenario) -> str | None:
    if scenario.points_magnetically:
        return "the rods' torque changes with the field all round the orbit"
    primary = scenario.primary
    if isinstance(primary, Torquer) and (
        scenario.actuators.units or (primary.underactuated and scenario.hinge is None)
    ):
        return f"the {primary.section} do not turn every axis by themselves"
    return None


def equations_at_rest(scenario: Scenario, stored: Array) -> Equations:
    """With the momentum `stored` in the actuators. Steady torques at that point are taken as balanced."""
    actuators = scenario.actuators
    equations = Equations(actuators.controlled_axes)
    equations.input("cmd", scenario.primary.units)
    equations.input("disturbance", None)
    equations.state("angle", None, rate_of(-1.0, "angle"), Term(1.0, "w"))
    equations.state("w", None, rate_of(scenario.vehicle.inertia, "w"), Term(-1.0, "disturbance"))
    equations.add("w", Term(-skew(stored), "w"), Term(gravity_stiffness(scenario), "angle"))
    if bearing := scenario.air_bearing:
        equations.add("w", Term(bearing.torsion_nm_rad, "angle"), Term(bearing.drag_nm_s, "w"))
    add_actuators(equations, scenario)
    if (modes := plant_modes(scenario)) is not None:
        _add_modes(equations, modes)
    return equations


def linear_model(scenario: Scenario) -> StateSpace:
    """Of the vehicle as the flight code believes it to be."""
    if why := why_no_model(scenario):
        raise InputError(f"{scenario.source}: has no linear model, since {why}")
    return equations_at_rest(scenario, scenario.actuators.starting_momentum).solve()
