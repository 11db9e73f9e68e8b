"""Builds the keep-out cones, and routes the listed slews round them before arming."""

import math
from dataclasses import replace
from functools import partial

from gyrostat.flight.guidance.cones import Cone, KeepOut, Orbiting
from gyrostat.flight.guidance.detour import slew_flown
from gyrostat.flight.guidance.eigenaxis import EigenaxisMotion
from gyrostat.flight.guidance.mission import Mission
from gyrostat.flight.guidance.motion import Slew
from gyrostat.flight.planning.keep_out import Blocked, check_hold, limits_about, routed
from gyrostat.hal.errors import InputError
from gyrostat.native import rotation
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.run.assembly.mission import smooth_slews
from gyrostat.tools.run.assembly.supervision import max_tilt


def cones_of(scenario: Scenario) -> tuple[Cone, ...]:
    return tuple(
        Cone(
            number,
            rotation.unit(each.boresight),
            each.avoid if isinstance(each.avoid, str) else rotation.unit(each.avoid),
            math.radians(each.half_angle_deg),
        )
        for number, each in enumerate(scenario.guidance.keep_out, 1)
    )


def build_keep_out(scenario: Scenario, orbit: Orbiting | None) -> KeepOut | None:
    if not (cones := cones_of(scenario)):
        return None
    if scenario.flexible and scenario.flexible.shaping:
        cause = "a shaped slew keeps to its eigenaxis, so it cannot go round a cone; leave out [flexible.shaping]"
        raise InputError(f"{scenario.source}: guidance.keep_out: {cause}")
    keep_out = KeepOut(cones, orbit, scenario.control.bandwidth_rad_s, max_tilt(scenario), scenario.hinge is not None)
    if (guidance := scenario.guidance).profile != "fastest" or keep_out.one_axis:
        return keep_out
    envelopes = scenario.actuators.momentum_envelope(), scenario.actuators.torque_envelope()
    given = [math.radians(limit or math.inf) for limit in (guidance.max_rate_deg_s, guidance.max_accel_deg_s2)]
    return replace(keep_out, limits_about=partial(limits_about, scenario.vehicle.inertia, envelopes, given))


def route_mission(scenario: Scenario, mission: Mission) -> Mission:
    """Refuses a start or a target that is inside a cone, and a slew that no route takes round them."""
    if (keep_out := mission.keep_out) is None or mission.path or mission.sine or scenario.control.law == "off":
        return mission
    home, tick_s = scenario.vehicle.attitude, 1 / scenario.rate_hz
    make = smooth_slews(scenario) or partial(EigenaxisMotion, tick_s=tick_s)
    flown = [Slew(0.0, home, 1.0, 1.0, frame=mission.frame)]
    motion = slew_flown(mission.at_home(home), flown[0], EigenaxisMotion, tick_s)
    listed = mission.slews_from(0.0, home)
    place, what = "vehicle", "its starting attitude"
    try:
        for slew in listed:
            if motion.end_s <= slew.at_s:
                check_hold(keep_out, flown[-1].target, motion.end_s, slew.at_s, what)
            place, what = f"guidance.slews[{slew.number}]", "its target"
            flown.append(routed(slew, motion, keep_out, make, tick_s))
            motion = slew_flown(motion, flown[-1], make, tick_s)
        check_hold(keep_out, flown[-1].target, motion.end_s, scenario.duration_s, what)
    except Blocked as cause:
        raise InputError(f"{scenario.source}: {place}: {cause}") from None
    return replace(mission, slews=flown[1:])
