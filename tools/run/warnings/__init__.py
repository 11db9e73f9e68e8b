"""What makes a pass doubtful. `check` and `run` both give these warnings, in the same words.

To add one, write a function in a module of this folder, and list it in `WARNINGS`. It runs before every simulation,
a campaign's too, so it must return at once where it does not apply. What takes longer belongs to `check` alone.
"""

from collections.abc import Callable, Iterable
from itertools import islice

from gyrostat.flight.guidance.timeline import Guidance
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.run.warnings import elements, rods, sight, timing, trackers, units, unused

MOST_OF_A_KIND = 20  # so that a long mission does not bury the other warnings

# Each says what is wrong, and what would mend it. The guidance knows the whole mission, and has not flown.
WARNINGS: tuple[Callable[[Scenario, Guidance], Iterable[str]], ...] = (
    lambda scenario, guidance: unused.unused_settings(scenario),
    lambda scenario, guidance: units.inertia_unit(scenario),
    timing.never_reached,
    timing.slews_cut_short,
    elements.stale_elements,
    sight.hidden_targets,
    trackers.dazzled_trackers,
    sight.missed_strips,
    sight.fast_rolls,
    rods.weak_axis,
)


def first_of_a_kind(warnings: Iterable[str]) -> list[str]:
    first = list(islice(warnings, MOST_OF_A_KIND + 1))
    return first[:MOST_OF_A_KIND] + ["and more of that kind"] * (len(first) > MOST_OF_A_KIND)


def warnings_of(scenario: Scenario, guidance: Guidance) -> list[str]:
    whole = guidance.foreseen()
    return [warning for find in WARNINGS for warning in first_of_a_kind(find(scenario, whole))]
