"""Tunes a scenario, tries the result in the simulator, and says what changed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from msgspec.structs import replace

from gyrostat.hal.errors import InputError
from gyrostat.tools.analysis.linear.loop import why_no_loop
from gyrostat.tools.analysis.tuning.cases import Cases, Wanted, at_bandwidth, figures, shifted
from gyrostat.tools.analysis.tuning.search import Design, best_designs
from gyrostat.tools.config.files.schema import to_table
from gyrostat.tools.config.scenario.control import ControlSection
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.run.simulation import simulated_run

_TUNED_KEYS = ("bandwidth_rad_s", "damping", "integral_rad_s", "observer_rad_s", "filter")
_TRIAL_TICKS = 10_000
_ALARMS = {"unstable", "safe", "halted", "wheel_lost", "gimbal_stuck"}
_BACK_OFF, _BACK_OFFS = 0.7, 8


@dataclass(frozen=True)
class Tuning:
    before: dict[str, Any]
    after: dict[str, Any]
    limited_by: str
    unfiltered_rad_s: float  # the most bandwidth with no filter
    stable_shifts: tuple[float | None, float | None] | None  # down and up; None for a rigid vehicle
    warnings: list[str]

    @property
    def changes(self) -> dict[str, Any]:
        return {f"control.{key}": self.after[key] for key in _TUNED_KEYS if self.after[key] != self.before[key]}


def _described(cases: Cases, control: ControlSection) -> dict[str, Any]:
    """The margins are the least over the cases."""
    found = [cases.margins(case, control) for case in cases.all]
    stable, keys = all(each.stable for each in found), to_table(control)
    return {key: keys[key] for key in _TUNED_KEYS} | {
        "stable": stable,
        "gain_margin_db": min(min(each.gain_db, each.gain_drop_db) for each in found),
        "phase_margin_deg": min(each.phase_deg for each in found),
        "noise_share": cases.noise(control) if stable else math.nan,
    }


class _Trials:
    """Flies the start of the mission at each end of the tolerance, since margins know nothing of limits."""

    def __init__(self, cases: Cases) -> None:
        self._scenario, tolerance = cases.scenario, cases.wanted.tolerance
        self._factors = (1 - tolerance, 1 + tolerance) if cases.scenario.flexible and tolerance else (1.0,)

    def _summaries(self, control: ControlSection) -> Iterator[dict[str, Any]]:
        scenario = self._scenario
        trial = replace(scenario, control=control, fault=(), truth={}, campaign=None)
        trial.duration_s = min(scenario.duration_s, _TRIAL_TICKS / scenario.rate_hz)
        for factor in self._factors:
            if modes := shifted(scenario, factor).flexible:
                trial.truth = {"flexible": {"frequency_scale": to_table(modes.frequency_scale)}}
            yield simulated_run(trial).fly(None)

    @cached_property
    def _passed_before(self) -> bool:
        return all(summary["status"] == "pass" for summary in self._summaries(self._scenario.control))

    def trouble(self, control: ControlSection) -> str | None:
        for summary in self._summaries(control):
            if alarm := next((event for event in summary["events"] if event["kind"] in _ALARMS), None):
                return f"raises an alarm ({alarm['message']})"
            if summary["status"] != "pass" and self._passed_before:
                return "misses a requirement that it met before"
        return None


def _slower(cases: Cases, designs: list[Design], limit: str) -> Iterator[Design]:
    """At each lower bandwidth, the design with the fewest filters that keeps the margins there."""
    for step in range(1, _BACK_OFFS + 1):
        bandwidth = figures(designs[-1].bandwidth * _BACK_OFF**step)
        controls = (at_bandwidth(design.control, bandwidth) for design in designs if design.bandwidth >= bandwidth)
        if fit := next((each for each in controls if not any(cases.shortfall(case, each) for case in cases.all)), None):
            yield Design(fit, limit)


def tune(scenario: Scenario, wanted: Wanted) -> Tuning | None:
    """None if no bandwidth keeps the margins."""
    if reason := why_no_loop(scenario):
        raise InputError(f"{scenario.source}: there is nothing to tune, since {reason}")
    cases, warnings = Cases(scenario, wanted), []
    if not (designs := best_designs(cases)):
        return None
    best, trials = designs[-1], _Trials(cases)
    if trouble := trials.trouble(best.control):
        limit = f"the simulated run, which at {best.bandwidth:g} rad/s {trouble}"
        best = next((each for each in _slower(cases, designs, limit) if not trials.trouble(each.control)), best)
        if best is designs[-1]:
            warnings.append(f"the simulated run {trouble}, and a lower bandwidth is no cure; see gyrostat check")
    if scenario.air_bearing:
        warnings.append("a real bed has lags that the scenario may lack; gyrostat identify --write finds them first")
    if scenario.truth:
        warnings.append("the design knows nothing of [truth]; gyrostat check gives the margins with it")
    shifts = (cases.stable_shift(best.control, -1), cases.stable_shift(best.control, 1)) if scenario.flexible else None
    before, after = _described(cases, scenario.control), _described(cases, best.control)
    return Tuning(before, after, best.limit, designs[0].bandwidth, shifts, warnings)


def _column(design: dict[str, Any]) -> dict[str, str]:
    filters = [
        f"{each['kind']} {each['frequency_hz']:g} Hz, damping {each['damping']:g}"
        + (f", {each['depth_db']:g} dB" if "depth_db" in each else "")
        for each in design["filter"]
    ]
    margins = {
        "gain margin, either way": f"{design['gain_margin_db']:.1f} dB",
        "phase margin": f"{design['phase_margin_deg']:.0f}°",
        "noise (1σ)": f"{100 * design['noise_share']:.2g} % of the limit",
    }
    gains = {key: f"{design[key]:g}" for key in _TUNED_KEYS[:-1]}
    numbered = {f"filter {number}": text for number, text in enumerate(filters, 1)}
    return gains | numbered | (margins if design["stable"] else dict.fromkeys(margins, "unstable"))


def table(tuning: Tuning) -> list[tuple[str, str, str]]:
    """Rows of a name, before and after."""
    before, after = _column(tuning.before), _column(tuning.after)
    names = max(after, before, key=len)
    rows = [(name, before.get(name, "none"), after.get(name, "none")) for name in names]
    return [row for row in rows if row[1:] != ("0", "0")]


def remarks(tuning: Tuning, wanted: Wanted) -> Iterator[str]:
    yield f"limited by {tuning.limited_by}"
    if tuning.after["filter"]:
        yield f"with no filter the most is {tuning.unfiltered_rad_s:g} rad/s"
    if tuning.stable_shifts:
        down, up = ("over 50" if shift is None else f"{100 * shift:.0f}" for shift in tuning.stable_shifts)
        yield f"the margins hold with the modes' frequencies {100 * wanted.tolerance:g} % off"
        yield f"the loop stays stable while they fall by {down} % or rise by {up} %"
    yield from (f"warning: {warning}" for warning in tuning.warnings)
