"""Writes the report of one log, or the comparison of several."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from gyrostat.tools.logs.reader import Log
from gyrostat.tools.report.actuators import add_actuators, add_momentum
from gyrostat.tools.report.agility import add_agility
from gyrostat.tools.report.attitude import add_attitude, add_estimation, add_vibration
from gyrostat.tools.report.comparison import comparison_page, name_runs
from gyrostat.tools.report.cones import add_cones, cone_quantities
from gyrostat.tools.report.digest import Digest, Source
from gyrostat.tools.report.orbit import add_orbit, orbit_quantities
from gyrostat.tools.report.overview import add_events, begin_page, end_page, score
from gyrostat.tools.report.pages.page import Page
from gyrostat.tools.report.playback.section import add_playback
from gyrostat.tools.report.ranking import part_flown
from gyrostat.tools.report.sensors import add_sensors, sensor_quantities
from gyrostat.tools.report.sheet import Sheet
from gyrostat.tools.report.slews import add_slews
from gyrostat.tools.report.timing import add_timing
from gyrostat.tools.report.torquers import add_torquers, torquer_quantities

_SECTIONS = (
    add_playback,
    add_events,
    add_attitude,
    add_slews,
    add_cones,
    add_orbit,
    add_vibration,
    add_sensors,
    add_estimation,
    add_actuators,
    add_torquers,
    add_momentum,
    add_agility,
    add_timing,
)
SOURCES: tuple[Source, ...] = (
    orbit_quantities,
    sensor_quantities,
    cone_quantities,
    torquer_quantities,
)  # that sections work out for themselves


def run_page(run: Digest) -> Page:
    sheet = Sheet(begin_page(run), run)
    for add in _SECTIONS:
        add(sheet)
    end_page(sheet.page, run.log)
    return sheet.page


def write_report(
    logs: Sequence[Log], path: Path, progress: Callable[[float], None] = lambda ticks: None
) -> list[dict[str, Any]]:
    """Returns each run's name, status and figures."""
    done = 0

    def advance(ticks: int) -> None:
        nonlocal done
        progress(done := done + ticks)

    runs = [Digest(log, advance, SOURCES) for log in logs]
    names = name_runs(logs) if len(logs) > 1 else [logs[0].scenario.name]
    scores = [
        {"name": name, **score(run), "part": part_flown(run, runs)} for name, run in zip(names, runs, strict=True)
    ]
    (comparison_page(runs, scores) if len(runs) > 1 else run_page(runs[0])).write(path)
    return scores
