"""Time plots of one run, all with the same span and the same marks of modes and faults."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np

from gyrostat.flight.frames import Mode
from gyrostat.native import Array
from gyrostat.tools.report.digest import Digest
from gyrostat.tools.report.pages.page import Page
from gyrostat.tools.report.pages.plots import Look, Plot
from gyrostat.tools.report.pages.style import ALARM, MUTED

AXES = ("x", "y", "z")
ANGLES = ("Roll", "Pitch", "Yaw")
QUATERNION = ("qw", "qx", "qy", "qz")
# Events that the shading shows or that belong to no instant, and those that are no alarm.
UNMARKED = {
    "armed",
    "command",
    "pointing",
    "rate_damping",
    "safe",
    "stopping",
    "stopped",
    "slew_slowed",
    "slew_at_risk",
}
UNMARKED |= {"device", "unused", "waiting", "listening", "priority", "preparing", "detumbling", "awaiting_attitude"}
HARMLESS = {"hold", "go_to", "set", "order_refused"}
HARMLESS |= {"resumed", "taken_over", "recovered", "released", "plan_resumed", "interrupted", "sensor_trusted"}
MAX_MARKS, MAX_ROWS = 24, 500
_NEAR = 0.8  # of a limit, which is then shown even if only the start comes so near it
_SETTLING = 12  # time constants of the loop, after which a transient has fallen by some 10⁵
_START = 0.05  # of a run: so small a part of a plot is a spike, however slow the cause


def time_plot(title: str, end_s: float, height: int = 230, log: bool = False) -> Plot:
    plot = Plot("Time (s)", title, link="t", height=height, log_y=log)
    plot.layout["xaxis"]["range"] = [0, end_s or 1]
    return plot


def floored(t: Array, values: Array, at_most: float = np.inf) -> tuple[Array, Array]:
    """For a logarithmic axis, which zeros and a few tiny values would stretch."""
    positive = values[values > 0]
    floor = max(float(np.percentile(positive, 1)) / 3, 1e-9 * positive.max()) if len(positive) else 1e-12
    return t, np.maximum(values, min(floor, at_most))


def start_up_s(run: Digest) -> float:
    """When the first transient is over. It ends before the first slew, whose peaks are no spike.

    A slew that had to wait for pointing to begin, as after detumbling, is a part of the start.
    """
    if run.modes and run.pointing_s is None and run.quantities.controlled:
        return 0.0  # the run is all start
    time_constant = 1 / run.scenario.control.bandwidth_rad_s
    pointing_s = run.pointing_s or 0.0
    waited = int(np.sum(run.slew_starts < pointing_s))
    arrivals = [slew["arrive_s"] or 0.0 for slew in ((run.log.summary or {}).get("slews") or [])[:waited]]
    settled_s = max(max([pointing_s, *arrivals]) + _SETTLING * time_constant, _START * run.end_s)
    first_slew_s = max(min(run.slew_starts[waited:], default=np.inf), min(time_constant, _START * run.end_s))
    return float(min(settled_s, first_slew_s, run.end_s / 2))


class Sheet:
    def __init__(self, page: Page, run: Digest) -> None:
        self.page, self.run = page, run
        self.axis_names = AXES if run.actuators.hinge is None else ("About the axis",)
        noun = run.actuators.noun
        self.unit_names = [f"{noun[0].upper()}{noun[1:]} {unit + 1}" for unit in range(run.actuators.units)]
        self.start_up_s = start_up_s(run)
        self._labels_due = True
        events = [event for event in run.log.events if event.kind not in UNMARKED]
        marks = [(each.t, each.kind, each.unit, MUTED if each.kind in HARMLESS else ALARM) for each in events]
        if run.quantities.true and run.quantities.flown:
            marks += [(fault.at_s, f"injected {fault.kind}", fault.unit, MUTED) for fault in run.log.scenario.fault]
        self._marks = [mark for mark in sorted(dict.fromkeys(marks), key=lambda mark: mark[0]) if mark[0] <= run.end_s][
            :MAX_MARKS
        ]

    def heading(self, title: str) -> None:
        """The marks are named in the first plot under each heading."""
        self.page.heading(title)
        self._labels_due = True

    def plot(self, title: str, height: int = 230, log: bool = False) -> Plot:
        return time_plot(title, self.run.end_s, height, log)

    def lines(self, plot: Plot, name: str, labels: Sequence[str], scale: float = 1, **look: Unpack[Look]) -> Plot:
        """A line for each component of a quantity, if the run has it."""
        if name in self.run:
            for place, label in enumerate(labels[: self.run[name].width]):
                plot.line(label, *self.run[name].line(place, scale), **Look(color=place) | look)
        return plot

    def guide(self, plot: Plot, name: str, label: str, scale: float = 1) -> Plot:
        """What the lines were meant to follow, dashed and under one name."""
        if name in self.run:
            for place in range(self.run[name].width):
                plot.line(label, *self.run[name].line(place, scale), color=place, dash="dash", width=1)
        return plot

    def limits(self, plot: Plot, name: str, limit: float) -> Plot:
        """At ±`limit`, unless that would leave the lines too flat to read."""
        if name in self.run and self._peak_after_start_up(name) < limit / 5 and self.run[name].peak < _NEAR * limit:
            return plot.remark(f"limit ±{limit:g}, off the scale", color=ALARM)
        return plot.limit(limit, "limit").limit(-limit)

    def _peak_after_start_up(self, name: str) -> float:
        lines = (self.run[name].line(place) for place in range(self.run[name].width))
        return max(float(np.fmax.reduce(np.abs(values[t >= self.start_up_s]), initial=0)) for t, values in lines)

    def card(self, title: str, *plots: Plot, note: str = "") -> None:
        for plot in plots:
            self._mark(plot.fit_after(self.start_up_s), self._labels_due)
            self._labels_due = False
        self.page.plot(title, *plots, note=note)

    def _mark(self, plot: Plot, labelled: bool) -> None:
        room = 0.14 * self.run.end_s  # about the width of a label
        for start, end, mode, name in self.run.phases[:MAX_MARKS]:
            if mode != Mode.POINTING:
                label = name if labelled and end - start > room / 3 else ""
                plot.shade(start, end, label, color=ALARM if mode == Mode.SAFE else MUTED)
        free_from = [-1.0] * 4
        for t, kind, unit, color in self._marks:
            leftward = t > self.run.end_s - room
            start = t - room if leftward else t
            row = next((row for row, free in enumerate(free_from) if free <= max(start, 0)), None)
            if row is None or not labelled:
                plot.mark(t, color=color)
                continue
            free_from[row] = start + room
            plot.mark(t, f"{kind} {unit}" if unit else kind, color=color, row=row, leftward=leftward)
