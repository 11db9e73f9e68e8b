"""A scenario's slews as one-axis shaping problems, bounded by its actuators and its guidance limits."""

import math
from dataclasses import dataclass

import numpy as np
from msgspec.structs import asdict

from gyrostat.flight.actuators import CmgSet, WheelSet
from gyrostat.flight.shaping import BoundError, ShapedSlew, Weights
from gyrostat.flight.shaping.bounds import Bounds
from gyrostat.flight.shaping.design import Problem
from gyrostat.flight.shaping.modes import ModeSet
from gyrostat.hal.errors import InputError
from gyrostat.native import Array, rotation
from gyrostat.tools.config.files.schema import BadKey
from gyrostat.tools.config.scenario.flexible import WeightsSection
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.run.flexible.structure import Structure, build_structure

ACTUATOR_SHARE = 0.9  # the rest is left for feedback and friction


@dataclass(frozen=True)
class Limit:
    value: float
    name: str  # for messages


@dataclass(frozen=True, eq=False)
class Turn:
    """`problem` measures torque and momentum about `axis`."""

    axis: Array
    problem: Problem
    design: ShapedSlew


def structure_of(scenario: Scenario) -> Structure:
    if scenario.flexible is None:
        raise InputError(f"{scenario.source}: flexible: is required; see the built-in flexible-slew for an example")
    try:
        inertia = scenario.vehicle.inertia + scenario.actuators.added_inertia
        return build_structure(scenario.flexible, inertia, scenario.hinge)
    except BadKey as problem:
        raise InputError(f"{scenario.source}: flexible.{problem}") from None


def participation_about(modes: ModeSet, inertia: Array, axis: Array) -> Array:
    """Modal force for each unit of torque about `axis`, with the other torque that keeps the turn on that axis."""
    return modes.hub @ inertia @ axis / float(axis @ inertia @ axis)


def _actuator_reach(scenario: Scenario, direction: Array) -> tuple[Limit, Limit]:
    """The torque and the momentum that the actuators can give the body along a direction, from their starting state."""
    actuators = scenario.actuators
    controlled = actuators.controlled_axes
    if isinstance(actuators, WheelSet):
        working = actuators.working()
        shares = np.linalg.pinv(controlled @ actuators.spin_axes[working].T) @ controlled @ -direction
        idle = actuators.idle_speed
        room = actuators.max_speed - idle - actuators.bias_speed - np.sign(shares) * (actuators.speeds[working] - idle)
        most = actuators.max_torque
        if actuators.duty:  # torque and speed share the duty, and each gets half of what is left
            room, most = room / 2, most * room.min() / 2 / actuators.max_speed
        shares = np.maximum(np.abs(shares), 1e-12)
        torque = most / shares.max()
        momentum = (actuators.rotor_inertias[working] * room / shares).min()
        return Limit(torque, actuators.torque_key), Limit(momentum, actuators.momentum_key)
    assert isinstance(actuators, CmgSet)
    momenta = actuators.unit_momenta
    torques = momenta[:, None] * np.cross(actuators.axes, actuators.spin_axes_at(actuators.angles))
    rates = np.abs(np.linalg.pinv(controlled @ torques.T) @ controlled @ direction).max()
    lever = max(1 / rates if rates > 1e-9 / momenta.max() else 0.0, momenta.min())
    capacity = actuators.momentum_envelope().reach(-direction) + float(actuators.starting_momentum @ direction)
    return Limit(actuators.max_rate * lever, actuators.torque_key), Limit(capacity, "the CMGs' envelope")


class Designer:
    """Designs slews as `[flexible.shaping]` asks."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.structure = scenario, structure_of(scenario)
        assert scenario.flexible is not None
        if scenario.flexible.shaping is None:
            raise InputError(f"{scenario.source}: flexible.shaping: is required, with duration_s or max_residual_j")
        self.section, self.shaping = scenario.flexible, scenario.flexible.shaping
        self.modes = self.structure.free.lowest(self.shaping.modes)

    def _limits(self, axis: Array, index: int) -> dict[str, Limit]:
        """The tightest of each bound."""
        guidance, shaping = self.scenario.guidance, self.shaping
        momentum = self.structure.inertia @ axis
        inertia, direction = float(axis @ momentum), rotation.unit(momentum)
        share = ACTUATOR_SHARE * float(axis @ direction)
        kinds = [
            ("max_torque", "max_accel_deg_s2", "max_torque_nm"),
            ("max_momentum", "max_rate_deg_s", "max_momentum_nms"),
        ]
        limits = {}
        for (bound, pace, own), reach in zip(kinds, _actuator_reach(self.scenario, direction), strict=True):
            for_slew = getattr(guidance.slews[index], pace)
            place = f"guidance.slews[{index + 1}]" if for_slew else "guidance"
            candidates = [
                Limit(share * max(reach.value, 1e-12), f"{ACTUATOR_SHARE * 100:g} % of {reach.name}"),
                Limit(inertia * math.radians(for_slew or getattr(guidance, pace)), f"{place}.{pace}"),
                Limit(getattr(shaping, own) or math.inf, f"flexible.shaping.{own}"),
            ]
            limits[bound] = min(candidates, key=lambda limit: limit.value)
        if shaping.max_residual_j:
            limits["max_residual"] = Limit(shaping.max_residual_j, "flexible.shaping.max_residual_j")
        return limits

    def turn(self, vector: Array, index: int) -> Turn:
        """The design for the slew at `index` of the list, which turns through the rotation `vector`."""
        shaping, inertia = self.shaping, self.structure.inertia
        axis = rotation.unit(vector)
        limits = self._limits(axis, index)
        problem = Problem(
            inertia=float(axis @ inertia @ axis),
            frequencies=self.modes.frequencies,
            participation=participation_about(self.modes, inertia, axis),
            piezo=self.modes.piezo if shaping.piezo else self.modes.piezo[:, :0],
            angle=float(np.linalg.norm(vector)),
            terms=shaping.terms,
            tolerance=shaping.tolerance,
            delta=shaping.delta,
            weights=Weights(**asdict(shaping.weights or WeightsSection())),
            bounds=Bounds(
                max_voltage=self.section.max_voltage_v, **{name: limit.value for name, limit in limits.items()}
            ),
        )
        try:
            return Turn(axis, problem, problem.design(shaping.duration_s))
        except BoundError as error:
            cause = error.describe(f"the {error.bound.removeprefix('max_')} bound", limits[error.bound].name)
            raise InputError(f"{self.scenario.source}: guidance.slews[{index + 1}]: {cause}") from None
