"""Several runs side by side, each named by what sets it apart."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gyrostat.tools.config.files.schema import to_table
from gyrostat.tools.logs.reader import Log
from gyrostat.tools.report.actuators import LEAST_SHORTFALL
from gyrostat.tools.report.attitude import angle_form
from gyrostat.tools.report.digest import POINTS, Digest
from gyrostat.tools.report.incidents import timeline
from gyrostat.tools.report.overview import kind_of
from gyrostat.tools.report.pages.page import Page, format_cell
from gyrostat.tools.report.pages.plots import Dash
from gyrostat.tools.report.pages.style import COLORS, MUTED
from gyrostat.tools.report.ranking import add_best, add_ratios, figure_keys
from gyrostat.tools.report.sheet import ANGLES, AXES, MAX_ROWS, QUATERNION, floored, start_up_s, time_plot
from gyrostat.tools.report.verdict import FIGURES

MAX_LOGS = 20
_MAX_NAME, _MAX_SETTINGS, _POINTS_IN_ALL = 48, 60, 400_000

# Heading, card, quantity, axis title, and whether the axis is logarithmic. {} stands for a component's name.
_OVERLAYS = (
    ("Vibration", "Tip deflection", "tip", "Deflection (mm)", False),
    ("Vibration", "Vibration energy", "vibration", "Energy (J)", True),
    ("Vibration", "Piezo voltage", "piezo", "Piezo {} (V)", False),
    ("Attitude", "Pointing error", "error", "Error (°)", True),
    ("Attitude", "Rate error", "rate_error", "Error (°/s)", True),
    ("Attitude", "Attitude", "attitude", "{} (°)", False),
    ("Attitude", "Angle about the axis", "turn", "Angle (°)", False),
    ("Attitude", "Body rates", "rate", "About {} (°/s)", False),
    ("Attitude", "Tilt", "tilt", "Tilt (°)", False),
    ("Attitude", "Estimation error", "estimation", "Error (°)", True),
    ("Actuators", "Least singular value", "sigma3", "σ₃ (no unit)", False),
    ("Actuators", "Condition number", "condition", "σ₁/σ₃ (no unit)", True),
    ("Actuators", "Gimbal angles", "gimbal", "CMG {} (°)", False),
    ("Actuators", "Commanded gimbal rates", "gimbal_rate_cmd", "CMG {} (rad/s)", False),
    ("Actuators", "Wheel speeds", "wheel", "Wheel {} (rpm)", False),
    ("Actuators", "Commanded wheel torques", "wheel_torque_cmd", "Wheel {} (N m)", False),
    ("Actuators", "Commanded wheel speeds", "wheel_cmd", "Wheel {} (rpm)", False),
    ("Actuators", "Torque not delivered", "shortfall", "Torque (N m)", False),
    ("Actuators", "Momentum against the envelope", "share", "Share of the envelope (%)", False),
    ("Timing", "Lateness of each tick", "lateness", "Lateness (µs)", True),
)
# A replay cannot change the motion, so it is compared on what it can.
_REPLAY_OVERLAYS = (
    *(("Commands", *overlay[1:]) for overlay in _OVERLAYS if overlay[2].endswith("_cmd") or overlay[2] == "piezo"),
    ("Commands", "Demanded torque", "demanded", "About {} (N m)", False),
    ("Estimates", "Estimation error", "estimation", "Error (°)", True),
    ("Estimates", "Estimated gyro bias", "bias_est", "About {} (°/s)", False),
    ("Estimates", "Attitude: the truth in simulation, the estimate on a bed", "attitude", "{} (°)", False),
)
_LABELS = {"attitude": ANGLES, "quaternion": QUATERNION, "rate": AXES, "demanded": AXES, "bias_est": AXES}


def _flatten(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _flatten(item, f"{key}.{name}" if key else name)
    elif isinstance(value, list) and all(isinstance(item, dict) for item in value):
        for number, item in enumerate(value, 1):
            yield from _flatten(item, f"{key}[{number}]")
    else:
        yield (
            key,
            value if isinstance(value, str) else f"{value:.12g}" if isinstance(value, float) else json.dumps(value),
        )


def differences(logs: Sequence[Log]) -> dict[str, list[str | None]]:
    """Each scenario key that is not the same in all the logs, with its value in each."""
    settings = [dict(_flatten(to_table(log.scenario))) for log in logs]
    values = {key: [each.get(key) for each in settings] for setting in settings for key in setting}
    return {key: each for key, each in values.items() if len(set(each)) > 1}


def _label(key: str, value: str | None) -> str:
    """A word such as `gsr` speaks for itself; a number or a switch needs its key."""
    if value and (key == "name" or (value[0].isalpha() and value not in ("true", "false", "off"))):
        return value
    return f"{key}={value or 'unset'}"


def name_runs(logs: Sequence[Log]) -> list[str]:
    """The shortest account that tells them all apart."""
    differing = differences(logs)
    order = sorted(
        differing, key=lambda key: (key != "name", not key.endswith((".law", ".kind")), None in differing[key])
    )
    labelled = {key: [_label(key, value) for value in differing[key]] for key in order}
    candidates = [*labelled.values(), [", ".join(each) for each in zip(*labelled.values(), strict=True)]]
    candidates.append([kind_of(log) for log in logs])
    candidates += [[str(Path(*log.path.absolute().parts[-depth:])) for log in logs] for depth in (1, 2, 3)]
    for names in candidates:
        if len(set(names)) == len(logs) and max(map(len, names)) <= _MAX_NAME:
            return names
    return [f"{number}: {log.scenario.name[:_MAX_NAME]}" for number, log in enumerate(logs, 1)]


def score_table(scores: Sequence[dict[str, Any]], formatted: bool = True) -> tuple[list[str], list[list[Any]]]:
    keys, header = figure_keys(scores), ["Run", "Status"]
    rows = [[score["name"], score["status"]] for score in scores]
    if any(score["part"] for score in scores):
        header.append("Flown")
        rows = [
            [*row, f"only {score['part']}" if score["part"] else "all"] for row, score in zip(rows, scores, strict=True)
        ]
    rows = [[*row, *(score[key] for key in keys)] for row, score in zip(rows, scores, strict=True)]
    header += ["{} ({})".format(*FIGURES[key]) for key in keys]
    return header, [list(map(format_cell, row)) if formatted else row for row in rows]


def comparison_page(runs: Sequence[Digest], scores: Sequence[dict[str, Any]]) -> Page:
    logs, names = [run.log for run in runs], [score["name"] for score in scores]
    missions = list(dict.fromkeys(log.scenario.name for log in logs))
    page = Page(missions[0] if len(missions) == 1 else "Comparison", f"{len(runs)} runs side by side")
    replayed = "replay" in map(kind_of, logs)  # a replay has no figures
    if not replayed:
        add_best(page, scores)
    page.table(*score_table(scores, formatted=False))
    if not replayed:
        add_ratios(page, scores)
    for name, log in zip(names, logs, strict=True):
        for flaw in log.flaws:
            page.note(f"{name}: {flaw}.", warning=True)
    if replayed:
        page.note("A replay's estimates and commands are its own, but its motion is that of the run it came from.")
    if any(log.site.bed for log in logs):
        page.note(
            "Each log's time counts from its own first tick, so a bed's mission starts later than a simulation's."
        )
    page.heading("What differs")
    settings = [[key, *values] for key, values in differences(logs).items()]
    page.table(["Key", *names], [*settings[:_MAX_SETTINGS], ["log", *(str(log.path) for log in logs)]])
    if len(settings) > _MAX_SETTINGS:
        page.note(f"{len(settings) - _MAX_SETTINGS:,} more keys differ.")
    events = [
        [name, event.t, event.kind, event.message]
        for name, run in zip(names, runs, strict=True)
        for event in timeline(run)[: MAX_ROWS // len(logs)]
        if event.kind != "armed"
    ]
    if events:
        page.heading("Events").table(["Run", "Time (s)", "Kind", "Message"], events)
    _add_overlays(page, runs, names)
    return page


def _add_overlays(page: Page, runs: Sequence[Digest], names: Sequence[str]) -> None:
    end_s, last_heading = max(run.end_s for run in runs), ""
    overlays = _REPLAY_OVERLAYS if any(kind_of(run.log) == "replay" for run in runs) else _OVERLAYS
    start_up = min(map(start_up_s, runs))
    lines = sum(run[overlay[2]].width for run in runs for overlay in overlays if overlay[2] in run)
    points = min(POINTS, _POINTS_IN_ALL // max(lines, 1))
    # Each line is thinner than the one below it, so that runs which agree still show through each other.
    widths = np.linspace(2.8, 1.1, len(runs)).tolist()
    for heading, title, quantity, axis, log in overlays:
        if quantity == "attitude" and (angle_form(*runs) or ("",))[0] not in ("attitude", "turn"):
            quantity, axis = "quaternion", "{} (no unit)"  # roll, pitch and yaw would jump
        having = [(color, run) for color, run in enumerate(runs) if quantity in run]
        peak = max((run[quantity].peak for _, run in having), default=0)
        demand = max((run["demanded"].peak for _, run in having if "demanded" in run), default=0)
        if peak <= {"estimation": 1e-9, "shortfall": LEAST_SHORTFALL * demand}.get(quantity, 0):
            continue
        width, plots = max(run[quantity].width for _, run in having), []
        labels = ("the axis",) if width == 1 and _LABELS.get(quantity) == AXES else _LABELS.get(quantity)
        for place, label in enumerate(labels or range(1, width + 1)):
            plot = time_plot(axis.format(label), end_s, 280 if width == 1 else 190, log)
            for color, run in having:
                if place < run[quantity].width:
                    line = floored(*run[quantity].line(place)) if log else run[quantity].line(place)
                    dash: Dash = "solid" if color < len(COLORS) else "dashdot"
                    plot.line(names[color], *line, color=color, width=widths[color], points=points, dash=dash)
            if (reference := f"{quantity}_ref") in runs[0] and place < runs[0][reference].width:
                plot.line("First run's reference", *runs[0][reference].line(place), color=MUTED, dash="dash", width=1)
            plots.append(plot.fit_after(start_up))
        if heading != last_heading:
            page.heading(last_heading := heading)
        page.plot(title, *plots)
