"""What a campaign calls each figure of a run, and the limits on them."""

from typing import Any

from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.report.verdict import FIGURES


def pointing_columns(scenario: Scenario) -> dict[str, str]:
    """The column of each `[[require.pointing]]`'s value, and that of its margin, which holds a varied limit too."""
    numbers = range(1, len(scenario.require.pointing or ()) + 1)
    return {f"pointing{number}_deg": f"pointing{number}_margin_deg" for number in numbers}


def pointing_cells(summary: dict[str, Any]) -> dict[str, float | None]:
    """A run that ended early has no margin, since a part of what was to be judged is missing."""
    cells = {}
    for number, each in enumerate(summary.get("pointing", ()), 1):
        cells[f"pointing{number}_deg"] = each["value_deg"]
        cells[f"pointing{number}_margin_deg"] = each["margin_deg"] if summary["completed"] else None
    return cells


def limits(scenario: Scenario) -> dict[str, float]:
    pointing = zip(pointing_columns(scenario), scenario.require.pointing or (), strict=True)
    return scenario.require.limits | {column: each.limit_deg for column, each in pointing}


def label(column: str) -> str:
    if column.startswith("pointing"):
        return f"Pointing {column.removeprefix('pointing').removesuffix('_deg')} (°)"
    return "{} ({})".format(*(FIGURES | {"impulse_n_s": ("Impulse", "N s")})[column])
