"""The report's table of slews, and of the hold that follows each."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gyrostat.native import Array
from gyrostat.tools.config.scenario.guidance import SlewSection
from gyrostat.tools.report.digest import Digest
from gyrostat.tools.report.sheet import MAX_ROWS, Sheet
from gyrostat.tools.report.verdict import measure
from gyrostat.tools.run.holds import SETTLING_TIME_CONSTANTS

_HOLD_COLUMNS = {"Settling time (s)": "settling_s", "Hold error (°)": "hold_error_deg"}


def in_holds(run: Digest, t: Array) -> NDArray[np.bool_]:
    """Which of these times the verdict counted as a hold."""
    summary = run.log.summary or {}
    if summary.get("hold_error_deg") is None or summary.get("replay_of"):
        return np.zeros(len(t), dtype=bool)
    pointing_s = np.inf if run.pointing_s is None else run.pointing_s
    after_s = summary["hold_after_s"]
    arrived = (each for each in summary["slews"] if each["arrive_s"] is not None)
    slews = [(each["start_s"], each["arrive_s"] + each.get("hold_after_s", after_s)) for each in arrived]
    starts, holds = np.transpose([(-np.inf, np.inf), *(slews or [(pointing_s, pointing_s + after_s)])])
    held: NDArray[np.bool_] = t >= holds[np.searchsorted(starts, t, side="right") - 1]
    return held


def target_name(run: Digest, slew: SlewSection) -> str:
    if slew.tracks or slew.about is not None:
        return slew.description
    scenario = run.log.scenario
    frame = "the room" if scenario.air_bearing else f"the {scenario.guidance.frame} frame"
    return "roll {}°, pitch {}°, yaw {}° in {}".format(*slew.description.split(", "), frame)


def _hold_cells(hold: dict[str, Any], limit_deg: float | None) -> dict[str, Any]:
    cells = {title: hold.get(key) for title, key in _HOLD_COLUMNS.items()}
    if limit_deg:
        error_deg = hold.get("hold_error_deg")
        verdict = "no hold" if error_deg is None else "pass" if error_deg <= limit_deg else "fail"
        cells[f"Against {limit_deg:g}°"] = verdict
    return cells


def _hold_note(summary: dict[str, Any]) -> str:
    band = f"{summary['settling_band_deg']:g}°" if summary["settling_band_deg"] else "2 % of the slew's angle"
    after = measure(summary["hold_after_s"], "s")
    if any("hold_after_s" in slew for slew in summary["slews"]):
        after = f"{SETTLING_TIME_CONSTANTS:g}/ωₙ, with the bandwidth in force at the slew's start,"
    return (
        f" Settling time runs from the reference's arrival until the error stays within {band}; a dash means that it "
        f"never did. The hold error is the worst from {after} after the arrival."
    )


def add_slews(sheet: Sheet) -> None:
    """A log of release 1, or one that was cut short, has no holds in its summary."""
    run, summary = sheet.run, sheet.run.log.summary or {}
    holds = dict(enumerate(() if summary.get("replay_of") else summary.get("slews") or ()))
    slews, (peaks, lasts), rows = [each.section for each in run.slews], run.slew_errors, []
    flown = np.flatnonzero(np.isfinite(peaks)).tolist()
    worst = sorted(flown, key=lambda at: (holds.get(at, {}).get("hold_error_deg") or 0.0, peaks[at]))[-MAX_ROWS:]
    for at in sorted(worst):
        start_s = holds.get(at, {}).get("start_s") or run.slew_starts[at]
        rows.append({"Slew": at + 1, "Target": target_name(run, slews[at]), "Start (s)": start_s})
        if holds:
            rows[-1]["Arrival (s)"] = holds.get(at, {}).get("arrive_s")
        rows[-1] |= {"Peak error (°)": peaks[at], "Final error (°)": lasts[at]}
        if holds:
            rows[-1] |= _hold_cells(holds.get(at, {}), run.log.scenario.require.hold_error_deg)
    if not rows:
        return
    note = "Each slew's errors count until the next slew."
    note += _hold_note(summary) if holds else ""
    note += f" These are the worst {len(rows)} of {len(flown):,} slews." * (len(rows) < len(flown))
    sheet.heading("Slews")
    sheet.page.table(list(rows[0]), [list(row.values()) for row in rows]).note(note)
