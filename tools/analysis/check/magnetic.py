"""Whether a vehicle that points on rods can find its target, and hold it against the torques that it does not know."""

import math

import numpy as np

from gyrostat.flight.actuators.rods import RodSet
from gyrostat.flight.computer import FlightComputer
from gyrostat.flight.control.magnetic import LEARNING_ORBITS, lqr_model
from gyrostat.flight.control.magnetic_lqr import SETTLING_ORBITS, Model, Request, dynamics, input_matrix, sweep
from gyrostat.flight.guidance.targets import Target
from gyrostat.hal.space.earth import MU
from gyrostat.hal.space.paths import Path
from gyrostat.hal.space.track import conditions
from gyrostat.native import Array, rotation
from gyrostat.sim.along import torques_along
from gyrostat.tools.analysis.check.findings import Findings, rounded_up
from gyrostat.tools.config.scenario.load import truth_of
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.scenario.values import axis_name
from gyrostat.tools.run.assembly.orbit import starting_state
from gyrostat.tools.run.assembly.plant import build_simulation
from gyrostat.tools.run.holds import settling_band_deg

_ORBITS = 4  # the first settles, and the last only gives the others their gains
_USUAL_ERROR_DEG = 5.0  # where no requirement says what error matters
_MARGIN = 1.5  # for the Earth's turn, which changes the field from orbit to orbit
_USEFUL = 0.5  # of a rod's torque: the field is seldom square to it
_LEAST_STRENGTH = 6.0  # of the rods' torque over the gravity gradient's, to find the target from any attitude


def _unknown_torques(scenario: Scenario, model: Model, target: Target, path: Path, times: Array) -> Array:
    """In the target's axes: all that acts on the true vehicle, less what the model expects."""
    truth, along, (attitude, rate, _) = truth_of(scenario), conditions(path, times), target.sample(times)
    if truth.environment and truth.environment.drag and truth.environment.drag.density_kg_m3 is not None:
        along.density[:] = truth.environment.drag.density_kg_m3
    plant = build_simulation(scenario).plant
    torques = torques_along(plant, truth.vehicle.inertia, times, attitude, rate, along)
    up = rotation.unrotate(attitude, along.position)
    gradient = np.cross(up, up @ model.inertia) / np.linalg.norm(up, axis=1, keepdims=True) ** 5
    unknown: Array = torques - model.gravity_gradient * 3 * MU * gradient
    return unknown - np.cross(rate, rate @ (truth.vehicle.inertia - model.inertia))


def _hold(scenario: Scenario, model: Model, target: Target, path: Path) -> tuple[Array, Array]:
    """The linear loop, started on its target: the error and the dipole at each step of the middle orbits."""
    steps = math.ceil(path.period_s / model.step_s)
    gains, rods = sweep(Request(model, path, target, 0.0, _ORBITS * steps)), len(model.rod_axes)
    times = model.step_s * (np.arange(_ORBITS * steps) + 0.5)
    moves, pushed, _ = dynamics(model, target.sample(times), conditions(path, times).position)
    unknown, inputs = _unknown_torques(scenario, model, target, path, times), input_matrix(model, gains.fields)
    turned = inputs.transpose(0, 2, 1)
    feedback = np.linalg.solve(
        np.diag(model.input_weights) + turned @ gains.on_inputs @ inputs, turned @ gains.on_state
    )
    crossings, rate = rotation.skew(gains.fields), model.step_s / (LEARNING_ORBITS * path.period_s)
    environment = truth_of(scenario).environment
    learnt = np.array(environment.residual_dipole_am2 if environment else (0.0, 0.0, 0.0), dtype=float)
    state, errors, dipoles = np.eye(len(pushed))[-1], [], []
    for step in range((_ORBITS - 1) * steps):
        best, left = -feedback[step] @ state, unknown[step] + crossings[step] @ learnt
        state = moves[step] @ state + pushed @ (inputs[step] @ best) + pushed[:, :3] @ left
        learnt = learnt + rate * crossings[step] @ left / (gains.fields[step] @ gains.fields[step])
        errors.append(state[:3])
        dipoles.append(best[:rods] @ model.rod_axes - learnt)
    return np.array(errors[steps:]), np.array(dipoles[steps:])


def _check_strength(scenario: Scenario, rods: RodSet, path: Path, held_share: float, findings: Findings) -> None:
    """Finding the target takes more than holding it: the gravity gradient is at its worst on the way."""
    truth = truth_of(scenario)
    moments, torque = np.linalg.eigvalsh(truth.vehicle.inertia), float(rods.max_dipoles.min()) * rods.field * rods.duty
    gradient = 1.5 * path.mean_motion**2 * (moments[-1] - moments[0])
    share = max(_MARGIN * held_share, held_share + _LEAST_STRENGTH * gradient / torque)
    if share > 1:
        needed = f"{rods.torque_key} = {rounded_up(share * rods.command.limit):g}"
        findings.warnings.append(f"the rods are too weak to find and hold the target; {needed} would do")
    momentum = np.linalg.norm(truth.vehicle.inertia @ starting_state(truth)[1] + truth.actuators.starting_momentum)
    time_s = float(momentum + 2 * np.linalg.norm(truth.actuators.target_momentum)) / (_USEFUL * torque)
    findings.fields["detumbling_s"] = time_s
    if time_s > path.period_s / 2:
        findings.notes.append(
            f"detumbling and spinning up take roughly {time_s:,.0f} s, and the holds begin that much later"
        )
    if time_s + path.period_s > scenario.duration_s:
        wanted_s = time_s + (SETTLING_ORBITS + 1) * path.period_s
        findings.warnings.append(f"the run may end before it has found its target; try duration_s = {wanted_s:.0f}")


def check(scenario: Scenario, flight: FlightComputer, findings: Findings) -> None:
    if not (scenario.orbit and scenario.points_magnetically and scenario.control.law != "off"):
        return
    vehicle, path, rods = flight.vehicle, scenario.orbit.path, scenario.rods
    assert rods is not None
    span, gradient = flight.modes.allocator.wheel_span, vehicle.core.gravity_parameter > 0
    model = lqr_model(vehicle.starting_inertia, rods, (), vehicle.actuators, span, path, 1 / scenario.rate_hz, gradient)
    legs = flight.modes.guidance.foreseen().legs()
    held = [_hold(scenario, model, leg.target, path) for leg in [leg for leg in legs if leg.number][-_ORBITS:] or legs]
    errors, dipoles = (np.concatenate(each) for each in zip(*held, strict=True))
    worst = errors[np.linalg.norm(errors, axis=1).argmax()]
    error_deg, share = math.degrees(math.hypot(*worst)), float(np.abs(dipoles @ rods.shares().T).max()) / rods.duty
    findings.fields |= {"magnetic_hold_deg": error_deg, "dipole_share": share}
    findings.notes.append(f"magnetic pointing: it holds about {error_deg:.2g}°, with {share:.0%} of the rods' dipole")
    allowed_deg = settling_band_deg(scenario) or _USUAL_ERROR_DEG
    if _MARGIN * error_deg > allowed_deg:
        cure = "less drag or offset" + ", or a wheel with a momentum bias on the pitch axis," * (not scenario.wheels)
        findings.warnings.append(
            f"drag and the other outside torques push the vehicle about {error_deg:.2g}° off, mostly about "
            f"{axis_name(rotation.unit(worst))}, so it may not hold {allowed_deg:g}°; {cure} would help"
        )
    _check_strength(scenario, rods, path, share, findings)
