"""What a scenario lists, but leaves no time for."""

from collections.abc import Iterator

from gyrostat.flight.guidance.timeline import Guidance
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.run.holds import SLACK_S, legs_with_ends


def never_reached(scenario: Scenario, guidance: Guidance) -> Iterator[str]:
    starts = {"slew": [slew.at_s for slew in scenario.guidance.slews], "fault": [each.at_s for each in scenario.fault]}
    for name, times in starts.items():
        if late := [(number, at_s) for number, at_s in enumerate(times, 1) if at_s >= scenario.duration_s]:
            (number, at_s), others = late[0], f", like {len(late) - 1} more" * (len(late) > 1)
            yield f"{name} {number} (at {at_s:g} s) comes after the run has ended, at {scenario.duration_s:g} s{others}"


def slews_cut_short(scenario: Scenario, guidance: Guidance) -> Iterator[str]:
    for leg, end_s in legs_with_ends(scenario, guidance):
        if leg.number and leg.arrive_s > end_s + SLACK_S:
            what = "the run ends" if end_s == scenario.duration_s else "the next begins and blends in"
            name = f"slew {leg.number} (at {leg.start_s:g} s)"
            yield f"{name} needs until {leg.arrive_s:.1f} s, but at {end_s:g} s {what}"
