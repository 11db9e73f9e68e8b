"""The check of gains that are about to be set in flight."""

from collections.abc import Callable
from functools import cached_property

from gyrostat.hal.errors import InputError
from gyrostat.tools.config.scenario.control import ControlSection
from gyrostat.tools.config.scenario.root import Scenario


class StabilityGate:
    """Called with the scenario as it would be. It knows what the flight code believes, and nothing of `[truth]`."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario

    @cached_property
    def _is_stable(self) -> Callable[[ControlSection], bool]:
        from gyrostat.tools.analysis.linear.loop import Loop, why_no_loop  # most runs never need SciPy

        loop = None if why_no_loop(self._scenario) else Loop(self._scenario)
        return lambda control: loop is None or loop.retuned(control).is_stable()

    def __call__(self, changed: Scenario) -> None:
        if not self._is_stable(changed.control):
            raise InputError("the linear model finds the loop unstable with these gains")
