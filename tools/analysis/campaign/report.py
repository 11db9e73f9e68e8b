"""A campaign's report."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gyrostat.tools.analysis.campaign.figures import label
from gyrostat.tools.analysis.campaign.statistics import Results, wilson_interval
from gyrostat.tools.report.pages.page import Page
from gyrostat.tools.report.pages.plots import Plot
from gyrostat.tools.report.pages.style import COLORS

_BARS, _SCATTERS, _POINTS = 10, 4, 2000
_LEGEND_WIDTH = 30  # a swept value may be a whole mission


def pass_rate_text(passed: int, runs: int) -> str:
    low, high = wilson_interval(passed, runs)
    return f"{passed:,} of {runs:,} passed ({passed / runs:.1%}; 95 % confidence interval {low:.1%} to {high:.1%})"


def _distributions(page: Page, results: Results) -> None:
    limits, plots = results.limits, []
    for figure in results.judged_figures:
        values = results.columns[figure][np.isfinite(results.columns[figure])]
        if len(values):
            plots.append(Plot(label(figure), "Runs").histogram("", values, bins=min(40, 5 + len(values) // 5)))
            if figure in limits and limits[figure] < 3 * values.max():
                plots[-1].mark(limits[figure], "required")
    page.heading("Distributions")
    rows = [(label(name), *results.spread(name).values(), limits.get(name)) for name in results.judged_figures]
    page.table(("Figure", "Median", "95th percentile", "Worst", "Required"), rows)
    if plots:
        page.plot("Over all runs", *plots, columns=min(len(plots), 3))
    if results.events:
        page.table(("Event", "Runs that had it"), results.events.most_common())


def _pointing(page: Page, requirements: list[dict[str, Any]]) -> None:
    header = ("Requirement", "Limit (°)", "Median (°)", "95th percentile (°)", "Worst (°)", "Runs that meet it")
    rows = [
        (
            f"{number}. {each['requirement']}",
            *(each[key] for key in ("limit_deg", "median", "p95", "worst")),
            "{:.1%} ({:.1%} to {:.1%})".format(each["share_met"], *each["share_met_interval"]),
        )
        for number, each in enumerate(requirements, 1)
    ]
    page.heading("Pointing requirements").table(header, rows)
    page.note("The range is the share's 95 % confidence interval. A run that ended early meets none.")


def _nearest(results: Results, run: int) -> str | None:
    found = results.nearest_requirement(run - 1)
    return found and f"{label(found[0]).rpartition(' (')[0]}: {100 * found[1]:,.0f} % of its limit"


def _worst_runs(page: Page, results: Results, summary: dict[str, Any]) -> None:
    figures, worst = results.judged_figures, summary["worst"]
    shown = list(summary["influences"][results.leading_figures[-1]])[:_SCATTERS]
    nearest = ["Nearest to failing"] * bool(results.required_figures)
    rows = [
        (
            *(run["run"], run["status"], *(_nearest(results, run["run"]) for _ in nearest)),
            *(*(run[name] for name in figures), *map(run["inputs"].get, shown), run["message"]),
        )
        for run in worst
    ]
    page.heading("The worst runs").table(("Run", "Status", *nearest, *map(label, figures), *shown, "Why"), rows)
    order = "the requirement that is nearest to failing" if results.required_figures else label(figures[0])
    page.note(
        f"They are sorted by status, and then by {order}. Each command below has all the inputs of one run, and "
        "repeats it exactly, with its log and report."
    )
    for run in worst:
        page.code(run["command"], folded=f"Run {run['run']}")


def _listed_values(page: Page, results: Results) -> None:
    figures = results.leading_figures
    for name in results.design.listed_columns:
        rows = []
        for place, value in enumerate(results.labels[name]):
            among = results.columns[name] == place
            passed, runs = int(np.sum(results.columns["status"][among] == 0)), int(among.sum())
            verdict = f"{passed:,} of {runs:,}", "{:.1%} to {:.1%}".format(*wilson_interval(passed, runs))
            spreads = [results.spread(figure, among) for figure in figures]
            rows.append((value, *verdict, *(spread[level] for spread in spreads for level in ("median", "worst"))))
        headers = [f"{label(figure)}, {level}" for figure in figures for level in ("median", "worst")]
        page.heading(f"By {name}").table((name, "Passed", "Pass rate, with 95% confidence", *headers), rows)


def _colour_groups(results: Results, key: str | None) -> dict[str, NDArray[np.bool_]]:
    """The runs of each colour, by its name. Where there are more values than colours, neighbours share one."""
    if key is None:
        return {"": np.ones(results.runs, dtype=bool)}
    labels = results.labels[key]
    groups = {}
    for places in np.array_split(np.arange(len(labels)), min(len(labels), len(COLORS))):
        first, last = (labels[place][:_LEGEND_WIDTH] for place in places[[0, -1]])
        name = first if len(places) == 1 else f"{first} … {last}"
        groups[f"{name} ({places[0] + 1})" if name in groups else name] = np.isin(results.columns[key], places)
    return groups


def _scatter(results: Results, name: str, figure: str, key: str | None) -> Plot:
    # Of very many runs, an even sample by rank: it has the best and the worst.
    ranked = np.argsort(np.nan_to_num(results.columns[figure], nan=-1.0))
    sample = ranked[np.unique(np.linspace(0, results.runs - 1, _POINTS).astype(int))]
    plot = Plot(name, label(figure))
    for value, among in _colour_groups(results, key).items():
        shown = sample[among[sample]]
        runs = [f"run {index + 1}" for index in shown]
        plot.points(value, results.columns[name][shown], results.columns[figure][shown], labels=runs)
    return plot


def _influences(page: Page, results: Results, influences: dict[str, dict[str, float]]) -> None:
    page.heading("Which inputs matter")
    page.note(
        "Each bar is the share of the figure's spread, by rank, that one input explains by itself, less what chance "
        f"would give. With this many runs, a share under {min(1.0, 8 / results.runs):.0%} may still be chance."
    )
    for figure in results.leading_figures:
        if not np.isfinite(results.columns[figure]).any():
            continue
        names = list(influences[figure])[:_BARS]
        bars = Plot("Share explained (%)", "", height=90 + 24 * len(names))
        bars.bars("", names, [100 * influences[figure][name] for name in names], across=True)
        page.plot(f"{label(figure)}: the inputs behind it", bars)
        # The listed key that explains the most gives the colours.
        key = next((name for name in influences[figure] if name in results.labels), None)
        numeric = [name for name in names if name not in results.labels][:_SCATTERS]
        if scatters := [_scatter(results, name, figure, key) for name in numeric]:
            note = f"Coloured by {key}." if key else ""
            page.plot(f"{label(figure)} against the leading inputs", *scatters, columns=2, note=note)


def _subtitle(results: Results) -> str:
    return f"A campaign of {results.runs:,} runs from seed {results.design.scenario.seed}"


def existing_report(results: Results) -> Path | None:
    """One that covers every run. The folder may also hold those of fewer runs."""
    pages = sorted(path for path in results.folder.glob("report*.html") if path.is_file())
    return next((path for path in pages if f">{_subtitle(results)}<".encode() in path.read_bytes()), None)


def write_report(results: Results, summary: dict[str, Any], path: Path) -> None:
    page = Page(summary["name"], _subtitle(results))
    page.verdict(summary["status"], pass_rate_text(summary["counts"]["pass"], results.runs) + ".", summary["warnings"])
    page.tiles({status.capitalize(): f"{count:,}" for status, count in summary["counts"].items()})
    if "pointing" in summary:
        _pointing(page, summary["pointing"])
    _distributions(page, results)
    _listed_values(page, results)
    if results.inputs:
        _influences(page, results, summary["influences"])
    _worst_runs(page, results, summary)
    page.write(path)
