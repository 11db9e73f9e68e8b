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
    yield from _spans_not_judged(scenario)


def slews_cut_short(scenario: Scenario, guidance: Guidance) -> Iterator[str]:
    for leg, end_s in legs_with_ends(scenario, guidance):
        if leg.number and leg.arrive_s > end_s + SLACK_S:
            what = "the run ends" if end_s == scenario.duration_s else "the next begins and blends in"
            name = f"slew {leg.number} (at {leg.start_s:g} s)"
            yield f"{name} needs until {leg.arrive_s:.1f} s, but at {end_s:g} s {what}"


def _spans_not_judged(scenario: Scenario) -> Iterator[str]:
    for number, each in enumerate(scenario.require.pointing or (), 1):
        name = f"require.pointing[{number}].during"
        for start_s, end_s in each.spans:
            if end_s > scenario.duration_s + SLACK_S:
                yield f"{name} lasts until {end_s:g} s, but the run ends at {scenario.duration_s:g} s"
            elif end_s - start_s < each.needs_s - SLACK_S:
                yield f"{name} has a span at {start_s:g} s that is not judged, as the index needs {each.needs_s:g} s"
