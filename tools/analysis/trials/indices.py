"""The singularity indices side by side, along a gimbal path that never repeats."""

from collections.abc import Sequence

import numpy as np

from gyrostat.flight.steering.indices import INDICES, index_values
from gyrostat.native import Array
from gyrostat.tools.analysis.timing.core import Workload, mean_times
from gyrostat.tools.analysis.trials.pictures import momentum_space
from gyrostat.tools.analysis.trials.trial import Outcome, Setup
from gyrostat.tools.report.pages.page import Page
from gyrostat.tools.report.pages.plots import Plot

TIMES = np.arange(10_001) / 1000
SQUARED_RATES = (1, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53, 59)

COLUMNS = {
    "index": "Index",
    "least": "Least",
    "greatest": "Greatest",
    "rank_correlation": "Rank correlation with condition",
    "cost_ns": "Cost with derivatives (ns)",
}


def rank_correlation(first: Array, second: Array) -> float | None:
    """Spearman's, with ties sharing a rank. None if either is constant."""
    from scipy.stats import spearmanr  # slow to import, and the other trials do without

    if any((values == values[0]).all() for values in (first, second)):
        return None
    return float(spearmanr(first, second).statistic)


def run(setup: Setup, names: Sequence[str]) -> Outcome:
    cluster, names = setup.cluster, names or INDICES
    squares = SQUARED_RATES[: cluster.units]
    angles = np.outer(TIMES, np.sqrt(squares))
    condition = index_values(cluster, angles, "condition")
    values = {name: index_values(cluster, angles, name) for name in names}
    workload = Workload(cluster, angles, np.zeros((len(angles), 3)))
    costs = mean_times({name: workload.index(name) for name in names}, passes=3)
    rows = [
        {
            "index": name,
            "least": float(series.min()),
            "greatest": float(series.max()),
            "rank_correlation": rank_correlation(series, condition),
            "cost_ns": round(costs[name]),
        }
        for name, series in values.items()
    ]

    def draw(page: Page) -> None:
        plots = [
            Plot("Time (s)", name, link="t", log_y=name == "condition", height=190).line(
                "", TIMES, series, color=number
            )
            for number, (name, series) in enumerate(values.items())
        ]
        page.plot("Along the path", *plots, note="The indices have no unit. Lower is further from singular.")
        momentum_space(page, cluster, {"Path": cluster.momentum(angles)})

    rates = ", ".join(f"√{square}" for square in squares[1:])
    return Outcome(f"Each index along δ = (1, {rates}) t rad for 10 s.", COLUMNS, rows, draw)
