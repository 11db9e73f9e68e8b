"""Measures a run against its reference while it goes, in memory that does not grow with its length."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from gyrostat.flight.computer import FlightComputer
from gyrostat.flight.frames import Mode
from gyrostat.flight.guidance.timeline import Leg
from gyrostat.native import ffi, fill, lib
from gyrostat.sim.frames import Truth
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.run.cone_watch import KeepOutScore
from gyrostat.tools.run.holds import SETTLING_BAND, LegScore, hold_after_s, settling_band_deg, window_ticks
from gyrostat.tools.run.pointing import PointingScore


def _worst(values: Iterable[float]) -> float:
    return max((value for value in values if not math.isnan(value)), default=math.nan)


def _or_none(value: float) -> float | None:
    return value if math.isfinite(value) else None


class Score:
    """Errors are the truth's where there is one, and the estimate's on a bed. Only pointing counts."""

    def __init__(self, in_force: Callable[[], Scenario], flight: FlightComputer, truth: Truth | None) -> None:
        """`in_force` gives the scenario with the changes that have been made in flight."""
        scenario, self._in_force, self.simulated = in_force(), in_force, truth is not None
        self._hold_after_s = hold_after_s(scenario)  # of the present leg
        self._hold_rule = scenario, self._hold_after_s
        self._scenario, self._modes, self._guidance = scenario, flight.modes, flight.modes.guidance
        self._counted_mode = None if scenario.control.law == "off" else Mode.POINTING
        state, axes = truth or flight.frames.estimate, scenario.actuators.controlled_axes
        self._core = core = ffi.new("gs_score *", {"q": state.q, "w": state.w, "reference": flight.frames.reference})
        core.tick_s, core.one_axis = 1 / scenario.rate_hz, len(axes) == 1
        fill(core.axis, axes[0])
        self._flexible = truth is not None and scenario.flexible is not None
        if self._flexible:
            core.vibration_energy = ffi.addressof(truth, "vibration_energy")
        if size := window_ticks(scenario):
            self._window = ffi.new("double[]", 3 * size)
            core.window.errors, core.window.size = self._window, size
        required = scenario.require.pointing or ()
        self._pointing = [PointingScore(each, scenario.rate_hz, scenario.ticks) for each in required]
        core.pointing = self._pointing_cores = ffi.new("gs_pointing *[]", [each.core for each in self._pointing])
        core.pointing_count, core.estimate = len(required), flight.frames.estimate.q if truth else ffi.NULL
        self._measure = partial(lib.gs_score_step, core)
        self.keep_out = KeepOutScore(scenario, flight, truth) if scenario.guidance.keep_out else None
        self._leg: Leg | None = None
        self._ended: list[LegScore] = []
        self._awaits_slew = any(slew.at_s < scenario.duration_s for slew in scenario.guidance.slews)

    def update(self, now_ns: int) -> None:
        if self._modes.mode is self._counted_mode:
            if self._guidance.leg is not self._leg:
                self._follow(self._guidance.leg)
            self._measure(now_ns)

    def _follow(self, leg: Leg) -> None:
        """Runs before this tick is measured, so the last leg's errors are those of the tick before a slew."""
        last, core = self._leg, self._core
        core.armed_s = self._modes.armed_s or 0.0
        retimed = last is not None and leg.number and (leg.number, leg.start_s) == (last.number, last.start_s)
        if not retimed:
            if last is not None and not self._awaits_slew:
                self._ended.append(self._leg_score(last))
            band_deg = settling_band_deg(self._scenario)
            core.leg.band, core.leg.band_per_turn = (math.radians(band_deg), 0.0) if band_deg else (0.0, SETTLING_BAND)
            core.leg.hold_count, core.leg.hold_error = 0, 0.0
            self._hold_after_s = self._hold_in_force_s()
        self._leg, self._awaits_slew = leg, self._awaits_slew and not (leg.number or self._guidance.commanded)
        core.leg.arrived, core.leg.settled_s, core.leg.arrive_s = False, math.nan, leg.arrive_s
        core.leg.hold_s = math.inf if self._awaits_slew else leg.arrive_s + self._hold_after_s

    def _hold_in_force_s(self) -> float:
        """It takes too long to work out on every tick that begins a slew."""
        if (scenario := self._in_force()) is not self._hold_rule[0]:
            self._hold_rule = scenario, hold_after_s(scenario)
        return self._hold_rule[1]

    def has_held(self, t: float) -> bool:
        """Whether the latest slew has arrived and settled, and then been held for as long again."""
        leg, commanded = self._guidance.leg, self._guidance.commanded
        if self._modes.mode != Mode.POINTING or (commanded and commanded.number > leg.number):
            return False
        return t >= leg.arrive_s + 2 * (self._hold_after_s if leg is self._leg else self._hold_in_force_s())

    def _leg_score(self, leg: Leg) -> LegScore:
        core, held = self._core, self._core.leg.hold_count
        short = 0 < held < core.window.size
        return LegScore(
            number=leg.number,
            start_s=leg.start_s,
            arrive_s=leg.arrive_s,
            hold_after_s=self._hold_after_s,
            arrived=bool(core.leg.arrived),
            settling_s=core.leg.settled_s - leg.arrive_s,
            hold_error=core.leg.hold_error if held else math.nan,
            last_error=core.error,
            last_rate_error=core.rate_error,
            residual_energy=core.leg.arrival_energy if core.leg.arrived and leg.arrive_s > leg.start_s else math.nan,
            short_departure=lib.gs_score_departure(ffi.addressof(core.window), held) if short else math.nan,
            fills_window=0 < core.window.size <= held,
        )

    def _legs(self) -> list[LegScore]:
        return self._ended + ([self._leg_score(self._leg)] if self._leg else [])

    def judged_legs(self, reached_end: bool) -> list[LegScore]:
        """Those whose last error is a settled error: each slew that another followed, and the run's last leg."""
        return [leg for leg in self._ended if leg.number] + (self._legs()[-1:] if reached_end else [])

    def slews(self) -> list[dict[str, float | None]]:
        """A row for each listed or commanded slew, up to the last that began. One passed over has no figures."""
        flown = {leg.number: leg for leg in self._legs() if leg.number}
        rows = []
        for number in range(1, max(flown, default=0) + 1):
            values = [math.nan] * 4
            if leg := flown.get(number):
                values = [leg.start_s, leg.arrive_s, leg.settling_s, math.degrees(leg.hold_error)]
            keys = ("start_s", "arrive_s", "settling_s", "hold_error_deg")
            rows.append({key: _or_none(float(value)) for key, value in zip(keys, values, strict=True)})
            if leg and leg.hold_after_s != hold_after_s(self._scenario):
                rows[-1]["hold_after_s"] = leg.hold_after_s
        return rows

    def pointing(self) -> list[dict[str, Any]]:
        return [each.result(self.simulated) for each in self._pointing]

    def figures(self, reached_end: bool) -> dict[str, Any]:
        """A figure is None where the run gave nothing to measure."""
        core, legs, judged = self._core, self._legs(), self.judged_legs(reached_end)
        count = core.count or math.nan
        held = [] if self._scenario.guidance.rate_only else legs
        figures = {
            "peak_error_deg": core.peak_error,
            "settled_error_deg": _worst(leg.last_error for leg in judged),
            "rms_error_deg": math.sqrt(core.squared_error / count),
            "hold_error_deg": _worst(leg.hold_error for leg in held),
            "peak_rate_error_deg_s": core.peak_rate_error,
            "settled_rate_error_deg_s": _worst(leg.last_rate_error for leg in judged),
            "rms_rate_error_deg_s": math.sqrt(core.squared_rate_error / count),
        }
        if core.window.size:
            departure = _worst([core.window.worst, *(leg.short_departure for leg in held)])
            figures["stability_deg"] = departure if any(leg.fills_window for leg in held) else math.nan
        figures = {name: math.degrees(value) for name, value in figures.items()}
        # A slew that was never seen to settle leaves the worst settling time unknown.
        settling = [leg.settling_s for leg in legs if leg.number and leg.arrived]
        figures["settling_s"] = max(settling) if settling and not any(map(math.isnan, settling)) else math.nan
        if self._flexible:
            residual = _worst(leg.residual_energy for leg in legs)
            figures |= {"peak_vibration_energy_j": core.peak_energy, "residual_energy_j": residual}
        return {name: _or_none(value) if core.count else None for name, value in figures.items()}
