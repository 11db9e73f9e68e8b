"""Judges a run: pass, fail or fault, and why."""

import math
from collections.abc import Collection, Iterator
from typing import Any

from gyrostat.flight.computer import FlightComputer
from gyrostat.flight.frames import Mode
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.terminal import measure
from gyrostat.tools.run.holds import LegScore, hold_after_s, settling_band_deg
from gyrostat.tools.run.scoring import Score

# Of `max_error_deg`. A saturated loop may never come back, but noise alone can saturate one that points well.
SATURATED_ERROR_SHARE = 0.1


def _not_judged(scenario: Scenario, figures: dict[str, Any]) -> list[str]:
    """A run that is too short for the default hold is left to its settled error, if that is required too."""
    require = scenario.require
    excused = require.hold_error_deg and require.settled_error_deg and require.hold_after_s is None
    return ["hold_error_deg"] if excused and figures["hold_error_deg"] is None else []


def _requirements(scenario: Scenario, figures: dict[str, Any]) -> list[dict[str, Any]]:
    return [
        {"key": key, "limit": limit, "value": figures[key], "met": figures[key] is not None and figures[key] <= limit}
        for key, limit in scenario.require.limits.items()
        if key in figures and key not in _not_judged(scenario, figures)  # a bed cannot measure vibration energy
    ]


def _missed(scenario: Scenario, requirement: dict[str, Any]) -> str:
    key = requirement["key"]
    if requirement["value"] is not None:
        return f"{key} is over {requirement['limit']:g}"
    after = measure(hold_after_s(scenario), "s")
    cause = {
        "hold_error_deg": f"there was no hold, which begins {after} after a slew arrives",
        "stability_deg": "no hold was as long as require.stability_window_s",
    }
    return f"{key} could not be measured: {cause.get(key, 'the run never came that far')}"


def _missed_pointing(results: list[dict[str, Any]], completed: bool) -> Iterator[str]:
    for number, each in enumerate(results, 1):
        name = f"pointing requirement {number} ({each['requirement']})"
        if each["met"] is False and each["value_deg"] is not None:
            yield f"{name} is {each['value_deg']:.3g}°, over {each['limit_deg']:g}°"
        elif each["met"] is False and completed:
            yield f"{name} had no time to judge"


def _far_off(scenario: Scenario, legs: list[LegScore]) -> Iterator[str]:
    limit_deg = scenario.protection.max_error_deg
    leg = max((leg for leg in legs if leg.arrived), key=lambda leg: leg.farthest, default=None)
    if leg and (error_deg := math.degrees(leg.farthest)) > limit_deg:
        where = f"from the target of slew {leg.number}" if leg.number else "from its reference at the end"
        yield f"the vehicle was {error_deg:.3g}° {where}, past protection.max_error_deg = {limit_deg:g}"


def _overpowered(scenario: Scenario, last: LegScore) -> Iterator[str]:
    """For a run that ends saturated."""
    error_deg, in_a_hold = math.degrees(last.last_error), not math.isnan(last.hold_error)
    if in_a_hold and error_deg > SATURATED_ERROR_SHARE * scenario.protection.max_error_deg:
        yield f"the run ended {error_deg:.3g}° from its reference, with the actuators saturated"


def judge(
    scenario: Scenario,
    score: Score,
    flight: FlightComputer,
    event_kinds: Collection[str],
    fault: str | None,
    reached_end: bool,
) -> dict[str, Any]:
    """The summary's verdict and figures. It changes nothing, so it may be asked for at any tick."""
    modes, figures, legs = flight.modes, score.figures(reached_end), score.judged_legs(reached_end)
    free = scenario.control.law == "off"
    listened = not score.simulated and modes.armed_s is None and not modes.prepared
    completed = reached_end and (free or modes.completed or modes.mode == Mode.POINTING)
    unjudged = listened or free or scenario.excitation is not None
    requirements = [] if unjudged else _requirements(scenario, figures)
    reasons = []
    if not (completed or listened or fault):
        reasons.append("the run ended before pointing began" if reached_end else "stopped before the mission's end")
    if "unstable" in event_kinds:
        reasons.append("the loop was unstable")
    if not (scenario.require.limits_error or scenario.guidance.rate_only):  # then these limits hold instead
        reasons += _far_off(scenario, legs)
        if completed and legs and flight.protection.saturated and not (reasons or free):
            reasons += _overpowered(scenario, legs[-1])
    if score.keep_out:
        figures |= score.keep_out.figures()
        reasons += score.keep_out.reasons()
    if not unjudged and (pointing := score.pointing()):
        figures["pointing"] = pointing
        reasons += _missed_pointing(pointing, completed)
    # What a run never reached is missed for that reason, which has been given.
    reasons += [
        _missed(scenario, each) for each in requirements if not each["met"] and (completed or each["value"] is not None)
    ]
    return {
        "status": "fault" if fault else "fail" if reasons else "pass",
        "fault": fault,
        "reasons": reasons,
        "completed": completed,
        **figures,
        "follows": "nothing" if free else "rate" if scenario.guidance.rate_only else "attitude",
        "hold_after_s": hold_after_s(scenario),
        "settling_band_deg": settling_band_deg(scenario),
        "slews": score.slews(),
        "unfinished_slews": [leg.number for leg in legs if leg.number and not leg.arrived],
        "requirements": requirements,
        "not_judged": _not_judged(scenario, figures) if completed and requirements else [],
    }
