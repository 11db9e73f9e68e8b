"""Each slew's shortest time, and what limits it."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

from gyrostat.flight.actuators import ActuatorSet
from gyrostat.flight.computer import FlightComputer
from gyrostat.flight.planning.slew_limits import SlewPlan
from gyrostat.flight.planning.wording import limits_of, name_of
from gyrostat.tools.analysis.check.findings import Findings, rounded_down
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.terminal import measure
from gyrostat.tools.run.sizing import shortest_slews, slews_as_given

MOST_SIZED = 30  # each costs a search, unless the profile has made one already
MOST_SHOWN = 10
MOST_TRIED, MOST_TOO_QUICK = 100, 3  # as given: each costs a plan, and one that is too quick a search
_GIMBAL_BOUNDS = {"travel", "singularity", "rate", "acceleration"}


def _row(plan: SlewPlan, flown_s: float | None, actuators: ActuatorSet) -> dict[str, Any]:
    slew, possible = plan.slew, plan.trouble is None
    return {
        "slew": slew.number,
        "angle_deg": math.degrees(plan.angle),
        "duration_s": flown_s,
        "shortest_s": plan.duration_s if possible else None,
        "rate_deg_s": math.degrees(plan.peak_rate) if possible else None,
        "accel_deg_s2": math.degrees(slew.max_accel) if possible else None,
        "limited_by": limits_of(plan, actuators) if possible else [plan.trouble],
    }


def _conditions(scenario: Scenario) -> str:
    guidance, conditions = scenario.guidance, []
    if guidance.profile != "fastest":
        conditions.append('guidance.profile = "fastest"')
    if _needs_planned_law(scenario):
        conditions.append('steering.law = "planned"')
    rigid = ", for a rigid body" if scenario.flexible else ""
    return f"shortest slews{' with ' * bool(conditions)}{' and '.join(conditions)}{rigid}:"


def _needs_planned_law(scenario: Scenario) -> bool:
    """Whether the shortest slews rest on gimbal paths that the scenario's steering law would not take."""
    return scenario.paces_by_plan and scenario.steering.law != "planned"


def _line(row: dict[str, Any]) -> str:
    given, shortest = row["duration_s"], row["shortest_s"]
    now = f" (as given, {measure(given, 's')})" if given not in (None, shortest) else ""
    limits = ", then ".join(row["limited_by"])
    return f"  slew {row['slew']}: {row['angle_deg']:.3g}° in {measure(shortest, 's')}{now}, limited by {limits}"


def _too_quick(scenario: Scenario, actuators: ActuatorSet) -> Iterator[str]:
    """The slews that the gimbals cannot follow as they are given, though the envelopes have room."""
    shaped = scenario.flexible and scenario.flexible.shaping
    if shaped or not (scenario.steering.law == "planned" or actuators.has_stops):
        return
    proviso = ' with steering.law = "planned"' if _needs_planned_law(scenario) else ""
    for plan in slews_as_given(scenario, MOST_TRIED):
        listed, slew = plan.asked, plan.slew
        limits = {
            "max_rate_deg_s": (listed.max_rate, slew.max_rate),
            "max_accel_deg_s2": (listed.max_accel, slew.max_accel),
        }
        cures = [f"{key} = {rounded_down(math.degrees(new)):g}" for key, (old, new) in limits.items() if new < old]
        if cures and _GIMBAL_BOUNDS & {*plan.bounds} and not plan.cuts_in:
            yield (
                f"{name_of(listed)} is too quick for the gimbals to follow: the limit is "
                f"{limits_of(plan, actuators)[0]}; {' and '.join(cures)} would do{proviso}"
            )


def check(scenario: Scenario, flight: FlightComputer, findings: Findings) -> None:
    guidance = flight.modes.guidance
    if scenario.control.law == "off" or not guidance.mission.slews:
        return
    fastest = scenario.guidance.profile == "fastest"
    if fastest:
        sized = [slew.plan for slew in guidance.mission.slews]
        flown_s = {each.slew.number: each.duration_s for each in sized}
    else:
        sized = shortest_slews(scenario, MOST_SIZED)
        flown_s = {leg.number: leg.arrive_s - leg.start_s for leg in guidance.foreseen().legs(sized[-1].slew.at_s)}
    rows = [_row(each, flown_s.get(each.slew.number), flight.vehicle.actuators) for each in sized]
    findings.fields["slews"] = rows
    if shown := [row for row in rows if row["shortest_s"]][:MOST_SHOWN]:
        findings.notes += [_conditions(scenario), *map(_line, shown)]
        if len(guidance.mission.slews) > MOST_SHOWN:
            findings.notes.append(
                f"  --json gives {'all' if len(rows) == len(guidance.mission.slews) else 'the first'} {len(rows):,}"
            )
    if scenario.guidance.slow_slews == "off" and not fastest:  # the others have said so already
        impossible = (each for each in sized if each.trouble and not each.cuts_in)
        findings.warn_of_each(
            f"{name_of(each.slew)} cannot be flown at any speed: {each.trouble}" for each in impossible
        )
        findings.warnings += itertools.islice(_too_quick(scenario, flight.vehicle.actuators), MOST_TOO_QUICK)
