"""How quickly a scenario's actuators could slew, whatever limits it gives."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from gyrostat.flight.guidance.eigenaxis import EigenaxisMotion
from gyrostat.flight.guidance.mission import Mission
from gyrostat.flight.guidance.motion import Slew, State
from gyrostat.flight.guidance.ramps import turn_time
from gyrostat.flight.planning.forecast import Body
from gyrostat.flight.planning.model import Model
from gyrostat.flight.planning.planner import plan_slews
from gyrostat.flight.planning.slew_limits import SlewPlan
from gyrostat.native import Array, rotation
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.run.assembly.mission import listed_mission
from gyrostat.tools.run.assembly.orbit import build_navigation
from gyrostat.tools.run.assembly.planning import build_model, left_alone, plans_before_arming, with_gentle_limits

_Limited = TypeVar("_Limited", Mission, Slew)


def _unlimited(limited: _Limited) -> _Limited:
    return replace(limited, max_rate=math.inf, max_accel=math.inf, max_jerk=math.inf)


def shortest_slews(scenario: Scenario, most: int) -> list[SlewPlan]:
    """The first of its slews, as `fastest` would fly them with no limits given."""
    mission = listed_mission(scenario, build_navigation(scenario))
    mission = replace(mission, slews=[*map(_unlimited, mission.slews[:most])])
    model = build_model(scenario, fastest=True)
    gentle = with_gentle_limits(_unlimited(mission), model)

    def carry_on(failed: SlewPlan) -> SlewPlan:
        return replace(failed, slew=replace(failed.asked, max_rate=gentle.max_rate, max_accel=gentle.max_accel))

    return list(plans_before_arming(scenario, mission, model, carry_on))


def slews_as_given(scenario: Scenario, most: int) -> Iterator[SlewPlan]:
    """The first of its slews, as `slow_slews` would fly them."""
    mission, model = listed_mission(scenario, build_navigation(scenario)), build_model(scenario, fastest=False)
    return plans_before_arming(scenario, replace(mission, slews=mission.slews[:most]), model, left_alone)


@dataclass(frozen=True)
class Agility:
    """The limits that were found for one long slew about `axis`, which hold for the shorter ones too."""

    axis: Array
    lost: int | None  # the unit, from 0
    plan: SlewPlan | None  # None if no speed will do

    def times_s(self, angles: Array) -> Array:
        if self.plan is None:
            return np.full(len(angles), np.nan)
        slew = self.plan.slew
        limits, detour_s = (slew.max_rate, slew.max_accel, slew.max_jerk), slew.detour.duration_s if slew.detour else 0
        return np.array([detour_s + turn_time(angle, *limits) for angle in angles])


def _about(model: Model, turn: Array, lost: int | None) -> Agility:
    origin, units = np.array(rotation.IDENTITY), model.actuators.starting_positions.copy()
    if lost is not None and not model.actuators.gimbals:
        units[lost] = 0.0
    rest = EigenaxisMotion(Slew(0.0, origin, 1.0, 1.0), State(origin))
    slew = Slew(model.finder.rest_s, rotation.from_rotation_vector(turn), math.inf, math.inf, turn=turn)
    [plan] = plan_slews(
        model, [slew], rest, model.actuators.starting_momentum, units, lambda plan: plan, thorough=False
    )
    return Agility(rotation.unit(turn), lost, None if plan.trouble else plan)


def agility(scenario: Scenario, angle: float) -> list[tuple[Agility, Agility | None]]:
    """About each controlled axis, from rest with the starting momentum and no outside torque, up to `angle`.

    The second of each pair is for the unit and the direction that leave the least momentum, if any unit can be spared.
    """
    model = build_model(scenario, fastest=True)
    model, actuators = replace(model, body=Body(model.body.inertia)), model.actuators
    # A stuck gimbal's rotor keeps its momentum, but a lost wheel runs down.
    momenta = actuators.unit_momenta * bool(actuators.gimbals)
    axes = actuators.spin_axes_at(actuators.starting_positions)
    degraded = {
        unit: model.with_units([unit], momenta, actuators.starting_positions)
        for unit in actuators.working()
        if actuators.controls_all_axes([unit])
    }

    def reach(unit: int, direction: Array) -> float:
        start = actuators.starting_momentum - momenta[unit] * axes[unit]
        return degraded[unit].capacity.momentum.reach(-model.body.inertia @ direction, start)

    pairs = []
    for axis in actuators.controlled_axes:
        cases = [(unit, sign * axis) for unit in degraded for sign in (1, -1)]
        worst = min(cases, key=lambda case: reach(*case), default=None)
        without = None if worst is None else _about(degraded[worst[0]], angle * worst[1], worst[0])
        pairs.append((_about(model, angle * axis, None), without))
    return pairs
