"""Plots for a `Page`. An axis's title carries its unit: "Angle (°)"."""

import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, Self, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from gyrostat.native import Array
from gyrostat.tools.report.pages.style import ALARM, MUTED, Color, Spec, axis, color_of, layout, numbers, text
from gyrostat.tools.report.pages.thinning import MAX_POINTS, thin

Dash = Literal["solid", "dash", "dot", "dashdot"]
_DASHES = {"solid": "solid", "dash": "6px,4px", "dot": "2px,3px", "dashdot": "8px,3px,2px,3px"}


_FLATTENED = 0.2  # lines that fill less of a plot's height cannot be read
_LIVELY = 0.02  # a part of a line that spans less of the part before it has died away
_ROUNDING = 1e-7  # of a line's span
_HEADROOM = 0.15
_LINEAR_DECADES, _SPARSE_DECADES = 0.8, 2.2  # between these spans, a log axis is labelled at 1, 2 and 5
_TICK_PIXELS = 40


class Curve(NamedTuple):
    name: str
    x: Array
    y: Array
    color: str
    dashed: bool


class Look(TypedDict, total=False):
    color: Color | None
    dash: Dash
    width: float
    steps: bool


class Figure:
    """Plotly's `data` and `layout`. Text put into them directly must go through `style.text`."""

    link = ""
    track: Spec | None = None  # `x` and `y` at every `step_s`, for a marker that follows the playback

    def __init__(self, layout: Spec) -> None:
        self.data: list[Spec] = []
        self.layout = layout
        self._colors: dict[str, str] = {}

    def _add(self, kind: str, name: str, **fields: Any) -> Self:
        """Traces of one name share an entry in the legend, and those without a name have none."""
        listed = bool(name) and all(trace["name"] != text(name) for trace in self.data)
        self.data.append({"type": kind, "name": text(name), "legendgroup": text(name), "showlegend": listed, **fields})
        self.layout["showlegend"] = any(trace["showlegend"] for trace in self.data)
        return self

    def _color(self, name: str, color: Color | None) -> str:
        return self._colors.setdefault(name, color_of(len(self._colors))) if color is None else color_of(color)


class Plot(Figure):
    """Two axes. Plots with the same `link` zoom together along x."""

    def __init__(
        self, x: str, y: str, *, log_x: bool = False, log_y: bool = False, height: int = 260, link: str = ""
    ) -> None:
        super().__init__(layout(height, xaxis=axis(x, log_x), yaxis=axis(y, log_y), shapes=[], annotations=[]))
        self.layout |= {"hovermode": "x unified" if link else "closest"}
        self.link = link
        self.curves: list[Curve] = []
        self.remarks = ""
        self._remark: Spec | None = None
        if log_y:  # or plotly labels every digit, on top of one another
            self.layout["yaxis"]["nticks"] = 4

    def line(self, name: str, x: ArrayLike, y: ArrayLike, *, points: int = MAX_POINTS, **look: Unpack[Look]) -> Self:
        """Thinned to about `points`, keeping its peaks."""
        return self.path(name, *thin(x, y, points), **look)

    def path(self, name: str, x: ArrayLike, y: ArrayLike, **look: Unpack[Look]) -> Self:
        """Through every point given."""
        line = {
            "color": self._color(name, look.get("color")),
            "dash": _DASHES[look.get("dash", "solid")],
            "width": look.get("width", 1.5),
            "shape": "hv" if look.get("steps") else "linear",
            "simplify": False,  # plotly's own thinning tilts level stretches
        }
        x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        self.curves.append(Curve(name, x, y, str(line["color"]), look.get("dash", "solid") != "solid"))
        if self.layout["yaxis"].get("type") == "log":
            self._space_log_ticks()
        return self._add("scatter", name, x=numbers(x), y=numbers(y), mode="lines", line=line)

    def _space_log_ticks(self) -> None:
        """Plotly labels each decade if it is asked for under 1.4 ticks to one, and 1, 2 and 5 if for under 3.3."""
        y = np.concatenate([curve.y for curve in self.curves])
        if len(y := y[np.isfinite(y) & (y > 0)]) and (decades := np.ptp(np.log10(y))) > _LINEAR_DECADES:
            wanted = decades * (1.4 if decades > _SPARSE_DECADES else 3)
            self.layout["yaxis"]["nticks"] = int(min(wanted, self.layout["height"] / _TICK_PIXELS))

    def fit_after(self, start: float) -> Self:
        """Fits the y axis to the lines after `start`, if a spike before it would flatten them.

        Lines that only die away after the spike have nothing more to show, and are left as they are.
        """
        if not self.curves or self.layout["yaxis"].get("type") == "log" or "range" in self.layout["yaxis"]:
            return self
        x, y = (np.concatenate(values) for values in zip(*((each.x, each.y) for each in self.curves), strict=True))
        known = np.isfinite(y)
        whole, rest, late = y[known], y[known & (x >= start)], y[known & (x >= (start + x.max(initial=0)) / 2)]
        if not (len(late) and len(rest) and _ROUNDING * np.ptp(whole) < np.ptp(rest) < _FLATTENED * np.ptp(whole)):
            return self
        if np.ptp(late) > _LIVELY * np.ptp(rest) or np.ptp(rest) > _LIVELY * np.ptp(whole):
            room = _HEADROOM * np.ptp(rest)
            self.layout["yaxis"]["range"] = [float(rest.min() - room), float(rest.max() + room)]
            furthest = np.where(known, np.abs(y - rest.mean()), 0).argmax()
            name = np.repeat([each.name for each in self.curves], [len(each.y) for each in self.curves])[furthest]
            size = float(f"{abs(y[furthest]) if name.startswith('±') else y[furthest]:.3g}")
            self.remark(f"off the scale at the start: {name} reaches {size:,g}")
        return self

    def points(
        self,
        name: str,
        x: ArrayLike,
        y: ArrayLike,
        *,
        color: Color | None = None,
        size: float = 6,
        labels: Sequence[str] = (),
    ) -> Self:
        marker = {"color": self._color(name, color), "size": size, "opacity": 0.75}
        hover = [text(label) for label in labels]
        return self._add("scatter", name, x=numbers(x), y=numbers(y), mode="markers", marker=marker, hovertext=hover)

    def bars(
        self, name: str, labels: Sequence[str], values: ArrayLike, *, color: Color | None = None, across: bool = False
    ) -> Self:
        """Upright bars with the labels along x, or with `across` level ones with the labels down y."""
        along, up = "yx" if across else "xy"
        self.layout[f"{along}axis"] |= {"type": "category", "automargin": True, "showgrid": False}
        if across:
            self.layout["yaxis"]["autorange"] = "reversed"
        fields = {along: [text(label) for label in labels], up: numbers(values), "orientation": "h" if across else "v"}
        return self._add("bar", name, marker={"color": self._color(name, color)}, **fields)

    def histogram(
        self, name: str, values: ArrayLike, *, bins: int | ArrayLike = 40, color: Color | None = None
    ) -> Self:
        """Of the finite values. `bins` is their number or their edges."""
        values = np.asarray(values, dtype=float)
        counts, edges = np.histogram(values[np.isfinite(values)], bins)
        return self.counts(name, edges, counts, color=color)

    def counts(self, name: str, edges: ArrayLike, counts: ArrayLike, *, color: Color | None = None) -> Self:
        """A histogram that has been counted already. It suits logarithmic axes too."""
        floor = 0.1 if self.layout["yaxis"].get("type") == "log" else 0
        if floor:  # empty bins lie below the axis
            self.layout["yaxis"]["autorangeoptions"] = {"minallowed": math.log10(0.6)}
        heights = np.maximum(np.concatenate([[0], np.repeat(np.asarray(counts), 2), [0]]), floor)
        line = {"color": self._color(name, color), "width": 1}
        x = numbers(np.repeat(np.asarray(edges), 2))
        return self._add("scatter", name, x=x, y=numbers(heights), mode="lines", fill="tozeroy", line=line)

    def heat_map(self, title: str, x: ArrayLike, y: ArrayLike, z: ArrayLike, *, log: bool = False) -> Self:
        """`z[row, column]` lies at `y[row]`, `x[column]`. `title` names it, with its unit."""
        z = np.asarray(z, dtype=float)
        bar: Spec = {"title": {"text": text(title), "side": "right"}, "thickness": 14, "outlinewidth": 0}
        shown = np.log10(np.where(z > 0, z, np.nan)) if log else z
        if log and np.isfinite(shown).any():
            low, high = np.min(shown[np.isfinite(shown)]), np.max(shown[np.isfinite(shown)])
            decades = np.arange(math.ceil(low), high, max(1, (high - low) // 6))
            ticks = decades if len(decades) > 1 else np.linspace(low, high, 4)
            bar |= {"tickvals": ticks.tolist(), "ticktext": [f"{10**tick:.3g}" for tick in ticks]}
        hover = [[f"{value:.4g}" for value in row] for row in z]
        fields = {"x": numbers(x), "y": numbers(y), "z": numbers(shown), "text": hover, "hoverinfo": "x+y+text"}
        return self._add("heatmap", "", colorscale="Viridis", colorbar=bar, **fields)

    def limit(self, y: float, label: str = "", *, color: Color = ALARM) -> Self:
        """A level line."""
        line = {"color": color_of(color), "width": 1, "dash": _DASHES["dash"]}
        self.layout["shapes"].append(
            {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": y, "y1": y, "line": line}
        )
        return self._label(label, color, xref="paper", x=1, y=self._place("y", y), xanchor="right", yanchor="bottom")

    def mark(self, x: float, label: str = "", *, color: Color = MUTED, row: int = 0, leftward: bool = False) -> Self:
        """An upright line. `row` lowers its label, to clear a neighbour's."""
        line = {"color": color_of(color), "width": 1, "dash": _DASHES["dot"]}
        self.layout["shapes"].append(
            {"type": "line", "yref": "paper", "x0": x, "x1": x, "y0": 0, "y1": 1, "line": line}
        )
        place = {"x": self._place("x", x), "y": 1, "yshift": -14 * row, "name": "mark"}
        return self._label(label, color, yref="paper", xanchor="right" if leftward else "left", yanchor="top", **place)

    def shade(self, start: float, end: float, label: str = "", *, color: Color = MUTED) -> Self:
        """An upright band."""
        look = {"fillcolor": color_of(color), "opacity": 0.09, "line": {"width": 0}, "layer": "below"}
        self.layout["shapes"].append({"type": "rect", "yref": "paper", "x0": start, "x1": end, "y0": 0, "y1": 1} | look)
        return self._label(label, color, yref="paper", x=self._place("x", start), y=0, xanchor="left", yanchor="bottom")

    def remark(self, label: str, *, color: Color = MUTED) -> Self:
        """Above the top right corner, after any that is there."""
        self.remarks = "; ".join(filter(None, (self.remarks, label)))
        if self._remark is not None:
            self._remark["text"] = text(self.remarks)
            return self
        self._label(
            label, color, name="remark", xref="paper", yref="paper", x=1, y=1, xanchor="right", yanchor="bottom"
        )
        self._remark = self.layout["annotations"][-1] if label else None
        return self

    def name_point(self, x: float, y: float, label: str, *, color: Color = MUTED) -> Self:
        return self._label(label, color, x=self._place("x", x), y=self._place("y", y), xanchor="left", xshift=7)

    def _place(self, along: str, value: float) -> float:
        return math.log10(max(value, 1e-300)) if self.layout[f"{along}axis"].get("type") == "log" else value

    def _label(self, label: str, color: Color, **place: Any) -> Self:
        if label:
            font = {"size": 11, "color": color_of(color)}
            look = {"showarrow": False, "font": font, "bgcolor": "rgba(255,255,255,0.8)", "borderpad": 0}
            self.layout["annotations"].append({"text": text(label), **look, **place})
        return self


class Scene(Figure):
    """Three axes at one scale. Each point's x, y and z lie along an array's last axis."""

    def __init__(self, x: str, y: str, z: str, *, height: int = 620) -> None:
        scene = {"xaxis": axis(x), "yaxis": axis(y), "zaxis": axis(z), "aspectmode": "data"}
        scene["camera"] = {"center": {"z": -0.15}}  # or the titles of the lower axes are cut off
        super().__init__(layout(height, scene=scene, margin={"l": 0, "r": 0, "t": 28, "b": 0}))

    @staticmethod
    def _coordinates(points: ArrayLike) -> Spec:
        return dict(zip("xyz", map(numbers, np.moveaxis(np.asarray(points), -1, 0)), strict=True))

    def path(self, name: str, points: ArrayLike, *, color: Color | None = None, width: float = 5) -> Self:
        line = {"color": self._color(name, color), "width": width}
        return self._add("scatter3d", name, mode="lines", line=line, **self._coordinates(points))

    def cloud(
        self, name: str, points: ArrayLike, *, color: Color | None = None, size: float = 1.5, opacity: float = 0.5
    ) -> Self:
        marker = {"color": self._color(name, color), "size": size, "opacity": opacity}
        return self._add("scatter3d", name, mode="markers", marker=marker, **self._coordinates(points))

    def surface(self, name: str, grid: ArrayLike, *, color: Color | None = None, opacity: float = 0.2) -> Self:
        """Through a grid of points, rows by columns by 3."""
        scale = [[end, self._color(name, color)] for end in (0, 1)]
        look = {"colorscale": scale, "showscale": False, "opacity": opacity, "hoverinfo": "skip"}
        return self._add("surface", name, **look, **self._coordinates(grid))

    def hull(self, name: str, points: ArrayLike, *, color: Color | None = None, opacity: float = 0.15) -> Self:
        """The convex hull of the points."""
        look = {"color": self._color(name, color), "opacity": opacity, "alphahull": 0, "hoverinfo": "skip"}
        return self._add("mesh3d", name, **look, **self._coordinates(points))
