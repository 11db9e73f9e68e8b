"""What the page is told: the last minute or so of the run, as the quantities that the report shows."""

import base64
import threading
import time
from collections import deque
from itertools import chain, islice
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from gyrostat.hal.ports import Event
from gyrostat.native import Array
from gyrostat.tools.logs.format import TICK_CHANNEL
from gyrostat.tools.logs.layout import Layout
from gyrostat.tools.logs.reader import load_log
from gyrostat.tools.report.digest import Digest
from gyrostat.tools.report.keyframes import TRACKS
from gyrostat.tools.report.orbit import update_targets
from gyrostat.tools.report.pages.style import COLORS
from gyrostat.tools.report.playback.section import scene_of
from gyrostat.tools.report.run_report import SOURCES
from gyrostat.tools.report.sheet import ANGLES, AXES
from gyrostat.tools.report.unit_quantities import LOSSES

KEPT_FRAMES, KEPT_EVENTS = 1500, 200  # by the server, and by each page

# A plot for each of these quantities that the run has: its title, its lines' names, and what they should follow.
_PLOTS: dict[str, tuple[str, tuple[str, ...], str]] = {
    "attitude": ("Attitude (°)", ANGLES, "attitude_ref"),
    "turn": ("Angle (°)", (), "turn_ref"),
    "error_axes": ("Error (°)", AXES, ""),
    "rate": ("Rate (°/s)", AXES, "rate_ref"),
    "delivered": ("Torque (N m)", AXES, "demanded"),
    "wheel": ("Wheel speeds (rpm)", (), ""),
    "gimbal": ("Gimbal angles (°)", (), "planned"),
    "magnetorquers": ("Magnetorquers (A m²)", (), ""),
    "thrusters": ("Thrusters (share of full thrust)", (), ""),
    "tip": ("Tip deflection (mm)", (), ""),
    "lateness": ("Lateness of the tick (µs)", (), ""),
}
_SENT = dict.fromkeys(chain(TRACKS, _PLOTS, (guide for _, _, guide in _PLOTS.values())))

Item = TypeVar("Item")


def _latest(items: deque[Item], count: int) -> list[Item]:
    return list(islice(reversed(items), max(0, count)))[::-1]


class History:
    """One thread gives it the loop's messages, and any may ask for the `news`."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._frames: deque[bytes] = deque(maxlen=KEPT_FRAMES)
        self._events: deque[Event] = deque(maxlen=KEPT_EVENTS)
        self._counts = {"frames": 0, "events": 0, "scenes": 0}
        self._status: dict[str, Any] = {}
        self._scene: dict[str, Any] | None = None
        self._digest: Digest | None = None
        self._widths: dict[str, int] = {}
        self._sent_s = time.monotonic()  # when the loop sent the last frame, so a backlog here shows too

    def hear(self, messages: list[tuple[Any, ...]]) -> None:
        rows, sent_s = [], 0.0
        for kind, *content in messages:
            if kind == "begin":
                self._begin(*content)
            elif kind == "event":
                self._add_event(*content)
            elif kind == "frame":
                row, timing, sent_s = content
                rows.append(row)
                self._status = self._status | {"timing": timing}
            else:
                self._status = self._status | {"ended": content}
        if rows:
            self._add_frames(b"".join(rows), sent_s)

    def _begin(self, path: Path, definition: str) -> None:
        """The run's own log says what flies, and where."""
        self._layout, self._digest = Layout(definition, TICK_CHANNEL), Digest(load_log(path, salvage=True))

    def _add_event(self, event: Event) -> None:
        with self._lock:
            self._events.append(event)
            self._counts["events"] += 1
        if event.kind == "armed":
            self._status = self._status | {"armed_s": event.t}
        lost = event.kind in LOSSES or (event.unit and event.kind.endswith("_lost"))
        if self._digest and (lost or event.kind in ("command", "hold", "go_to")):  # these change what is drawn
            log = self._digest.log
            log.events = [*log.events, event] if event not in log.events else log.events
            update_targets(log)
            if lost:
                self._digest = Digest(log)
                self._describe(self._digest)

    def _add_frames(self, rows: bytes, sent_s: float) -> None:
        assert self._digest
        block = self._layout.table(rows)
        with np.errstate(all="ignore"):  # a run that diverged is not finite
            found = dict(
                chain(self._digest.quantities.of(block), *(source(self._digest.log, block) for source in SOURCES))
            )
        tracks: dict[str, Array] = {"t": block["t"]} | {name: found[name] for name in _SENT if name in found}
        if not self._widths:
            self._widths = {name: values[0].size for name, values in tracks.items()}
            self._describe(self._digest)
        table = np.column_stack([tracks[name] for name in self._widths]).astype("<f8")
        with self._lock:
            self._frames.extend(row.tobytes() for row in table)
            self._counts["frames"] += len(table)
            self._sent_s = sent_s

    def _describe(self, digest: Digest) -> None:
        plots = []
        for track, (title, names, guide) in _PLOTS.items():
            if width := self._widths.get(track):
                labels = [""] if width == 1 else names or [str(unit + 1) for unit in range(width)]
                plots.append({"track": track, "title": title, "labels": labels, "guide": guide})
        kept = {"kept_frames": KEPT_FRAMES, "kept_events": KEPT_EVENTS}
        scene = scene_of(digest) | kept | {"widths": self._widths, "plots": plots, "colors": COLORS}
        with self._lock:
            self._scene = scene
            self._counts["scenes"] += 1

    def news(self, seen: dict[str, int]) -> dict[str, Any]:
        """What a page has not had yet. `seen` is the `counts` of the last news that it had."""
        with self._lock:
            new = {name: count - seen.get(name, 0) for name, count in self._counts.items()}
            frames, events = _latest(self._frames, new["frames"]), _latest(self._events, new["events"])
            news = {"counts": self._counts.copy(), "scene": self._scene if new["scenes"] else None, **self._status}
        news["age_s"] = time.monotonic() - self._sent_s
        packed = {"dtype": "f8", "bdata": base64.b64encode(b"".join(frames)).decode()}
        return news | {"frames": packed, "events": [[event.t, event.kind, event.message] for event in events]}
