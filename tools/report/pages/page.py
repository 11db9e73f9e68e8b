"""A page of headings, tables and plots, written as one HTML file."""

import html
import numbers
from collections.abc import Iterable, Mapping, Sequence
from importlib import resources
from importlib.metadata import version
from pathlib import Path
from typing import Self

from gyrostat.tools.config.files.output import new_file
from gyrostat.tools.config.terminal import plain, to_json
from gyrostat.tools.report.pages.plots import Figure

# The page may run what it holds, and may fetch nothing.
_POLICY = "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; img-src data: blob:"
_STATUSES = ("pass", "fail", "fault")
_ONE_LINE = 24  # characters: a longer cell may wrap


def escape(value: object) -> str:
    return html.escape(plain(value))


def format_cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, numbers.Integral):
        return f"{int(value):,}"
    if isinstance(value, numbers.Real) and value == value:
        return f"{float(value):,.0f}" if 1e4 <= abs(float(value)) < 1e9 else f"{float(value) + 0.0:.4g}"
    return "–" if value is None or value != value else str(value)


def _cell(value: object, numeric: bool, tag: str = "td") -> str:
    content = escape(format_cell(value))
    if isinstance(value, str) and value in _STATUSES and tag == "td":
        content = f'<span class="status {value}">{value}</span>'
    kind = "number" if numeric else "prose" if len(format_cell(value)) > _ONE_LINE else ""
    return f'<{tag} class="{kind}">{content}</{tag}>' if kind else f"<{tag}>{content}</{tag}>"


def _asset(package: str, name: str) -> str:
    return resources.files(package).joinpath(name).read_text(encoding="utf-8")


def _data_script(name: str, data: object) -> str:
    content = to_json(data).replace("<", "\\u003c")
    return f'<script id="{name}" type="application/json">{content}</script>'


class Page:
    """Each method adds to the foot of the page."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self._title, self._subtitle = title, subtitle
        self._body: list[str] = []
        self._headings: list[str] = []
        self._figures: list[Figure] = []
        self._widget_code: list[str] = []

    def _add(self, markup: str) -> Self:
        self._body.append(markup)
        return self

    def verdict(self, status: str, sentence: str, warnings: Sequence[str] = (), details: Sequence[str] = ()) -> Self:
        """A banner: green for "pass", red for "fail" and "fault", and grey for any other word."""
        kind = status if status in _STATUSES else "other"
        said = escape(sentence) + "".join(f"<small> {escape(line)}</small>" for line in details)
        said += "".join(f"<em>Warning: {escape(warning)}.</em>" for warning in warnings)
        return self._add(f'<p class="verdict {kind}"><strong>{escape(status)}</strong> <span>{said}</span></p>')

    def tiles(self, figures: Mapping[str, object]) -> Self:
        """A row of headline figures, by label."""
        tiles = (
            f"<div><dt>{escape(label)}</dt><dd>{escape(format_cell(value))}</dd></div>"
            for label, value in figures.items()
        )
        return self._add(f'<dl class="tiles">{"".join(tiles)}</dl>')

    def heading(self, title: str) -> Self:
        self._headings.append(title)
        return self._add(f'<h2 id="part-{len(self._headings)}">{escape(title)}</h2>')

    def note(self, sentence: str, *, warning: bool = False) -> Self:
        return self._add(f'<p class="{"warning" if warning else "note"}">{escape(sentence)}</p>')

    def code(self, listing: str, *, folded: str = "") -> Self:
        """Text to copy. With `folded` it is hidden behind that title."""
        markup = "<pre>" + "\n".join(map(escape, listing.splitlines())) + "</pre>"
        return self._add(f"<details><summary>{escape(folded)}</summary>{markup}</details>" if folded else markup)

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> Self:
        """Numbers show to four figures, and None as a dash."""
        rows = list(rows)
        numeric = [any(isinstance(row[at], numbers.Real) for row in rows) for at in range(len(header))]
        head = "".join(_cell(name, right, "th") for name, right in zip(header, numeric, strict=True))
        body = "".join(f"<tr>{''.join(map(_cell, row, numeric))}</tr>" for row in rows)
        return self._add(f'<div class="table"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>')

    def plot(self, title: str, *figures: Figure, note: str = "", columns: int = 1) -> Self:
        """One card. Linked plots that are stacked in it share the last one's x axis."""
        places = ""
        for figure in figures:
            if figure.link and columns == 1 and figure is not figures[-1] and figure.link == figures[-1].link:
                figure.layout["xaxis"] |= {"title": {"text": ""}, "showticklabels": False}
                figure.layout["margin"]["b"] -= 36
                figure.layout["height"] -= 36
            places += f'<div class="plot" style="height:{int(figure.layout["height"])}px"></div>'
            self._figures.append(figure)
        caption = f"<figcaption><h3>{escape(title)}</h3><p>{escape(note)}</p></figcaption>"
        return self._add(
            f'<figure>{caption}<div class="plots" style="--columns:{int(columns)}">{places}</div></figure>'
        )

    def widget(self, name: str, data: object, package: str, files: Sequence[str]) -> Self:
        """A package's own HTML, CSS and scripts. The scripts share one scope, and find `data` in the element `name`."""
        markup, style, script = (
            "\n".join(_asset(package, file) for file in files if file.endswith(kind))
            for kind in (".html", ".css", ".js")
        )
        self._widget_code += [_data_script(name, data), f'<script>"use strict"; {{\n{script}}}</script>']
        return self._add(f"<style>{style}</style>{markup}")

    def html(self) -> str:
        figures = [
            {"data": each.data, "layout": each.layout, "link": each.link, "track": each.track} for each in self._figures
        ]
        links = "".join(f'<a href="#part-{at}">{escape(title)}</a>' for at, title in enumerate(self._headings, 1))
        body = "\n".join(self._body)
        return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{escape(self._title)} · Gyrostat</title>
<style>{_asset(__package__, "page.css")}</style>
</head>
<body>
<nav><div><b>Gyrostat</b>{links}</div></nav>
<main>
<header><h1>{escape(self._title)}</h1><p>{escape(self._subtitle)}</p></header>
{body}
<footer>Made by Gyrostat {escape(version("gyrostat"))}.
Drag in a plot to zoom, double-click to zoom out, and click a name to hide its line.
On a plot's buttons, the arrow keys go from one to the next.</footer>
</main>
{_data_script("figures", figures)}
<script>{_asset("plotly", "package_data/plotly.min.js") if figures else ""}</script>
<script>"use strict"; {{
{_asset(__package__, "card.js")}{_asset(__package__, "page.js")}}}</script>
{"".join(self._widget_code)}
</body>
</html>
"""

    def write(self, path: Path) -> None:
        """Never over an existing file, and never half a page."""
        with new_file(path) as partial:
            partial.write_text(self.html(), encoding="utf-8")
