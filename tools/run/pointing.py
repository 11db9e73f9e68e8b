"""Judges each `[[require.pointing]]` while the run goes. `native/pointing.c` has the arithmetic."""

import math
from typing import Any

import numpy as np

from gyrostat.native import Array, doubles, ffi, fill, lib, rotation, structs
from gyrostat.tools.config.scenario.pointing import PointingSection

_ROUNDING = 1e-14  # as a share: 0.07 × 100 samples must come to 7, and not to a little more
_SPARE_TICKS = 2  # a bed's last tick may fall on the end of the mission


def _rank(count: int, confidence: float) -> int:
    """From the largest, counted from 1: the value that the `confidence` share of `count` values does not exceed."""
    return count - math.ceil(confidence * count * (1 - _ROUNDING)) + 1


class PointingScore:
    """It keeps a window of errors, and the share of the values that `confidence` allows to be over the limit."""

    def __init__(self, section: PointingSection, rate_hz: float, ticks: int) -> None:
        self._section, self._tick_s = section, 1 / rate_hz
        window, gap = section.window_ticks(rate_hz), section.gap_ticks(rate_hz)
        spans = [(-math.inf, math.inf)] if section.during == "all" else section.spans
        if window + gap > ticks + _SPARE_TICKS:  # it could never be filled, so it takes no memory
            window, gap, spans = 2, 1, [(math.inf, math.inf)]
        core = self.core = ffi.new("gs_pointing *")
        core.index = getattr(lib, f"GS_POINTING_{section.index}")
        if direction := section.axis or section.boresight:
            core.part = lib.GS_POINTING_AXIS if section.axis else lib.GS_POINTING_BORESIGHT
            fill(core.direction, rotation.unit(direction))
        core.window, core.gap, core.longest_pause_s = window, gap, (window + 0.5) / rate_hz
        core.room = _rank(ticks + _SPARE_TICKS, section.confidence)
        empty_box = np.repeat([math.inf, -math.inf], 3)
        self._arrays = {
            "errors": np.zeros((window, 3)),
            "means": np.zeros((max(gap, 1), 3)),
            "boxes": np.tile(empty_box, (2 * window if section.index == "RPE" else 1, 1)),
            "largest": np.empty(core.room),
        }
        if spans:
            self._arrays["spans"], core.span_count = np.array(spans, float), len(spans)
        self._attach(core, self._arrays)

    @staticmethod
    def _attach(core: structs.gs_pointing, arrays: dict[str, Array]) -> None:
        for name, array in arrays.items():
            setattr(core, name, doubles(array))

    def measure(self) -> tuple[float | None, float]:
        """The index in radians, and the time that was judged. It changes nothing, so it may be asked at any tick."""
        core = ffi.new("gs_pointing *", self.core[0])
        arrays = {name: each.copy() for name, each in self._arrays.items()}
        self._attach(core, arrays)
        lib.gs_pointing_finish(core)
        if not core.judged:
            return None, 0.0
        place = max(0, core.kept - _rank(core.judged, self._section.confidence))
        return float(np.partition(arrays["largest"][: core.kept], place)[place]), core.judged * self._tick_s

    def result(self, has_truth: bool) -> dict[str, Any]:
        """Without a truth an AKE is neither met nor missed."""
        section, (value, judged_s) = self._section, self.measure()
        value_deg = None if value is None else math.degrees(value)
        met = value_deg is not None and value_deg <= section.limit_deg
        return {
            "requirement": section.description,
            "index": section.index,
            "value_deg": value_deg,
            "limit_deg": section.limit_deg,
            "margin_deg": None if value_deg is None else section.limit_deg - value_deg,
            "met": met if has_truth or section.index != "AKE" else None,
            "judged_s": judged_s,
        }
