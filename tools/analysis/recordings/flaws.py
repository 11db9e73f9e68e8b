"""Counts what is wrong with a recording's rows but can be worked round."""

import numpy as np
from numpy.typing import NDArray

from gyrostat.flight.estimation.mems_tuning import Screening
from gyrostat.tools.config.tables.sources import Block


class Flaws:
    def __init__(self) -> None:
        self._found: dict[str, tuple[int, int]] = {}  # how many rows, and the first
        self._last_t, self.gap_s = np.nan, np.nan

    def _count(self, flaw: str, rows: NDArray[np.int64]) -> None:
        if rows.size:
            count, first = self._found.get(flaw, (0, int(rows[0])))
            self._found[flaw] = count + rows.size, first

    def add(self, block: Block) -> None:
        """The next block of the gyro's file."""
        steps, self._last_t = np.diff(block.t, prepend=self._last_t), block.t[-1]
        if np.isnan(self.gap_s):
            usual = np.median(steps[steps > 0]) if (steps > 0).any() else 0.0
            self.gap_s = max(Screening.stale_time, Screening.stale_periods * usual)
        self._count("repeat the time before, so their samples are not used", block.rows[steps == 0])
        gap = f"follow a gap, or a jump of the clock, of over {self.gap_s:.3g} s, so the attitude is found afresh"
        self._count(gap, block.rows[steps > self.gap_s])
        for flag in ("gyro", "accel"):
            if flag in block.values:
                missing = ~np.isfinite(block.values[flag]).all(axis=1)
                self._count(f"have an empty or non-finite {flag} sample, which is skipped", block.rows[missing])

    def describe(self) -> list[str]:
        return [f"{count:,} row(s) {flaw} (the first is row {first})" for flaw, (count, first) in self._found.items()]
