"""`[[require.pointing]]`."""

import math
from itertools import pairwise
from typing import Annotated, Literal

from gyrostat.tools.config.files.schema import BadKey, NonNegative, Positive, Section, Vector, doc
from gyrostat.tools.config.scenario.values import given

MAX_WINDOW_TICKS = 2_000_000  # an RPE keeps 120 bytes for each
_KEYS_OF = {"APE": (), "AKE": (), "MPE": ("window_s",), "RPE": ("window_s",), "PDE": ("window_s", "gap_s")}


def ticks_in(window_s: float, rate_hz: float) -> int:
    """How many ticks a window spans, both of its ends included."""
    return max(1, round(window_s * rate_hz)) + 1


class PointingSection(Section):
    """A requirement on an error index of ECSS-E-ST-60-10C."""

    limit_deg: Annotated[Positive, doc("The most that the index may be.")]
    index: Annotated[
        Literal["APE", "MPE", "RPE", "PDE", "AKE"],
        doc("The error; its mean over a window; its departure from that mean; the mean's drift; the estimate's error."),
    ] = "APE"
    window_s: Annotated[Positive | None, doc("For MPE, RPE and PDE: the time to average over.")] = None
    gap_s: Annotated[Positive | None, doc("For PDE: from the start of one window to the start of the other.")] = None
    axis: Annotated[Vector | None, doc("Judge only the error about this body axis.")] = None
    boresight: Annotated[Vector | None, doc("Judge only how far this body axis misses.")] = None
    confidence: Annotated[Positive, doc("The share of the judged time in which the limit must hold.")] = 1.0
    during: Annotated[
        Literal["holds", "all"] | tuple[tuple[NonNegative, NonNegative], ...],
        doc("The times that count: the holds, all pointing, or a list of `[start, end]` in seconds from arming."),
    ] = "holds"

    def __post_init__(self) -> None:
        for key in ("window_s", "gap_s"):
            if key in _KEYS_OF[self.index] and getattr(self, key) is None:
                raise BadKey(key, f"is required with the index {self.index}")
            if key not in _KEYS_OF[self.index] and getattr(self, key) is not None:
                users = " or ".join(f'"{index}"' for index, keys in _KEYS_OF.items() if key in keys)
                raise BadKey(key, f"does not apply to {self.index}; it needs index = {users}")
        if len(keys := given(self, "axis", "boresight")) > 1:
            raise BadKey("boresight", "give this or axis, not both")
        if keys and math.hypot(*getattr(self, keys[0])) < 1e-9:
            raise BadKey(keys[0], "has no direction: its length is zero")
        if self.confidence > 1:
            raise BadKey("confidence", "is a share, so it is at most 1; for 99.7 % write 0.997")
        if not isinstance(self.during, str):
            self._check_spans()

    def _check_spans(self) -> None:
        if not self.spans:
            raise BadKey("during", "is empty; give at least one [start, end]")
        for start_s, end_s in self.spans:
            if end_s <= start_s:
                raise BadKey("during", f"[{start_s:g}, {end_s:g}] must end after it starts")
        for (_, end_s), (start_s, _) in pairwise(self.spans):
            if start_s < end_s:
                raise BadKey("during", f"has two spans that overlap, at {start_s:g} s")

    def fit(self, key: str, rate_hz: float, duration_s: float, rate_only: bool) -> None:
        """`key` names this requirement from the top of the scenario."""
        if rate_only and self.index != "AKE":
            raise BadKey(key, "cannot be judged, since guidance.sine gives a rate and no attitude")
        if self.needs_s <= duration_s and self.needs_s * rate_hz > MAX_WINDOW_TICKS:
            raise BadKey(f"{key}.window_s", f"with any gap_s, is over the limit of {MAX_WINDOW_TICKS:,} ticks")

    @property
    def spans(self) -> list[tuple[float, float]]:
        """Those that `during` lists, in order."""
        return [] if isinstance(self.during, str) else sorted((start_s, end_s) for start_s, end_s in self.during)

    @property
    def needs_s(self) -> float:
        """The shortest observation that gives a value."""
        return (self.window_s or 0.0) + (self.gap_s or 0.0)

    def window_ticks(self, rate_hz: float) -> int:
        return ticks_in(self.window_s, rate_hz) if self.window_s else 1

    def gap_ticks(self, rate_hz: float) -> int:
        return ticks_in(self.gap_s, rate_hz) - 1 if self.gap_s else 0

    @property
    def limits_error(self) -> bool:
        """Whether it bounds the whole error in every hold."""
        return self.index == "APE" and self.confidence == 1 and not (self.axis or self.boresight or self.spans)

    @property
    def description(self) -> str:
        words: list[str] = [self.index]
        if direction := self.axis or self.boresight:
            words.append(f"{'about' if self.axis else 'of'} [{', '.join(f'{part:g}' for part in direction)}]")
        if self.window_s:
            words.append(f"over {self.window_s:g} s" + (f", {self.gap_s:g} s apart," if self.gap_s else ""))
        times = {"holds": "the holds", "all": "all pointing"}.get(str(self.during), f"{len(self.spans)} spans")
        if len(self.spans) == 1:
            times = "{:g} to {:g} s".format(*self.spans[0])
        return " ".join([*words, "in", *[f"{100 * self.confidence:.10g} % of"] * (self.confidence < 1), times])
