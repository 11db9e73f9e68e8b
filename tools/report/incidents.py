"""What befell a run: the faults that were injected, what the flight code found, and what it did about it."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import zip_longest

from gyrostat.hal.ports import Event
from gyrostat.tools.report.digest import Digest
from gyrostat.tools.report.unit_quantities import LOSSES

INJECTED = "injected"
_GIVING_UP = ("safe", "halted")
_TOLD = (INJECTED, *_GIVING_UP, "sensor_lost", "feedback_lost", "estimate_lost", "taken_over", "resumed")
_MOST_TOLD = 8


def _injected(run: Digest) -> Iterator[Event]:
    """Only a simulation is known to have had its scenario's faults."""
    for fault in run.log.scenario.fault if run.quantities.true and run.quantities.flown else ():
        subject = " ".join(str(part) for part in (fault.sensor or (fault.unit and "unit"), fault.unit) if part)
        what = fault.kind + f" ({subject})" * bool(subject)
        lasting = f" for {fault.duration_s:,g} s" if fault.duration_s else ""
        if fault.at_s <= run.end_s:
            yield Event(fault.at_s, INJECTED, f"the fault {what} is injected{lasting}", fault.unit)


def timeline(run: Digest) -> list[Event]:
    """The log's events and the injected faults. Where the run went on without a unit, its loss says so."""
    scenario = run.log.scenario
    groups = dict.fromkeys(LOSSES, scenario.actuators) | {f"{each.noun}_lost": each for each in scenario.torquers}
    given_up = {event.t for event in run.log.events if event.kind in _GIVING_UP}
    armed_s = next((event.t for event in run.log.events if event.kind == "armed"), math.inf)
    lost, events = Counter[str](), []
    for event in run.log.events:
        if (group := groups.get(event.kind)) is not None:
            lost[group.noun] += 1
            if event.t not in given_up and event.t >= armed_s:
                left = f"{group.units - lost[group.noun]} of {group.units} {group.noun}s"
                event = Event(event.t, event.kind, f"{event.message}; the run goes on with {left}", event.unit)
        events.append(event)
    return sorted([*_injected(run), *events], key=lambda event: event.t)


def incidents(run: Digest) -> list[str]:
    """The events that changed the run's course, as sentences for its verdict."""
    told = (*_TOLD, *LOSSES, *(f"{group.noun}_lost" for group in run.log.scenario.torquers))
    events = [event for event in timeline(run) if event.kind in told]
    lines = [
        f"At {event.t:,.2f} s: {event.message}."
        for event, after in zip_longest(events, events[1:])
        if not (after and after.t == event.t and event.message in after.message)  # a response quotes its cause
    ]
    if len(lines) > _MOST_TOLD:
        lines[_MOST_TOLD - 2 : -1] = [f"… and {len(lines) - _MOST_TOLD + 1:,} more, which are among the events."]
    return lines
