"""Builds the planner: its model of the vehicle, the plans that are made before arming, and its part in the tick."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from gyrostat.flight.actuators import ActuatorSet, CmgSet, WheelSet
from gyrostat.flight.background import Background
from gyrostat.flight.commands import Retuner
from gyrostat.flight.computer import FlightComputer
from gyrostat.flight.frames import Frames
from gyrostat.flight.guidance.eigenaxis import EigenaxisMotion
from gyrostat.flight.guidance.mission import Mission
from gyrostat.flight.guidance.motion import Slew
from gyrostat.flight.guidance.smooth import shortest_rise_s
from gyrostat.flight.guidance.tracking import slew_after
from gyrostat.flight.outside_torque import weight_torque, wire_torque
from gyrostat.flight.planning.forecast import Body
from gyrostat.flight.planning.law import PlannedLaw
from gyrostat.flight.planning.look_ahead import LookAhead, Settings
from gyrostat.flight.planning.model import Model
from gyrostat.flight.planning.plan_gimbals import plan_gimbals
from gyrostat.flight.planning.planner import plan_slews
from gyrostat.flight.planning.slew_limits import SlewPlan
from gyrostat.flight.planning.slew_queue import SlewQueue
from gyrostat.flight.planning.tracker import PathFollower
from gyrostat.flight.planning.unit_paths import LeastRatePaths, PathFinder, PlannedPaths, ScissoredPaths, WheelPaths
from gyrostat.flight.planning.wording import name_of, slowing_of
from gyrostat.flight.steering import Cluster
from gyrostat.hal.errors import InputError
from gyrostat.hal.ports import Event, Reporter
from gyrostat.native import Array, rotation
from gyrostat.tools.config.scenario.planned import PlannedSection
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.site import Site
from gyrostat.tools.run.assembly.mission import smooth_slews
from gyrostat.tools.run.assembly.orbit import starting_state
from gyrostat.tools.run.assembly.steering import build_gimbal_law, build_gimbals
from gyrostat.tools.run.assembly.vehicle import build_vehicle

SLOWED_SHARE = 1 / 1.04  # of the actuators, for `slow_slews`: it allows for 4 % more inertia
GENTLE_SHARE = 0.5  # of one unit, for the motions that `fastest` does not plan, such as a stop
GIMBAL_RISE = 2.0  # times the time that a gimbal takes to reach its rate limit. A more abrupt slew must be gentler
RISE_TURN = 0.5  # rad that a gimbal could turn in a rise; in less, its servo wants more than the rate limit
USUAL_RATE = 1.0  # rad/s; slower gimbals need longer to reposition, so they must see each slew sooner
TRACKING = 1.5  # times the orbit frame's rate, from which a hold counts as tracking
REPOSITIONING = 10.0  # rad that a gimbal could turn in the shortest rest that is planned before a slew

_AIMS = {"until-planned": "be planned cleanly", "singularity-free": "stay in the singularity-free region"}


def look_ahead_settings(scenario: Scenario) -> Settings:
    section, actuators = scenario.steering.planned, scenario.actuators
    slowness = max(1.0, USUAL_RATE / build_gimbals(scenario).max_rate) if _is_cluster(actuators) else 1.0
    return Settings(
        slowness * section.horizon_s,
        section.replan_drift,
        section.feedback_rad_s,
        section.work_per_s,
        scenario.control.bandwidth_rad_s,
    )


def _is_cluster(actuators: ActuatorSet) -> bool:
    return isinstance(actuators, CmgSet) and not actuators.is_pair


def _finder(scenario: Scenario, fastest: bool) -> PathFinder:
    actuators, tick_s = scenario.actuators, 1 / scenario.rate_hz
    if isinstance(actuators, WheelSet):
        return WheelPaths(actuators, tick_s)
    if isinstance(actuators, CmgSet) and actuators.is_pair:
        return ScissoredPaths(actuators, tick_s)
    gimbals = build_gimbals(scenario)
    if scenario.guidance.slow_slews == "singularity-free":
        return LeastRatePaths(gimbals)
    horizon_s = max(look_ahead_settings(scenario).horizon_s, REPOSITIONING / gimbals.max_rate)
    return PlannedPaths(gimbals, horizon_s, steps_torque=not fastest and scenario.guidance.profile == "trapezoid")


def build_body(scenario: Scenario) -> Body:
    """With gravity on a bearing, and the wire of a hanging table, which is untwisted at the start."""
    bearing, outside = scenario.air_bearing, []
    if bearing and bearing.weight_moment.any():
        outside.append(partial(weight_torque, bearing.weight_moment))
    if bearing and scenario.hinge is not None and bearing.torsion_nm_rad:
        outside.append(partial(wire_torque, scenario.hinge, bearing.torsion_nm_rad, scenario.vehicle.attitude))
    body = Body(build_vehicle(scenario, Site(), Frames()).starting_inertia, tuple(outside))
    return replace(body, tracking_rate=TRACKING * scenario.orbit.path.fastest_turn) if scenario.orbit else body


def _fastest_rise_s(actuators: ActuatorSet, tick_s: float) -> float:
    rise_s = shortest_rise_s(actuators, tick_s)
    if isinstance(actuators, CmgSet):
        return max(rise_s, GIMBAL_RISE * actuators.max_rate / actuators.max_accel, RISE_TURN / actuators.max_rate)
    return rise_s


def build_model(scenario: Scenario, fastest: bool, mission: Mission | None = None) -> Model:
    """For the `fastest` profile, or else for slowing the scenario's own. The `mission` gives the cones."""
    actuators, tick_s = scenario.actuators, 1 / scenario.rate_hz
    return Model(
        actuators,
        build_body(scenario),
        _finder(scenario, fastest),
        build_gimbals(scenario) if scenario.steering.law == "planned" and _is_cluster(actuators) else None,
        smooth_slews(scenario) or partial(EigenaxisMotion, tick_s=tick_s),
        tick_s,
        scenario.control.bandwidth_rad_s,
        scenario.guidance.usable_share if fastest else SLOWED_SHARE,
        fastest,
        _fastest_rise_s(actuators, tick_s) if fastest else 0.0,
        mission.keep_out if mission else None,
    )


def with_gentle_limits(mission: Mission, model: Model) -> Mission:
    """Limits that suit any axis."""
    actuators, inertia = model.actuators, model.body.inertia
    reaches = np.array([model.capacity.reach(inertia, axis) for axis in actuators.controlled_axes]).min(axis=0)
    moment = max(axis @ inertia @ axis for axis in actuators.controlled_axes)
    one_unit = np.array([actuators.unit_momenta.min(), actuators.unit_torque]) / moment
    rate, accel = (GENTLE_SHARE * np.minimum(reaches, one_unit)).tolist()
    return replace(mission, max_rate=min(mission.max_rate, rate), max_accel=min(mission.max_accel, accel))


def plans_before_arming(
    scenario: Scenario, mission: Mission, model: Model, in_trouble: Callable[[SlewPlan], SlewPlan]
) -> Iterator[SlewPlan]:
    home, (attitude, rate) = scenario.vehicle.attitude, starting_state(scenario)
    total = rotation.rotate(attitude, model.body.inertia @ rate + model.actuators.starting_momentum)
    if scenario.magnetorquers:  # they shed it, and what is left is measured in flight
        total = np.zeros(3)
    hold = slew_after(
        mission.at_home(home), Slew(0.0, home, 1.0, 1.0, frame=mission.frame), EigenaxisMotion, model.tick_s
    )
    return plan_slews(model, mission.slews_from(0.0, home), hold, total, model.actuators.starting_positions, in_trouble)


def _refused(scenario: Scenario, plan: SlewPlan) -> SlewPlan:
    """One that cuts into another may only be in trouble for where that one has left the gimbals, so it is flown."""
    if plan.cuts_in and math.isfinite(plan.duration_s):
        return plan
    place = f"{scenario.source}: guidance.slews[{plan.slew.number}]"
    raise InputError(f"{place}: cannot be flown at any speed: {plan.trouble}")


def left_alone(plan: SlewPlan) -> SlewPlan:
    return replace(plan, slew=plan.asked, duration_s=plan.asked_s)


def _fastest_notes(scenario: Scenario, model: Model, plans: Sequence[SlewPlan]) -> Iterator[str]:
    for each in plans:
        if each.trouble:
            yield f"{name_of(each.slew)} cuts into the one before it, and has no clean plan from there: {each.trouble}"
    if plans and isinstance(model.finder, PlannedPaths) and not model.gimbals:
        yield (
            f"the fastest slews need a planned gimbal path, and steering.law = {scenario.steering.law} may meet a "
            'singularity on them; set steering.law = "planned", or guidance.slow_slews = "singularity-free"'
        )


def slowing_notes(scenario: Scenario, plans: Sequence[SlewPlan]) -> Iterator[str]:
    aim = _AIMS[scenario.guidance.slow_slews]
    for each in plans:
        name = name_of(each.asked)
        if each.trouble:
            yield f"{name} cannot {aim} however slowly it is flown, and is left as it is: {each.trouble}"
        elif each.duration_s > each.asked_s:
            longer = each.duration_s / each.asked_s - 1
            yield (
                f"{name} is slowed {slowing_of(each.asked, each.slew)} so that it can {aim}; it takes "
                f"{each.duration_s:.1f} s instead of {each.asked_s:.1f} s, {longer:.0%} longer"
            )


def plan_mission(scenario: Scenario, listed: Mission, report: Reporter) -> Mission:
    """For `fastest` and `slow_slews`. Each slew gets its limits, and its `plan`."""
    fastest = scenario.guidance.profile == "fastest"
    model = build_model(scenario, fastest, listed)
    plans = list(plans_before_arming(scenario, listed, model, partial(_refused, scenario) if fastest else left_alone))
    for note in _fastest_notes(scenario, model, plans) if fastest else slowing_notes(scenario, plans):
        report(Event(0.0, "slew_at_risk" if fastest else "slew_slowed", note))
    mission = with_gentle_limits(listed, model) if fastest else listed
    return replace(mission, slews=[replace(each.slew, plan=each) for each in plans])


def build_planned_law(scenario: Scenario, frames: Frames) -> PlannedLaw:
    gimbals = build_gimbals(scenario)
    fallback = build_gimbal_law(scenario, gimbals.cluster, frames, "dde")
    return PlannedLaw(gimbals, frames, fallback, scenario.steering.planned.feedback_rad_s)


def fit_look_ahead(scenario: Scenario, flight: FlightComputer, law: object, background: Background) -> None:
    """The `planned` law has its slews slowed after a lost unit, whatever the profile. Shaped slews cannot be."""
    guidance, planned = flight.modes.guidance, law if isinstance(law, PlannedLaw) else None
    model = build_model(scenario, scenario.guidance.profile == "fastest", guidance.mission)
    model, queue = replace(model, gimbals=planned.gimbals if planned else None), None
    if scenario.flexible is None or scenario.flexible.shaping is None:
        queue = SlewQueue(guidance, flight.frames, model, scenario.guidance.finds_limits, background.report)
    look_ahead = LookAhead(model, guidance, flight.vehicle, planned, queue, look_ahead_settings(scenario), background)
    guidance.watch(look_ahead)

    def and_look_ahead(retuner: Retuner, changed: Scenario) -> Callable[[float], object]:
        change, settings = retuner(changed), look_ahead_settings(changed)

        def both(t: float) -> None:
            change(t)
            look_ahead.retune(settings)

        return both

    flight.retuners = {section: partial(and_look_ahead, retuner) for section, retuner in flight.retuners.items()}


def planned_follower(
    cluster: Cluster, section: PlannedSection, start: Array, times: Array, momentum: Array, period: float
) -> PathFollower:
    """A law that follows one momentum path, stepped every `period` seconds. Raises `PlanError` if there is no plan."""
    path = plan_gimbals(cluster, start, times, momentum)
    return PathFollower(cluster, times, path, period, section.feedback_rad_s)
