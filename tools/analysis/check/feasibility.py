"""Warnings about a valid scenario: weak layouts, and too little time for a hold."""

import math
from collections.abc import Iterator

import numpy as np

from gyrostat.flight.computer import FlightComputer
from gyrostat.tools.analysis.check.findings import Findings, rounded_down
from gyrostat.tools.analysis.linear.actuators import starts_singular
from gyrostat.tools.config.scenario.pointing import PointingSection
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.terminal import measure
from gyrostat.tools.run.holds import SLACK_S, hold_after_s, legs_with_ends

_LISTED = 5


def _layout_warnings(scenario: Scenario, flight: FlightComputer) -> Iterator[str]:
    actuators = flight.vehicle.actuators
    if starts_singular(actuators):
        yield (
            "cmg.initial_deg is a singular configuration: at first there is no torque about one axis; "
            "turn the gimbals 10° or more away from it"
        )
    vital = [str(unit + 1) for unit in range(actuators.units) if not actuators.controls_all_axes([unit])]
    if vital and scenario.wheels and actuators.hinge is None and actuators.controls_all_axes():
        yield (
            'no wheel is spare, as one is with wheels.layout = "pyramid": '
            f"an axis has no torque with any one of wheels {', '.join(vital)} lost"
        )


def _pointing_during(scenario: Scenario, during: str) -> list[tuple[int, PointingSection]]:
    return [(number, each) for number, each in enumerate(scenario.require.pointing or (), 1) if each.during == during]


def _check_holds(scenario: Scenario, flight: FlightComputer, findings: Findings) -> None:
    require, after_s = scenario.require, hold_after_s(scenario)
    # How long a hold each requirement needs.
    lengths_s = {f"require.pointing[{number}]": each.needs_s for number, each in _pointing_during(scenario, "holds")}
    if require.hold_error_deg or require.stability_deg:
        lengths_s["require.stability_window_s"] = require.stability_window_s or 0.0
    if scenario.control.law == "off" or not lengths_s:
        return
    key, length_s = max(lengths_s.items(), key=lambda item: item[1])
    legs = legs_with_ends(scenario, flight.modes.guidance.foreseen())
    slews = [(leg, end_s) for leg, end_s in legs if leg.number] or legs
    rests = np.array([end_s - leg.arrive_s for leg, end_s in slews])
    needed_s = after_s + length_s + 1 / scenario.rate_hz
    if rests.max() < needed_s:
        what = f"hold as long as {key}" if length_s else "hold to judge"
        cure = f"duration_s = {math.ceil(slews[-1][0].arrive_s + needed_s):g}"
        if (sooner_s := after_s + rests.max() - needed_s) > 0:
            cure += f" or require.hold_after_s = {rounded_down(sooner_s):g}"
        findings.warnings.append(f"the run has no {what}; {cure} would give one")
    elif short := [str(leg.number) for leg, end_s in slews if end_s - leg.arrive_s <= after_s + SLACK_S]:
        listed = ", ".join(short[:_LISTED]) + " and more" * (len(short) > _LISTED)
        findings.notes.append(
            f"holds: each begins {measure(after_s, 's')} after its slew arrives, so there is none after slew {listed}"
        )


def check(scenario: Scenario, flight: FlightComputer, findings: Findings) -> None:
    findings.warnings += _layout_warnings(scenario, flight)
    _check_holds(scenario, flight, findings)
    for number, each in _pointing_during(scenario, "all"):
        if each.needs_s >= scenario.duration_s:
            findings.warnings.append(f"require.pointing[{number}] needs a duration_s of over {each.needs_s:g}")
