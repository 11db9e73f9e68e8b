"""Element sets that are flown far from their own epoch."""

from collections.abc import Iterator

from gyrostat.flight.guidance.timeline import Guidance
from gyrostat.hal.space.earth import DAY_S
from gyrostat.hal.space.paths import TlePath
from gyrostat.tools.config.scenario.load import truth_of
from gyrostat.tools.config.scenario.root import Scenario

_FRESH_DAYS = 14  # a low orbit is then tens of kilometres out, and the error grows ever faster


def stale_elements(scenario: Scenario, guidance: Guidance) -> Iterator[str]:
    orbit = (truth_of(scenario) if "orbit" in scenario.truth else scenario).orbit
    if orbit and orbit.kind and isinstance(path := orbit.path, TlePath):
        from_start, from_end = (abs(t - path.measured_s) / DAY_S for t in (0.0, scenario.duration_s))
        if (days := max(from_start, from_end)) > _FRESH_DAYS:
            part = "'s end" * (from_start <= _FRESH_DAYS)
            yield (
                f"the {orbit.kind} is {days:,.0f} days from the run{part}, so the "
                f"vehicle's place along its orbit is not known; use one from within {_FRESH_DAYS} days"
            )
