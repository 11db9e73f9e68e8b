"""How near the reference comes to each keep-out cone, and which slews go round one."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from gyrostat.flight.computer import FlightComputer
from gyrostat.flight.guidance.cones import KeepOut
from gyrostat.flight.planning.keep_out import along
from gyrostat.tools.analysis.check.demands import demands
from gyrostat.tools.analysis.check.findings import Findings, rounded_up
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.run.assembly.planning import build_body
from gyrostat.tools.run.holds import legs_with_ends

_LISTED = 10
_PATH_PIECES = 50  # a path is looked at piece by piece, each as finely as its own rate needs


def _tracking_errors(scenario: Scenario, flight: FlightComputer, keep_out: KeepOut) -> Iterator[str]:
    """A torque T that is not fed forward holds the body J⁻¹ T / ωₙ² from its reference, unless it is brief."""
    control, body = scenario.control, build_body(scenario)
    expected = replace(body, outside=body.outside + flight.vehicle.outside.forecasts())
    for demand in demands(scenario, flight):
        torque = demand.steady_torque + np.cross(demand.rate, demand.total_momentum) - demand.accelerating_torque
        if control.law != "pd":
            torque += demand.accel @ body.inertia
        if control.gravity_feedforward:
            torque -= expected.torques(demand.times, demand.attitude)
        error = np.linalg.norm(torque @ np.linalg.inv(body.inertia), axis=1).max() / control.bandwidth_rad_s**2
        margins = keep_out.margins(demand.times, demand.attitude).min(axis=1)
        if error > (margin := margins.min()) > 0:
            cure = rounded_up(control.bandwidth_rad_s * math.sqrt(error / margin))
            yield (
                f"{demand.name} passes {math.degrees(margin):.2g}° from {keep_out.cones[margins.argmin()].name}, but "
                f"torques that are not fed forward may put the vehicle {math.degrees(error):.2g}° off; "
                f"control.bandwidth_rad_s = {cure:g} would do"
            )


def check(scenario: Scenario, flight: FlightComputer, findings: Findings) -> None:
    guidance = flight.modes.guidance.foreseen()
    mission, keep_out = guidance.mission, guidance.mission.keep_out
    if keep_out is None or scenario.control.law == "off" or scenario.guidance.rate_only:
        return
    edges = np.linspace(0, scenario.duration_s, _PATH_PIECES + 1).tolist()
    if not (mission.path or mission.sine):
        edges = [
            0.0,
            *(t for leg, end_s in legs_with_ends(scenario, guidance) for t in (min(leg.arrive_s, end_s), end_s)),
        ]
    least, entry = np.full(len(keep_out.cones), math.inf), None
    for start_s, end_s in pairwise(edges):
        times, attitudes = along(keep_out, guidance.preview, start_s, end_s)
        least = np.minimum(least, keep_out.margins(times, attitudes).min(axis=1))
        entry = entry or keep_out.first_entry(times, attitudes)
    routed = [slew.number for slew in mission.slews if slew.via is not None]
    findings.fields |= {"keep_out_margin_deg": math.degrees(least.min()), "routed_slews": routed}
    if entry:
        cause = f"the reference enters {entry.cone.name} at {entry.t:.1f} s"
        findings.warnings.append(f"{cause}, so the run will fail; only slews are routed round cones")
        return
    findings.warn_of_each(_tracking_errors(scenario, flight, keep_out))
    nearest = keep_out.cones[least.argmin()]
    findings.notes.append(f"keep-out: the reference comes within {math.degrees(least.min()):.3g}° of {nearest.name}")
    if routed:
        listed = ", ".join(map(str, routed[:_LISTED])) + " and more" * (len(routed) > _LISTED)
        findings.notes.append(f"  routed round a cone: slew {listed}")
