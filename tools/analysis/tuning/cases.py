"""The vehicles on which a design must keep its margins, and the exact test of that."""

import math
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from gyrostat.flight.control import Gains
from gyrostat.tools.analysis.linear.loop import Loop
from gyrostat.tools.analysis.linear.margins import Margins, find_margins
from gyrostat.tools.analysis.linear.noise import SATURATING_NOISE, noise_share
from gyrostat.tools.config.scenario.control import ControlSection
from gyrostat.tools.config.scenario.root import Scenario

_SHIFTS = 9  # across the tolerance; a margin changes smoothly in between
_FURTHEST_SHIFT, _SHIFT_STEP = 0.5, 0.02  # in the search for the shift that makes the loop unstable


@dataclass(frozen=True)
class Wanted:
    gain_db: float
    phase_deg: float
    tolerance: float


@dataclass(frozen=True, eq=False)
class Case:
    name: str  # it ends a sentence; nothing for the vehicle as it is stated
    loop: Loop


def figures(value: float, count: int = 3) -> float:
    return float(f"{value:.{count}g}")


def at_bandwidth(shape: ControlSection, bandwidth: float) -> ControlSection:
    """The integral and the observer keep their proportions."""
    factor = bandwidth / shape.bandwidth_rad_s
    scaled = {key: figures(factor * getattr(shape, key)) for key in ("integral_rad_s", "observer_rad_s")}
    return replace(shape, bandwidth_rad_s=bandwidth, **scaled)


def shifted(scenario: Scenario, *factors: float) -> Scenario:
    """With the modes' frequencies multiplied by these, in turn."""
    if not (section := scenario.flexible):
        return scenario
    stated, count = section.frequency_scale, len(section.mode) or section.mode_count
    if isinstance(stated, tuple) or len(factors) > 1:
        scales = (
            np.resize(stated, count) if not isinstance(stated, tuple) else np.append(stated, np.ones(count))[:count]
        )
        return replace(scenario, flexible=replace(section, frequency_scale=tuple(scales * np.resize(factors, count))))
    return replace(scenario, flexible=replace(section, frequency_scale=stated * factors[0]))


class Cases:
    """First the vehicle as it is stated, then the ends of the tolerance. None knows of `[truth]`."""

    def __init__(self, scenario: Scenario, wanted: Wanted) -> None:
        self.scenario, self.wanted = scenario, wanted
        self._margins: dict[tuple[Case, Gains], Margins] = {}
        self.all = [Case("", Loop(scenario))]
        if scenario.flexible and (tolerance := wanted.tolerance):
            several = len(scenario.flexible.mode) != 1
            for shift in sorted(np.linspace(-tolerance, tolerance, _SHIFTS).tolist(), key=abs)[:0:-1]:
                way = f"{100 * abs(shift):.3g} % {'low' if shift < 0 else 'high'}"
                self._add(f" with the mode{'s' * several} {way}", 1 + shift)
            for shift in (-tolerance, tolerance) if len(scenario.flexible.mode) > 1 else ():
                self._add(" with neighbouring modes moved opposite ways", 1 + shift, 1 - shift)
        self.stated = self.all[0].loop

    def _add(self, name: str, *factors: float) -> None:
        self.all.append(Case(name, Loop(self.scenario, shifted(self.scenario, *factors))))

    def margins(self, case: Case, control: ControlSection) -> Margins:
        """Cancelling a known torque makes crossings far below the bandwidth, whose phase no lag can use up."""
        if (key := (case, control.gains)) not in self._margins:
            cancels = self.stated.belief.cancelled(control.gains).any()
            self._margins[key] = find_margins(case.loop.retuned(control), above=cancels * control.bandwidth_rad_s / 2)
        return self._margins[key]

    def noise(self, control: ControlSection) -> float:
        return noise_share(self.stated.retuned(control), self.scenario)

    def shortfall(self, case: Case, control: ControlSection) -> str | None:
        """What the design lacks in that case, if anything."""
        if not case.loop.retuned(control).is_stable():
            return f"stability{case.name}"
        margins = self.margins(case, control)
        if margins.gain_db < self.wanted.gain_db:
            return f"the gain margin at {margins.gain_rad_s / math.tau:.3g} Hz{case.name}"
        if margins.phase_deg < self.wanted.phase_deg:
            return f"the phase margin at {margins.phase_rad_s / math.tau:.3g} Hz{case.name}"
        if margins.gain_drop_db < self.wanted.gain_db:
            return f"the margin against a lower gain{case.name}"
        if case is self.all[0] and self.noise(control) > SATURATING_NOISE:
            return "the sensors' noise, which would saturate the actuators"
        return None

    def stable_shift(self, control: ControlSection, way: int) -> float | None:
        """How far the modes may move that way, together, with the loop stable. None is more than was tried."""
        shift = self.wanted.tolerance
        while (further := shift + _SHIFT_STEP) < _FURTHEST_SHIFT + _SHIFT_STEP / 2:
            if not Loop(self.scenario, shifted(self.scenario, 1 + way * further)).retuned(control).is_stable():
                return shift
            shift = further
        return None
