"""Flies random vehicles, healthy or broken, and returns the seeds that fault protection or `check` got wrong."""

import copy
from dataclasses import dataclass

from gyrostat.hal.errors import InputError
from gyrostat.tools.analysis.check.checks import check_scenario
from support import features, vehicles
from support.gain_trials import is_unstable

# Warnings that are true of a vehicle, but cannot explain an alarm or a failure while nothing is broken.
_HARMLESS = ("no wheel is spare", " lost;", " lost at ", "has no effect", "the Earth hides", "below the horizon")
_HARMLESS += ("blends in", "the run ends", "is slowed", "is the default", "where a real one is blind")


@dataclass
class Agreement:
    """What `check` said of one of `features.mixed`, and what its run did."""

    features: list[str]
    refusal: str | None = None  # by both
    warnings: tuple[str, ...] = ()  # those that foretell trouble
    trouble: str | None = None

    @property
    def unexplained(self):
        return bool(self.trouble and not self.warnings)


def agreement(seed, always_check=True):
    """Without `always_check`, `check` is asked only if the run had trouble, which is much quicker."""
    vehicle, names = features.mixed(seed)
    try:
        summary = vehicles.summary_of(vehicle)
    except InputError as error:
        return Agreement(names, refusal=str(error))
    alarms = [f"{event['kind']}: {event['message']}" for event in vehicles.alarms(summary)]
    trouble = next(filter(None, [*alarms, summary["fault"], *summary["reasons"]]), None)
    said = check_scenario(vehicles.scenario_of(vehicle)).warnings if trouble or always_check else []
    warnings = tuple(warning for warning in said if not any(words in warning for words in _HARMLESS))
    return Agreement(names, None, warnings, trouble)


def false_alarms(seeds, make=vehicles.healthy):
    """The first alarm of each that raised one."""
    alarms = {seed: vehicles.alarms(vehicles.summary_of(make(seed))) for seed in seeds}
    return {seed: events[0]["kind"] for seed, events in alarms.items() if events}


def missed_and_blamed(seeds):
    """With one unit killed: those in which it was not named, and those in which a healthy one was."""
    missed, blamed = [], []
    for seed in seeds:
        vehicle, unit = vehicles.with_a_dead_unit(vehicles.healthy(seed))
        named = vehicles.isolated(vehicles.summary_of(vehicle))
        missed += [seed] * (unit not in named)
        blamed += [seed] * bool(named - {unit})
    return missed, blamed


def with_too_high_a_bandwidth(vehicle):
    """15 to 27 % past the highest at which the linear model is stable."""
    vehicle = copy.deepcopy(vehicle)
    while not is_unstable(vehicle):
        vehicle["control"]["bandwidth_rad_s"] *= 1.1
    vehicle["control"]["bandwidth_rad_s"] *= 1.15
    return vehicle


def unstable_passes(seeds, spoil):
    """How many the linear model finds unstable at the start, and the summary of each of those that passes."""
    spoiled = {seed: spoil(vehicles.healthy(seed)) for seed in seeds}
    summaries = {seed: vehicles.summary_of(vehicle) for seed, vehicle in spoiled.items() if is_unstable(vehicle)}
    return len(summaries), {seed: summary for seed, summary in summaries.items() if summary["status"] == "pass"}
