"""The look that all plots share, and the safe forms of their text and numbers."""

import base64
import html
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from gyrostat.native import Array
from gyrostat.tools.config.terminal import plain

# Told apart with the commoner kinds of colour blindness too.
COLORS = ("#1f6fb5", "#e07b12", "#0f9b78", "#b0479b", "#54b0e0", "#8a6a2c", "#6a5acd", "#a9a912", "#e0708a", "#4d5a68")
INK, MUTED, GRID, GOOD, ALARM = "#1c2733", "#66737f", "#e8ecf0", "#17804d", "#c62f2f"
FONT = '-apple-system, "Segoe UI", "Liberation Sans", Arial, sans-serif'

_SHORT = {"0.00001": "1e-5", "0.000001": "1e-6"}  # plotly writes an exponent only below these

Spec = dict[str, Any]
Color = int | str  # a place in COLORS, or one of the colours above


def color_of(color: Color) -> str:
    return color if isinstance(color, str) else COLORS[color % len(COLORS)]


def text(value: object) -> str:
    """Plotly reads tags and entities in any label, and does not decode quotes."""
    return html.escape(plain(value), quote=False)


def numbers(values: ArrayLike) -> Spec:
    """Plotly's typed array: single precision where that is as good to look at. What is not finite is a gap."""
    array = np.asarray(values, dtype=float)
    array = np.where(np.isfinite(array), array, np.nan)
    finite = array[~np.isnan(array)]
    largest = np.abs(finite).max(initial=0)
    single = largest == 0 or (1e-20 < largest < 1e30 and np.ptp(finite) > 1e-2 * largest)
    return packed(array, "f4" if single else "f8")


def packed(array: Array, kind: Literal["f4", "f8"]) -> Spec:
    with np.errstate(over="ignore"):
        data = array.astype(f"<{kind}").tobytes()
    spec = {"dtype": kind, "bdata": base64.b64encode(data).decode()}
    return spec | {"shape": ",".join(map(str, array.shape))} if array.ndim > 1 else spec


def axis(title: str, log: bool = False, **more: Any) -> Spec:
    return {
        "title": {"text": text(title), "standoff": 8, "font": {"size": 12, "color": MUTED}},
        "gridcolor": GRID,
        "zerolinecolor": "#cfd6dd",
        "linecolor": "#cfd6dd",
        "exponentformat": "e",
        "minexponent": 5,
        "hoverformat": ".6~g",
        **({"type": "log", "minorloglabels": "complete", "tickformat": ",.5~g", "labelalias": _SHORT} if log else {}),
        **more,
    }


def layout(height: int, **more: Any) -> Spec:
    return {
        "height": height,
        "font": {"family": FONT, "size": 12, "color": INK},
        "margin": {"l": 76, "r": 20, "t": 28, "b": 44},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "bgcolor": "rgba(0,0,0,0)"},
        "hoverlabel": {"namelength": -1},
        "paper_bgcolor": "#fff",
        "plot_bgcolor": "#fff",
        **more,
    }
