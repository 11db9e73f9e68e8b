"""The ticks that the playback keeps: all of a short run, and of a long one those that its motion needs most."""

from collections.abc import Mapping

import numpy as np

from gyrostat.native import Array

MAX_KEYFRAMES = 12_000
_HELD_BACK = 3  # times that many are gathered between thinnings, so that each has a choice

# The quantities that are kept, and what a unit of error in each costs, in about radians of what is drawn.
# Those that only set a readout or a speed of spin cost little. A change of mode must not be lost.
_COSTS = {"quaternion": 2.0, "quaternion_ref": 2.0, "gimbal": np.pi / 180, "mode": 1.0, "share": 0.01, "error": 0.01}
_COSTS |= {"working_momentum": 0.0, "wheel": 1e-5, "rotor": 1e-5}
_COSTS |= {"position": 1e-4, "velocity": 0.0, "sun": 0.0, "eclipse": 0.1, "target": 1.0, "ground_target": 0.0}
_COSTS |= {"cones": 1.0, "torquers": 0.1}
TRACKS = tuple(_COSTS)


def _thinned(rows: Array, costs: Array, count: int) -> Array:
    """Drops the rows that lie nearest to the straight line between their neighbours. Column 0 is the time."""
    first = 1
    while len(rows) > count:
        places = np.arange(first, len(rows) - 1, 2)  # no two of them are neighbours
        before, middle, after = rows[places - 1], rows[places], rows[places + 1]
        share = (middle[:, :1] - before[:, :1]) / (after[:, :1] - before[:, :1])
        misses = np.nan_to_num(np.abs(before + share * (after - before) - middle) * costs).max(axis=1)
        gaps = np.isnan(middle)
        misses[((gaps != np.isnan(before)) | (gaps != np.isnan(after))).any(axis=1)] = np.inf
        dropped = min(len(rows) - count, (len(places) + 1) // 2)
        rows = np.delete(rows, places[np.argsort(misses, kind="stable")[:dropped]], axis=0)
        first = 3 - first
    return rows


class Keyframes:
    def __init__(self) -> None:
        self._widths: dict[str, int] = {}
        self._pieces: list[Array] = []

    def add(self, t: Array, quantities: Mapping[str, Array]) -> None:
        kept = {name: quantities[name].reshape(len(t), -1) for name in _COSTS if name in quantities}
        self._widths = {name: values.shape[1] for name, values in kept.items()}
        rows = np.column_stack([t, *kept.values()])
        self._pieces.append(np.where(np.isfinite(rows), rows, np.nan))
        if sum(map(len, self._pieces)) > _HELD_BACK * MAX_KEYFRAMES:
            self._thin(2 * MAX_KEYFRAMES)

    def _thin(self, count: int) -> None:
        costs = np.repeat([0.0, *(_COSTS[name] for name in self._widths)], [1, *self._widths.values()])
        with np.errstate(all="ignore"):  # a run that diverged overflows
            self._pieces = [_thinned(np.concatenate(self._pieces), costs, count)]

    def tracks(self) -> dict[str, Array]:
        """`t`, and each quantity that the run had, as keyframes by components."""
        if not self._pieces:
            return {}
        self._thin(MAX_KEYFRAMES)
        columns = np.split(self._pieces[0], np.cumsum([1, *self._widths.values()])[:-1], axis=1)
        tracks = dict(zip(["t", *self._widths], columns, strict=True))
        return {name: values for name, values in tracks.items() if not np.isnan(values).all()}
