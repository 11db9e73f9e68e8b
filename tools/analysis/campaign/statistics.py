"""What a campaign's rows say: the pass rate, the spread of its figures, and the inputs that matter."""

import math
from array import array
from collections import Counter
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from gyrostat.native import Array
from gyrostat.tools.analysis.campaign.draws import Design
from gyrostat.tools.analysis.campaign.figures import limits, pointing_columns
from gyrostat.tools.analysis.campaign.ledger import SCENARIO_NAME, STATUSES, figure_columns, read_rows
from gyrostat.tools.config.scenario.overrides import toml_value
from gyrostat.tools.config.terminal import quoted

_WORST_RUNS = 10


def wilson_interval(passed: int, runs: int) -> tuple[float, float]:
    """The 95 % interval of a pass rate. Unlike the normal one, it holds when every run passes."""
    from scipy.stats import binomtest  # slow to import, so the runs start first

    low, high = binomtest(passed, runs).proportion_ci(0.95, "wilson")
    return float(low), float(high)


def _ranks(values: Array) -> Array:
    """From 0.5, so that their mean is half their count. Ties share a rank."""
    from scipy.stats import rankdata

    ranks: Array = rankdata(values) - 0.5
    return ranks


def explained_share(inputs: Array, outputs: Array, categorical: bool) -> float:
    """How much of the variance of the outputs' ranks lies between groups of like inputs, less what chance would put
    there. Unlike a correlation, it also finds an input that hurts either way, as an error in the inertia does."""
    count = len(inputs)
    bins = inputs if categorical else np.floor(_ranks(inputs) / count * min(10, max(3, count // 10)))
    _, group, sizes = np.unique(bins, return_inverse=True, return_counts=True)
    ranks = _ranks(outputs) - count / 2
    if count <= len(sizes) or not ranks.any():
        return 0.0
    within = 1 - float(np.sum(np.bincount(group, ranks) ** 2 / sizes) / (ranks @ ranks))
    return max(0.0, 1 - within * (count - 1) / (count - len(sizes)))


class Results:
    """Each column as numbers. A column of listed values holds their places in `labels`."""

    def __init__(self, folder: Path, design: Design) -> None:
        self.folder, self.design = folder, design
        self.inputs, self.figures = design.columns[1:], figure_columns(folder, design)
        places: dict[str, dict[str, int]] = {name: {} for name in design.listed_columns}
        places["status"] = {status: place for place, status in enumerate(STATUSES)}
        self.limits, self._margins = limits(design.scenario), pointing_columns(design.scenario)
        columns = {name: array("d") for name in ("status", *self.inputs, *self.figures, *self._margins.values())}
        self.events: Counter[str] = Counter()
        for row in read_rows(folder):
            self.events.update(row["events"].split())
            for name, column in columns.items():
                known = places.get(name)
                column.append(float(row[name] or "nan") if known is None else known.setdefault(row[name], len(known)))
        self.labels = {name: list(known) for name, known in places.items()}
        self.columns = {name: np.frombuffer(column) for name, column in columns.items()}
        self.runs = len(self.columns["status"])

    @property
    def judged_figures(self) -> list[str]:
        return self.figures[3:] if self.design.scenario.guidance.rate_only else self.figures

    @property
    def leading_figures(self) -> list[str]:
        """The two whose causes are shown: the first, and then one that is required, a hold before all."""
        first, *others = self.judged_figures
        required = [figure for figure in others[::-1] if figure in self.limits]
        measured = (figure for figure in (*required, *others) if np.isfinite(self.columns[figure]).any())
        return [first, *islice(measured, 1)]

    def influences(self, figure: str) -> dict[str, float]:
        """Each input's share of a figure's spread, largest first."""
        measured = np.isfinite(self.columns[figure])
        outputs = self.columns[figure][measured]
        shares = {
            name: explained_share(self.columns[name][measured], outputs, name in self.labels) for name in self.inputs
        }
        return dict(sorted(shares.items(), key=lambda item: -item[1]))

    def command(self, index: int) -> str:
        """Repeats one run, with its log and report."""
        settings = (f"{key}={toml_value(value)}" for key, value in self.design.draw(index).overrides.items())
        words = (word for setting in settings for word in ("--set", setting))
        return quoted("gyrostat", "run", (self.folder / SCENARIO_NAME).absolute(), *words)

    @property
    def required_figures(self) -> list[str]:
        return [figure for figure in self.judged_figures if figure in self.limits]

    def _share_of_limit(self, figure: str) -> Array:
        values = self.columns[figure]
        limit = values + self.columns[self._margins[figure]] if figure in self._margins else self.limits.get(figure, 1)
        return values / limit

    def nearest_requirement(self, index: int) -> tuple[str, float] | None:
        """The required figure of that run which is the largest share of its limit, and that share."""
        shares = {figure: float(self._share_of_limit(figure)[index]) for figure in self.required_figures}
        return max((each for each in shares.items() if math.isfinite(each[1])), key=lambda each: each[1], default=None)

    def worst(self) -> list[dict[str, Any]]:
        """By status, and then by the requirement that is nearest to its limit, or else by the first figure."""
        shares = [self._share_of_limit(figure) for figure in self.required_figures or self.judged_figures[:1]]
        figure = np.nan_to_num(np.fmax.reduce(shares), nan=np.inf)
        chosen = np.lexsort((-figure, -self.columns["status"]))[:_WORST_RUNS].tolist()
        rows = {index: row for index, row in enumerate(read_rows(self.folder)) if index in chosen}
        return [
            {"run": index + 1, "status": rows[index]["status"], "message": rows[index]["message"]}
            | {name: float(self.columns[name][index]) for name in self.figures}
            | {"inputs": self._inputs_of(index), "command": self.command(index)}
            for index in chosen
        ]

    def _inputs_of(self, index: int) -> dict[str, Any]:
        values = {name: float(self.columns[name][index]) for name in self.inputs}
        return {name: self.labels[name][int(value)] if name in self.labels else value for name, value in values.items()}

    def pointing(self) -> list[dict[str, Any]]:
        """Each `[[require.pointing]]`, with the share of all the runs that met it."""
        rows = []
        required = self.design.scenario.require.pointing or ()
        for (value, margin), each in zip(self._margins.items(), required, strict=True):
            met = int(np.sum(self.columns[margin] >= 0))
            head = {"requirement": each.description, "index": each.index, "limit_deg": each.limit_deg}
            shares = {"share_met": met / self.runs, "share_met_interval": wilson_interval(met, self.runs)}
            rows.append(head | self.spread(value) | shares)
        return rows

    def spread(self, figure: str, among: Any = slice(None)) -> dict[str, float]:
        values = self.columns[figure][among]
        values = values[np.isfinite(values)]
        levels = np.percentile(values, [50, 95, 100]).tolist() if len(values) else [math.nan] * 3
        return dict(zip(("median", "p95", "worst"), levels, strict=True))

    def summary(self) -> dict[str, Any]:
        counts = {status: int(np.sum(self.columns["status"] == place)) for place, status in enumerate(STATUSES)}
        return {
            "name": self.design.scenario.name,
            "status": "pass" if counts["pass"] == self.runs else "fail",
            "warnings": self.design.warnings,
            "runs": self.runs,
            "counts": counts,
            "pass_rate": counts["pass"] / self.runs,
            "pass_rate_interval": wilson_interval(counts["pass"], self.runs),
            "figures": {figure: self.spread(figure) for figure in self.judged_figures},
            "influences": {figure: self.influences(figure) for figure in self.judged_figures},
            "worst": self.worst(),
        } | ({"pointing": self.pointing()} if self._margins else {})
