"""Where the star trackers look, if the vehicle follows its reference."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from gyrostat.flight.guidance.function import FunctionPath
from gyrostat.flight.guidance.timeline import Guidance
from gyrostat.hal.space.exclusion import Exclusion
from gyrostat.hal.space.track import Track
from gyrostat.native import Array, ffi, lib, rotation
from gyrostat.tools.config.scenario.load import truth_of
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.scenario.sensors import tracker_key
from gyrostat.tools.run.holds import legs_with_ends

_SAMPLES_A_SLEW = 30  # then no half turn steps over the Sun
_SAMPLES_A_RUN = 1000  # at most, besides those; a low orbit turns by 5° between two of them in a day
# A tracker sees about 10° from its boresight, and the best baffles keep the Sun out from about 20°.
_SUN, _EARTH = math.radians(20), math.radians(10)


def sample_times(scenario: Scenario, guidance: Guidance, a_run: int, a_slew: int) -> Array:
    legs = legs_with_ends(scenario, guidance)
    slews = (np.linspace(leg.start_s, min(leg.arrive_s, end_s), a_slew) for leg, end_s in legs)
    return np.unique(np.concatenate([np.linspace(0, scenario.duration_s, min(a_run, scenario.ticks + 1)), *slews]))


def blindness(scenario: Scenario, guidance: Guidance, times: Array, exclusions: list[Exclusion]) -> NDArray[np.int64]:
    """The bits of the causes, with a row for each time and a column for each exclusion."""
    attitudes, rates, _ = guidance.preview(times)
    track, cores = Track(scenario.orbit.path) if scenario.orbit else None, [each.core for each in exclusions]
    causes = np.zeros((len(times), len(cores)), np.int64)
    for row, t, attitude, rate in zip(causes, times.tolist(), attitudes.tolist(), rates.tolist(), strict=True):
        sky = track.at(t) if track else ffi.NULL
        row[:] = [lib.gs_blindness(core, sky, attitude, math.hypot(*rate), 0.0) for core in cores]
    return causes


def dazzled_trackers(scenario: Scenario, guidance: Guidance) -> Iterator[str]:
    """Those that the simulation lets see where no real one can."""
    if scenario.orbit is None or not scenario.sensors.trackers or scenario.control.law == "off":
        return
    if isinstance(guidance.mission.path, FunctionPath):  # a user's function is called only as the run goes
        return
    unlimited = [
        (sensor, body, key, Exclusion(rotation.unit(tracker.boresight), sun, earth))
        for sensor, tracker in truth_of(scenario).sensors.trackers.items()
        for body, key, sun, earth in (
            ("Sun", "sun_exclusion_deg", _SUN, -math.inf),
            ("Earth", "earth_exclusion_deg", -math.inf, _EARTH),
        )
        if getattr(tracker, key) is None
    ]
    if not unlimited:
        return
    in_holds = min(2 + int(scenario.duration_s / scenario.orbit.path.step_s), _SAMPLES_A_RUN)
    times = sample_times(scenario, guidance, _SAMPLES_A_SLEW + in_holds, _SAMPLES_A_SLEW)
    causes = blindness(scenario, guidance, times, [each[-1] for each in unlimited])
    for (sensor, body, key, _), looks in zip(unlimited, causes.T > 0, strict=True):
        if looks.any():
            share = np.gradient(times)[looks].sum() / np.gradient(times).sum()
            name = f"star tracker {sensor.number}" if sensor.number else "the star tracker"
            yield (
                f"{name} looks at the {body} for {max(share, 0.01):.0%} of the run, first at {times[looks][0]:.0f} s, "
                f"where a real one is blind; set sensors.{tracker_key(sensor)}.{key}, or turn its boresight"
            )
