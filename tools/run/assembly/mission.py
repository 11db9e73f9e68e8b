"""Builds the mission as the scenario lists it, before the actuators have had their say."""

import math
from dataclasses import replace

import numpy as np

from gyrostat.flight.guidance.function import FunctionPath, ReferenceFunction
from gyrostat.flight.guidance.mission import Mission, ReferencePath
from gyrostat.flight.guidance.motion import Slew, State
from gyrostat.flight.guidance.paths import TablePath
from gyrostat.flight.guidance.sine import Sine
from gyrostat.flight.guidance.smooth import SmoothSlews
from gyrostat.flight.guidance.targets import OrbitTargets, Target, compose
from gyrostat.flight.guidance.tracking import seen_from
from gyrostat.flight.orbit.aiming import Aim
from gyrostat.flight.orbit.targets import from_axes
from gyrostat.hal.errors import InputError
from gyrostat.native import Array, rotation
from gyrostat.tools.config.scenario.guidance import LIMIT_KEYS, GuidanceSection, SlewSection
from gyrostat.tools.config.scenario.root import Scenario

_ROLL_SHARE = 0.25  # of the envelopes, for the roll of `align` with `fastest`: a slew or a hold may come on top of it


def _limits(*sections: SlewSection | GuidanceSection) -> tuple[float, float, float]:
    """Rate, acceleration and jerk, each from the first section that gives it; infinite if none does."""
    rate, accel, jerk = (
        math.radians(next(filter(None, (getattr(each, key) for each in sections)), math.inf)) for key in LIMIT_KEYS
    )
    return rate, accel, jerk


def _onto_z(axis: Array) -> Array:
    """The attitude that turns a body axis onto z by the shortest way; for −z, half a turn about x."""
    x, y, z = axis
    return rotation.unit([1 + z, y, -x, 0.0] if z > -1 + 1e-12 else [0.0, 1.0, 0.0, 0.0])


def _roll_limits(scenario: Scenario, given: SlewSection) -> tuple[float, float, float]:
    rate, accel, jerk = _limits(given, scenario.guidance)
    if scenario.guidance.profile == "fastest":
        actuators, along = scenario.actuators, scenario.vehicle.inertia @ given.boresight_axis
        rate = min(rate, _ROLL_SHARE * actuators.momentum_envelope().reach(along))
        accel = min(accel, _ROLL_SHARE * actuators.torque_envelope().reach(along))
    return rate, accel, jerk


def _slew(scenario: Scenario, given: SlewSection, frame: Target | None, targets: OrbitTargets | None) -> Slew:
    notice_s = math.inf if given.notice_s is None else given.notice_s
    slew = Slew(given.at_s, given.target, *_limits(given, scenario.guidance), notice_s, frame, given.turn)
    if targets is None or not given.tracks:
        return slew
    sight, boresight = given.ground or given.to, given.boresight_axis
    assert sight is not None
    if given.align is None:
        aim, attitude = Aim(sight), _onto_z(boresight)
    else:
        aim = Aim(sight, given.align.to, _roll_limits(scenario, given))
        side = rotation.unit(np.cross(boresight, given.align.axis))
        attitude = rotation.conjugate(from_axes(side[None], boresight[None])[0])
    frame = targets.frame if aim == Aim("nadir") else targets.moving(aim, aim.step_s(targets.path))
    return replace(slew, attitude=attitude, frame=frame)


def _starting_rate(scenario: Scenario, given_in: Target | None, wanted_in: Target | None) -> Array:
    start = State(scenario.vehicle.attitude, scenario.vehicle.rate)
    if given_in is wanted_in:
        return start.rate
    if given_in:
        start = State(*(rows[0] for rows in compose(given_in.sample(np.zeros(1)), start.as_samples())))
    return seen_from(wanted_in, 0.0, start).rate


def _path(scenario: Scenario, reference: ReferenceFunction | None, start_rate: Array) -> ReferencePath | None:
    tick_s, trajectory = 1 / scenario.rate_hz, scenario.guidance.trajectory
    if reference is not None:
        return FunctionPath(reference, scenario.duration_s, tick_s, feedforward_lead_s(scenario))
    if trajectory is None:
        return None
    table = trajectory.table
    if table[0, 0] >= scenario.duration_s or table[-1, 0] <= 0:
        raise InputError(
            f"{scenario.source}: guidance.trajectory: its times, {table[0, 0]:.12g} to {table[-1, 0]:.12g} s, lie "
            f"outside the mission's 0 to {scenario.duration_s:g} s; t counts from arming"
        )
    return TablePath(table[:, 0], table[:, 1:], start_rate, scenario.duration_s, tick_s, feedforward_lead_s(scenario))


def listed_mission(
    scenario: Scenario, targets: OrbitTargets | None = None, reference: ReferenceFunction | None = None
) -> Mission:
    """A limit that the scenario does not give is infinite. A `reference` takes the place of all that it lists."""
    guidance = scenario.guidance
    if targets is None and guidance.orbit_key:
        raise InputError(f"{scenario.source}: guidance.{guidance.orbit_key}: needs [orbit]")
    frame = targets.frame if targets and guidance.frame == "orbit" else None
    rate, accel, jerk = _limits(guidance)
    mission = Mission(rate, accel, max_jerk=jerk, frame=frame, home=scenario.vehicle.attitude if frame else None)
    named = guidance.trajectory.frame if guidance.trajectory and reference is None else None
    path_frame = targets.frame if targets and (named or guidance.frame) == "orbit" else None
    if path := _path(scenario, reference, _starting_rate(scenario, frame, path_frame)):
        return replace(mission, path=path, path_frame=path_frame)
    if given := guidance.sine:
        amplitude = np.radians(np.array(given.amplitude_deg or given.amplitude_deg_s))
        return replace(mission, sine=Sine(amplitude, np.array(given.frequency_rad_s), guidance.rate_only))
    return replace(mission, slews=listed_slews(scenario, frame, targets))


def listed_slews(scenario: Scenario, frame: Target | None = None, targets: OrbitTargets | None = None) -> list[Slew]:
    return [
        _slew(scenario, each, frame, targets) for each in scenario.guidance.slews if each.at_s < scenario.duration_s
    ]


def listed_turns(scenario: Scenario) -> list[Array]:
    """Each slew's rotation vector from the target before it, which is what a shaped slew is designed for."""
    turns, attitude = [], scenario.vehicle.attitude
    for number, slew in enumerate(scenario.guidance.slews, 1):
        if slew.tracks:
            cause = "a shaped slew goes from rest to rest, so it cannot track a target that moves"
            raise InputError(f"{scenario.source}: guidance.slews[{number}]: {cause}")
        turns.append(rotation.rotation_between(attitude, slew.target) if slew.turn is None else slew.turn)
        attitude = rotation.multiply(attitude, rotation.from_rotation_vector(turns[-1]))
    return turns


def feedforward_lead_s(scenario: Scenario) -> float:
    return 0.0 if scenario.steering.law == "planned" else scenario.actuators.lag  # the planner leads it itself


def smooth_slews(scenario: Scenario) -> SmoothSlews | None:
    """The maker of slews, unless the profile has no jerk limit."""
    if scenario.guidance.profile == "trapezoid":
        return None
    actuators = scenario.actuators
    inertia = scenario.vehicle.inertia + actuators.added_inertia
    return SmoothSlews(actuators, inertia, 1 / scenario.rate_hz, feedforward_lead_s(scenario))
