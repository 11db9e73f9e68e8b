"""Builds guidance, with the mission that it flies."""

from dataclasses import replace

from gyrostat.flight.frames import Frames
from gyrostat.flight.guidance.function import ReferenceFunction
from gyrostat.flight.guidance.targets import OrbitTargets
from gyrostat.flight.guidance.timeline import Guidance
from gyrostat.hal.ports import Reporter
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.site import Site
from gyrostat.tools.run.assembly.flexible import slew_maker
from gyrostat.tools.run.assembly.keep_out import build_keep_out, route_mission
from gyrostat.tools.run.assembly.mission import listed_mission, smooth_slews


def build_guidance(
    scenario: Scenario,
    site: Site,
    frames: Frames,
    report: Reporter,
    reference: ReferenceFunction | None = None,
    targets: OrbitTargets | None = None,
) -> Guidance:
    """`reference` is a user's function, which takes the place of whatever the scenario lists."""
    mission, tick_s = listed_mission(scenario, targets, reference), 1 / scenario.rate_hz
    mission = replace(mission, keep_out=build_keep_out(scenario, targets))
    smooth = smooth_slews(scenario)
    makers = slew_maker(scenario, report), smooth, smooth.lead_s if smooth else 0.0
    if scenario.guidance.finds_limits:
        from gyrostat.tools.run.assembly.planning import plan_mission  # most missions start without it

        mission = plan_mission(scenario, mission, report)
    guidance = Guidance(frames, route_mission(scenario, mission), tick_s, *makers)
    guidance.targets = targets
    if not site.bed:
        home = scenario.vehicle.attitude
        guidance.start(0.0, 0.0, home, *mission.at_home(home)[:2])
        guidance.spans()  # makes every motion now, outside the tick
    return guidance
