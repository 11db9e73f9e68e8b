"""Which of several runs is best, and by how much. A run that flew only a part of its mission cannot be."""

from collections.abc import Sequence
from typing import Any

from gyrostat.flight.frames import Mode
from gyrostat.tools.report.digest import Digest
from gyrostat.tools.report.pages.page import Page
from gyrostat.tools.report.verdict import FIGURES, measure

Score = dict[str, Any]
_DECIDING = ("rms_error_deg", "rms_rate_error_deg_s")  # the first that all the runs have
_ALIKE = 1.01  # a smaller ratio is called a tie


def part_flown(run: Digest, runs: Sequence[Digest]) -> str | None:
    """How much of the mission its figures cover, unless that is all. A longer run of that name sets the whole."""
    scenario, summary = run.log.scenario, run.log.summary or {}
    whole_s = max(other.log.scenario.duration_s for other in runs if other.log.scenario.name == scenario.name)
    flown_s = scenario.duration_s
    if run.log.cut_short or summary.get("fault") or not summary.get("completed", True):
        flown_s = max((phase.end_s for phase in run.phases if phase.mode == Mode.POINTING), default=0.0)
    elif flown_s == whole_s:
        return None
    return f"{measure(flown_s, 's')} of {measure(whole_s, 's')}"


def figure_keys(scores: Sequence[Score]) -> list[str]:
    return [key for key in FIGURES if "settled_rate" not in key and any(score[key] is not None for score in scores)]


def _times(value: float | None, best: float) -> str | None:
    if value is None or not (best or value == 0):
        return None
    return measure(value / best if best else 1.0, "×").replace(" ", "")


def add_best(page: Page, scores: Sequence[Score]) -> None:
    """A banner. A pass beats a failure, and then the smaller error wins."""
    whole = [score for score in scores if not score["part"]]
    parts = [f"{score['name']} flew only {score['part']}, so its figures cannot be set against a whole run's."
             for score in scores if score["part"]]  # fmt: skip
    key = next((key for key in _DECIDING if all(score[key] for score in whole)), None)
    if not (whole and key):
        page.verdict("no best", "No whole runs have a figure in common.", details=parts)
        return
    best, *others = sorted(whole, key=lambda score: (score["status"] != "pass", score[key]))
    name, unit = FIGURES[key]
    figure = f"its {name} is {measure(best[key], unit)}"
    if not others:
        page.verdict("best", f"{best['name']}, the only whole run: {figure}.", details=parts)
        return
    rival = others[0]
    ratio = f"{figure}, and that of {rival['name']} is {_times(rival[key], best[key])} as large."
    if best["status"] == "pass" != rival["status"]:
        page.verdict("best", f"{best['name']}, the only run that passes: {ratio}", details=parts)
    else:
        page.verdict("best" if rival[key] > _ALIKE * best[key] else "tie", f"{best['name']}: {ratio}", details=parts)


def add_ratios(page: Page, scores: Sequence[Score]) -> None:
    rows = []
    for key in figure_keys(scores):
        if whole := [score for score in scores if not score["part"] and score[key] is not None]:
            best = min(whole, key=lambda score: score[key])
            cells = [(_times(score[key], best[key]), " (a part)" * bool(score["part"])) for score in scores]
            least = ", ".join(score["name"] for score in whole if score[key] == best[key])
            rows.append([FIGURES[key][0], least, *(ratio and ratio + mark for ratio, mark in cells)])
    if rows:
        page.table(["Against the least of the whole runs", "Least", *(score["name"] for score in scores)], rows)
