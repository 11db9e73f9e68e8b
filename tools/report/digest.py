"""One pass over a log that keeps only what the report needs, so its size does not grow with the run's length."""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from gyrostat.flight.frames import Mode
from gyrostat.native import Array
from gyrostat.tools.logs.layout import Table
from gyrostat.tools.logs.reader import Log
from gyrostat.tools.report.keyframes import Keyframes
from gyrostat.tools.report.pages.thinning import extremes, stride_for
from gyrostat.tools.report.quantities import Named, Quantities
from gyrostat.tools.run.flown_slews import slews_of

POINTS = 3000
MAX_MODE_CHANGES = 200
TIMING_EDGES = np.geomspace(0.1, 1e8, 9 * 240 + 1)  # µs, a hundredth apart

Source = Callable[[Log, Table], Named]  # a section's own quantities, for one block of ticks


# The events that say why the loop is in rate damping.
_DAMPING_PHASES = ("detumbling", "awaiting_attitude", "rate_damping")


class Phase(NamedTuple):
    """A stretch in one mode, under the name of the event that began it."""

    start_s: float
    end_s: float
    mode: int
    name: str


class Series:
    """A quantity's components, thinned, with the range and RMS of all their values."""

    def __init__(self, width: int) -> None:
        self.width = width
        self.low, self.high = np.full(width, np.nan), np.full(width, np.nan)
        self._squares, self._counts = np.zeros(width), np.zeros(width)
        self._pieces: list[list[Array]] = [[] for _ in range(width)]

    def add(self, t: Array, components: Array, stride: int) -> None:
        finite = np.isfinite(components)
        components = np.where(finite, components, np.nan)
        self.low = np.fmin(self.low, np.fmin.reduce(components, axis=1))
        self.high = np.fmax(self.high, np.fmax.reduce(components, axis=1))
        self._squares += np.sum(components**2, axis=1, where=finite)
        self._counts += finite.sum(axis=1)
        for pieces, values in zip(self._pieces, components, strict=True):
            kept = extremes(values, stride)
            pieces.append(np.array([t[kept], values[kept]]))

    def line(self, component: int = 0, scale: float = 1.0) -> tuple[Array, Array]:
        t, values = np.concatenate(self._pieces[component], axis=1)
        return t, scale * values

    @property
    def peaks(self) -> Array:
        peaks: Array = np.fmax(np.abs(self.low), np.abs(self.high))
        return peaks

    @property
    def peak(self) -> float:
        return float(np.fmax.reduce(self.peaks))

    @property
    def rms(self) -> Array:
        return np.sqrt(self._squares / np.where(self._counts > 0, self._counts, np.nan))


class Digest:
    """`digest["error"]` is a quantity's series. A quantity that the run never had is not `in` it."""

    def __init__(
        self, log: Log, progress: Callable[[int], None] = lambda ticks: None, sources: Sequence[Source] = ()
    ) -> None:
        self.log, self._sources = log, sources
        self.quantities = Quantities(log)
        self.scenario, self.actuators = self.quantities.scenario, self.quantities.actuators
        self.modes: list[tuple[float, int]] = []
        self.timing = {name: np.zeros(len(TIMING_EDGES) - 1) for name in ("lateness", "busy", "gap")}
        self.missed, self.end_s = 0, 0.0
        self.slews = slews_of(log)
        self.slew_starts = np.array([slew.start_s for slew in self.slews])
        self._slew_ends = np.array([*(slew.dropped_s for slew in self.slews), -np.inf])  # the last is for no slew
        self.slew_errors = np.full((2, len(self.slew_starts)), np.nan)  # the peak and the last, until the next slew
        self._series: dict[str, Series] = {}
        self._momentum_path: list[Array] = []
        self._keyframes = Keyframes()
        self._stride = stride_for(len(log), POINTS)
        with np.errstate(all="ignore"):  # a run that diverged is not finite
            for block in log.blocks():
                self._add(block)
                progress(len(block))
        self._series = {name: series for name, series in self._series.items() if np.isfinite(series.peak)}
        self.tracks = self._keyframes.tracks()

    def _add(self, block: Table) -> None:
        t = block["t"].copy()
        self.end_s = float(t[-1])
        found = dict(chain(self.quantities.of(block), *(source(self.log, block) for source in self._sources)))
        self._keyframes.add(t, found)
        for name, values in found.items():
            components = np.ascontiguousarray(values.reshape(len(t), -1).T)
            self._series.setdefault(name, Series(len(components))).add(t, components, self._stride)
            if name == "momentum":
                kept = np.unique(np.concatenate([extremes(each, 2 * self._stride) for each in components]))
                self._momentum_path.append(values[kept])
            elif name == "error":
                self._score_slews(t, values)
            elif name in self.timing:
                self.timing[name] += np.histogram(np.clip(values, *TIMING_EDGES[[0, -1]]), TIMING_EDGES)[0]
        if "missed" in self.log:
            self.missed = int(block["missed"][-1])
        if "mode" in self.log:
            modes = block["mode"].astype(int)
            changes = np.flatnonzero(np.diff(modes, prepend=self.modes[-1][1] if self.modes else -1))
            self.modes += [(float(t[at]), int(modes[at])) for at in changes[: MAX_MODE_CHANGES - len(self.modes)]]

    def _score_slews(self, t: Array, errors: Array) -> None:
        slews = np.searchsorted(self.slew_starts, t + 1e-9) - 1
        counted = np.isfinite(errors) & (t < self._slew_ends[slews])
        peaks, lasts = self.slew_errors
        np.fmax.at(peaks, slews[counted], errors[counted])
        ends = np.flatnonzero(np.diff(slews[counted], append=-1))
        lasts[slews[counted][ends]] = errors[counted][ends]

    def __contains__(self, name: str) -> bool:
        return name in self._series

    def __getitem__(self, name: str) -> Series:
        return self._series[name]

    @property
    def momentum_path(self) -> Array:
        return np.concatenate(self._momentum_path)

    @cached_property
    def phases(self) -> list[Phase]:
        starts = {t: (mode, _mode_name(mode)) for t, mode in self.modes}
        for event in (each for each in self.log.events if each.kind in _DAMPING_PHASES):
            if next((mode for t, mode in reversed(self.modes) if t <= event.t), None) == Mode.RATE_DAMPING:
                starts[event.t] = Mode.RATE_DAMPING, event.kind.replace("_", " ")
        times = sorted(starts)
        return [Phase(t, end, *starts[t]) for t, end in zip(times, [*times[1:], self.end_s], strict=False)]

    @property
    def pointing_s(self) -> float | None:
        """When pointing began."""
        return next((t for t, mode in self.modes if mode == Mode.POINTING), None)

    def percentile(self, name: str, percent: float) -> float:
        """Of "lateness", "busy" or "gap", in µs and to within 1 %."""
        below = np.cumsum(self.timing[name])
        return min(float(TIMING_EDGES[np.searchsorted(below, percent / 100 * below[-1]) + 1]), self[name].peak)


def _mode_name(mode: int) -> str:
    return {each.value: each.label for each in Mode}.get(mode, f"mode {mode}")
