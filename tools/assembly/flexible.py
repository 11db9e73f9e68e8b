"""Builds a flexible vehicle's modes and its shaped slews."""

from gyrostat.flight.guidance.motion import SlewMaker
from gyrostat.sim.plant import Modes
from gyrostat.tools.scenario.root import Scenario


def plant_modes(truth: Scenario) -> Modes | None:
    if truth.flexible is not None:
        raise NotImplementedError
    return None


def slew_maker(scenario: Scenario) -> SlewMaker | None:
    return None
