"""Targets that the vehicle can point at as well as ever, and still not see: the Earth hides them, or it is late."""

from collections.abc import Iterator

import numpy as np

from gyrostat.flight.guidance.timeline import Guidance
from gyrostat.flight.orbit.aiming import Aim
from gyrostat.flight.orbit.targets import Moving
from gyrostat.hal.space.earth import DAY_S
from gyrostat.hal.space.ground import Ground, Strip
from gyrostat.hal.space.paths import Path
from gyrostat.hal.space.track import Track
from gyrostat.native import Array
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.run.holds import SLACK_S, legs_with_ends

_SAMPLES_A_HOLD = 2000  # at most


def tracking_holds(scenario: Scenario, guidance: Guidance, path: Path) -> Iterator[tuple[int, Array]]:
    """The number of each slew to a target that moves, and times that span the hold after it."""
    for leg, end_s in legs_with_ends(scenario, guidance):
        if leg.number and scenario.guidance.slews[leg.number - 1].tracks:
            start_s = min(leg.arrive_s, end_s)
            count = min(3 + int((end_s - start_s) / path.step_s), _SAMPLES_A_HOLD)
            yield leg.number, np.linspace(start_s, end_s, count)


def elevations(path: Path, place: Ground, times: Array) -> Array:
    """Of the vehicle, as it is seen from that place."""
    return path.earth.elevation(times, path.states(times)[0], *place.at(times))


def _next_rise(path: Path, place: Ground, from_s: float) -> str:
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
        if place := slew.ground:
            below, name = elevations(path, place, times) <= 0, f"{name} a target that is below the horizon"
            if below.all():
                strip = isinstance(place, Strip)
                yield f"{name} throughout; {'check its strip_s' if strip else _next_rise(path, place, times[-1])}"
            elif below.any():
                yield f"{name} for part of its hold, first at {times[below][0]:.0f} s"
        elif slew.to == "sun" and (hidden := np.mean([track.in_shadow(t) for t in times])):
            yield f"{name} the Sun, which the Earth hides for {hidden:.0%} of that hold"


def missed_strips(scenario: Scenario, guidance: Guidance) -> Iterator[str]:
    for leg, end_s in legs_with_ends(scenario, guidance):
        if leg.number and (span := scenario.guidance.slews[leg.number - 1].strip_s):
            name = f"slew {leg.number} (at {leg.start_s:g} s)"
            if leg.arrive_s > span[0] + SLACK_S:
                yield f"{name} arrives at {leg.arrive_s:.1f} s, but its strip begins at {span[0]:g} s; start it sooner"
            if end_s < span[1] - SLACK_S:
                yield f"{name} is left at {end_s:g} s, but its strip ends at {span[1]:g} s"


def fast_rolls(scenario: Scenario, guidance: Guidance) -> Iterator[str]:
    """With a very low limit, half an orbit is too short for a half turn."""
    if scenario.orbit is None or not any(slew.align for slew in scenario.guidance.slews):
        return
    path = scenario.orbit.path
    for number, times in tracking_holds(scenario, guidance, path):
        frame = guidance.mission.slews[number - 1].frame
        if isinstance(frame, Moving) and isinstance(aim := frame.attitude_at, Aim) and aim.toward:
            rates = np.degrees(np.abs(frame.sample(times).rate[:, 2]))
            if rates.max() > np.degrees(aim.limits[0]):
                roll = f"a roll of {rates.max():.2g} °/s at {times[rates.argmax()]:.0f} s"
                yield f"the align of slew {number} needs {roll}, which is over its max_rate_deg_s"
