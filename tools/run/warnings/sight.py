"""Targets that the Earth hides. The vehicle can point at one as well as ever, and sees nothing."""

from collections.abc import Iterator

import numpy as np

from gyrostat.flight.guidance.timeline import Guidance
from gyrostat.hal.space.earth import DAY_S
from gyrostat.hal.space.paths import Path
from gyrostat.hal.space.track import Track
from gyrostat.native import Array
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.run.assembly.orbit import ground_place
from gyrostat.tools.run.holds import legs_with_ends

_SAMPLES_A_HOLD = 2000  # at most

Place = tuple[float, float, float]


def tracking_holds(scenario: Scenario, guidance: Guidance, path: Path) -> Iterator[tuple[int, Array]]:
    """The number of each slew to a target that moves, and times that span the hold after it."""
    for leg, end_s in legs_with_ends(scenario, guidance):
        if leg.number and scenario.guidance.slews[leg.number - 1].tracks:
            start_s = min(leg.arrive_s, end_s)
            count = min(3 + int((end_s - start_s) / path.step_s), _SAMPLES_A_HOLD)
            yield leg.number, np.linspace(start_s, end_s, count)


def elevations(path: Path, place: Place, times: Array) -> Array:
    """Of the vehicle, as it is seen from that place."""
    return path.earth.elevation(times, path.states(times)[0], place)


def _next_rise(path: Path, place: Place, from_s: float) -> str:
    times = from_s + np.arange(0, DAY_S, path.step_s)
    up = elevations(path, place, times) > 0
    return f"it is next in view at {times[up.argmax()]:,.0f} s" if up.any() else "it stays out of view for a day"


def hidden_targets(scenario: Scenario, guidance: Guidance) -> Iterator[str]:
    if scenario.orbit is None or scenario.control.law == "off":
        return
    path = scenario.orbit.path
    track = Track(path)
    for number, times in tracking_holds(scenario, guidance, path):
        slew = scenario.guidance.slews[number - 1]
        name = f"slew {number} (at {slew.at_s:g} s) points at"
        if place := ground_place(slew):
            below, name = elevations(path, place, times) <= 0, f"{name} a target that is below the horizon"
            if below.all():
                yield f"{name} throughout; {_next_rise(path, place, times[-1])}"
            elif below.any():
                yield f"{name} for part of its hold, first at {times[below][0]:.0f} s"
        elif slew.to == "sun" and (hidden := np.mean([track.in_shadow(t) for t in times])):
            yield f"{name} the Sun, which the Earth hides for {hidden:.0%} of that hold"
