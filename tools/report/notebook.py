"""A run's verdict and main plots, for a notebook. They are plain pictures, which need no script."""

import base64
from collections.abc import Iterator

from gyrostat.tools.logs.reader import Log
from gyrostat.tools.report.attitude import attitude_plots, rate_plot, total_error_plot
from gyrostat.tools.report.digest import Digest
from gyrostat.tools.report.incidents import incidents
from gyrostat.tools.report.overview import describe, headlines, reason, score, warnings
from gyrostat.tools.report.pages.page import Page, escape, format_cell
from gyrostat.tools.report.pages.plots import Plot
from gyrostat.tools.report.pages.style import ALARM, GOOD, MUTED
from gyrostat.tools.report.pages.svg import WIDTH, svg
from gyrostat.tools.report.sheet import Sheet

_TONES = {"pass": GOOD, "fail": ALARM, "fault": ALARM}
_UNIT_PLOTS = {"gimbal": ("Gimbal angles", "Angle (°)"), "wheel": ("Wheel speeds", "Speed (rpm)")}


def _main_plots(sheet: Sheet) -> Iterator[tuple[str, Plot]]:
    if "quaternion" in sheet.run:
        yield "Attitude", attitude_plots(sheet)[0]
        yield "Body rates", rate_plot(sheet)
    if "error" in sheet.run:
        yield "Pointing error", total_error_plot(sheet)
    for name, (title, axis) in _UNIT_PLOTS.items():
        if name in sheet.run:
            yield title, sheet.lines(sheet.plot(axis), name, sheet.unit_names)


def _picture(title: str, plot: Plot) -> str:
    """An image, since notebooks strip inline SVG from output that they do not trust."""
    data = base64.b64encode(svg(title, plot).encode()).decode()
    return f'<img alt="{escape(title)}" width="{WIDTH}" style="margin:2px" src="data:image/svg+xml;base64,{data}">'


def notebook_html(log: Log) -> str:
    run = Digest(log)
    sheet, status = Sheet(Page(""), run), score(run)["status"]
    badge = f"background-color:{_TONES.get(status, MUTED)};color:#fff;padding:2px 8px;border-radius:4px"
    figures = " · ".join(
        f'<span style="white-space:nowrap">{escape(name)} <b>{escape(format_cell(value))}</b></span>'
        for name, value in headlines(run).items()
    )
    flaws = "".join(f"<p>Warning: {escape(flaw)}.</p>" for flaw in [*warnings(log), *log.flaws])
    account = " ".join([reason(run), *incidents(run)])
    pictures = (_picture(title, plot.fit_after(sheet.start_up_s)) for title, plot in _main_plots(sheet))
    # The classes keep MathJax from reading a user's dollar signs as formulas.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f'<p><b style="{badge}">{escape(status.upper())}</b> <b>{escape(log.scenario.name)}</b>: '
        f'{escape(account)}</p>{flaws}<p>{figures}</p><div style="display:flex;flex-wrap:wrap">'
        f"{''.join(pictures)}</div><p><small>{escape(describe(log))}</small></p></div>"
    )
