"""Takes the slews' limits from the actuators, for `fastest` and `slow_slews`, and after a lost unit."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gyrostat.flight.actuators import ActuatorSet, CmgSet, WheelSet
from gyrostat.flight.frames import Frames
from gyrostat.flight.guidance.eigenaxis import EigenaxisMotion
from gyrostat.flight.guidance.mission import Mission
from gyrostat.flight.guidance.motion import Slew
from gyrostat.flight.guidance.smooth import shortest_rise_s
from gyrostat.flight.guidance.timeline import Guidance
from gyrostat.flight.guidance.tracking import slew_after
from gyrostat.flight.outside_torque import OutsideTorque
from gyrostat.flight.pacing.course import Body, Outset, Torques
from gyrostat.flight.pacing.envelopes import Envelopes
from gyrostat.flight.pacing.in_flight import Repacer
from gyrostat.flight.pacing.pacer import Paced, Pacer
from gyrostat.flight.pacing.trials import CleanPlan, Scissored, SingularityFree, Trial
from gyrostat.flight.pacing.wheel_trial import WheelTrial
from gyrostat.flight.pacing.wording import name_of, slowing_of
from gyrostat.hal.errors import InputError
from gyrostat.hal.ports import Event, Reporter
from gyrostat.native import Array, rotation
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.site import Site
from gyrostat.tools.run.assembly.mission import smooth_slews
from gyrostat.tools.run.assembly.orbit import starting_state
from gyrostat.tools.run.assembly.steering import build_gimbals
from gyrostat.tools.run.assembly.vehicle import build_vehicle

SLOWED_SHARE = 1 / 1.04  # of the actuators, for `slow_slews`: it allows for 4 % more inertia
GENTLE_SHARE = 0.5  # of one unit, for the motions that `fastest` does not pace, such as an operator's
GIMBAL_RISE = 2.0  # times the time that a gimbal takes to reach its rate limit. A more abrupt slew must be gentler
RISE_TURN = 0.5  # rad that a gimbal could turn in a rise; in less, its servo wants more than the rate limit

_AIMS = {"until-planned": "be planned cleanly", "singularity-free": "stay in the singularity-free region"}


def _trial(scenario: Scenario, inertia: Array, steps_torque: bool) -> Trial:
    actuators = scenario.actuators
    if isinstance(actuators, WheelSet):
        return WheelTrial(actuators, inertia, 1 / scenario.rate_hz)
    if isinstance(actuators, CmgSet) and actuators.hinge is not None:
        return Scissored(actuators, 1 / scenario.rate_hz)
    if scenario.guidance.slow_slews == "singularity-free":
        return SingularityFree(build_gimbals(scenario))
    return CleanPlan(build_gimbals(scenario), steps_torque)


def _outside_torque(scenario: Scenario, outside: OutsideTorque) -> Torques | None:
    """Gravity on a bearing, and the wire of a hanging table, which is untwisted at the start."""
    gravity, axis, home = outside.forecast if outside.foreseen else None, scenario.hinge, scenario.vehicle.attitude
    if axis is None or scenario.air_bearing is None or not (stiffness := scenario.air_bearing.torsion_nm_rad):
        return gravity

    def torque(times: Array, attitudes: Array) -> Array:
        turned = rotation.multiply(rotation.conjugate(home), attitudes)  # its sign counts up to a whole turn each way
        twist = 2 * np.arctan2(turned[:, 1:] @ axis, turned[:, 0])
        return (gravity(times, attitudes) if gravity else 0.0) - stiffness * np.outer(twist, axis)

    return torque


def _fastest_rise_s(actuators: ActuatorSet, tick_s: float) -> float:
    rise_s = shortest_rise_s(actuators, tick_s)
    if isinstance(actuators, CmgSet):
        return max(rise_s, GIMBAL_RISE * actuators.max_rate / actuators.max_accel, RISE_TURN / actuators.max_rate)
    return rise_s


def build_pacer(scenario: Scenario, fastest: bool) -> Pacer:
    """For the `fastest` profile, or else for slowing the scenario's own."""
    vehicle, tick_s = build_vehicle(scenario, Site(), Frames()), 1 / scenario.rate_hz
    actuators, body = vehicle.actuators, Body(vehicle.starting_inertia, _outside_torque(scenario, vehicle.outside))
    make = smooth_slews(scenario) or partial(EigenaxisMotion, tick_s=tick_s)
    envelopes = Envelopes(actuators, scenario.guidance.usable_share if fastest else SLOWED_SHARE)
    rise_s = _fastest_rise_s(actuators, tick_s) if fastest else 0.0
    trial = _trial(scenario, body.inertia, not fastest and scenario.guidance.profile == "trapezoid")
    detours = scenario.steering.law == "planned"
    return Pacer(actuators, body, envelopes, trial, make, tick_s, rise_s, not fastest, detours=detours)


def with_gentle_limits(mission: Mission, pacer: Pacer) -> Mission:
    """Limits that suit any axis."""
    actuators, envelopes = pacer.actuators, pacer.envelopes
    reaches = np.array([envelopes.reach(pacer.body.inertia, axis) for axis in actuators.controlled_axes]).min(axis=0)
    moment = max(axis @ pacer.body.inertia @ axis for axis in actuators.controlled_axes)
    one_unit = np.array([actuators.unit_momenta.min(), actuators.unit_torque]) / moment
    rate, accel = (GENTLE_SHARE * np.minimum(reaches, one_unit)).tolist()
    return replace(mission, max_rate=min(mission.max_rate, rate), max_accel=min(mission.max_accel, accel))


def starting_outset(scenario: Scenario, mission: Mission, pacer: Pacer) -> Outset:
    home, actuators = scenario.vehicle.attitude, pacer.actuators
    attitude, rate = starting_state(scenario)
    total = rotation.rotate(attitude, pacer.body.inertia @ rate + actuators.starting_momentum)
    if scenario.magnetorquers:  # they shed it, and what is left is measured in flight
        total = np.zeros(3)
    hold = slew_after(
        mission.at_home(home), Slew(0.0, home, 1.0, 1.0, frame=mission.frame), EigenaxisMotion, pacer.tick_s
    )
    return Outset(0.0, hold, total, actuators.starting_positions)


def _refused(scenario: Scenario, paced: Paced) -> Paced:
    """One that cuts into another may only be in trouble for where that one has left the gimbals, so it is flown."""
    if paced.course.cuts_in and math.isfinite(paced.duration_s):
        return paced
    place = f"{scenario.source}: guidance.slews[{paced.slew.number}]"
    raise InputError(f"{place}: cannot be flown at any speed: {paced.trouble}")


def _fastest_notes(scenario: Scenario, pacer: Pacer, slews: list[Paced]) -> list[str]:
    notes = [
        f"{name_of(each.slew)} cuts into the one before it, and has no clean plan from there: {each.trouble}"
        for each in slews
        if each.trouble
    ]
    if slews and pacer.trial.gives_route and scenario.steering.law != "planned":
        notes.append(
            f"the fastest slews need a planned gimbal path, and steering.law = {scenario.steering.law} may meet a "
            'singularity on them; set steering.law = "planned", or guidance.slow_slews = "singularity-free"'
        )
    return notes


def left_alone(paced: Paced) -> Paced:
    course = paced.course
    return replace(paced, slew=course.listed, duration_s=course.duration_s(course.listed))


def _note(paced: Paced, aim: str) -> str | None:
    listed = paced.course.listed
    if paced.trouble:
        return f"{name_of(listed)} cannot {aim} however slowly it is flown, and is left as it is: {paced.trouble}"
    listed_s = left_alone(paced).duration_s
    if paced.duration_s <= listed_s:
        return None
    return (
        f"{name_of(listed)} is slowed {slowing_of(listed, paced.slew)} so that it can {aim}; it takes "
        f"{paced.duration_s:.1f} s instead of {listed_s:.1f} s, {paced.duration_s / listed_s - 1:.0%} longer"
    )


@dataclass(frozen=True)
class PacedMission:
    mission: Mission  # as it is to be flown
    listed: Mission
    pacer: Pacer
    slews: list[Paced]  # empty if they are only paced after a loss
    notes: list[str]


def pace_mission(scenario: Scenario, listed: Mission) -> PacedMission:
    guidance = scenario.guidance
    fastest = guidance.profile == "fastest"
    pacer = build_pacer(scenario, fastest)
    if not fastest and guidance.slow_slews == "off":
        return PacedMission(listed, listed, pacer, [], [])
    mission = with_gentle_limits(listed, pacer) if fastest else listed
    slews, outset = listed.slews_from(0.0, scenario.vehicle.attitude), starting_outset(scenario, listed, pacer)
    paced = list(pacer.pace_all(slews, outset, partial(_refused, scenario) if fastest else left_alone))
    if fastest:
        notes = _fastest_notes(scenario, pacer, paced)
    else:
        notes = [note for each in paced if (note := _note(each, _AIMS[guidance.slow_slews]))]
    return PacedMission(replace(mission, slews=[each.slew for each in paced]), listed, pacer, paced, notes)


def watch_over(scenario: Scenario, guidance: Guidance, frames: Frames, paced: PacedMission, report: Reporter) -> None:
    """Reports the slews that were slowed, and has them paced again in flight where they need it."""
    for note in paced.notes:
        report(Event(0.0, "slew_at_risk" if scenario.guidance.profile == "fastest" else "slew_slowed", note))
    listed, foreseen = dict(enumerate(paced.listed.slews, 1)), dict(enumerate(paced.slews, 1))
    work_per_s = scenario.steering.planned.work_per_s
    always = scenario.guidance.profile == "fastest" or scenario.guidance.slow_slews != "off"
    guidance.reviewer = Repacer(guidance, frames, paced.pacer, listed, foreseen, work_per_s, report, always)
