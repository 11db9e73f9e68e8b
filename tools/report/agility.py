"""The report's chart of the shortest slew time against the angle, about each axis."""

import math

import numpy as np

from gyrostat.flight.planning.wording import limits_of
from gyrostat.hal.errors import InputError
from gyrostat.tools.report.pages.plots import Plot
from gyrostat.tools.report.sheet import Sheet
from gyrostat.tools.run.sizing import Agility, agility

WIDEST_DEG, POINTS = 90.0, 91
_QUOTED_DEG = (10.0, 30.0, WIDEST_DEG)


def _row(sheet: Sheet, name: str, case: Agility) -> list[object]:
    units = "All" if case.lost is None else f"{sheet.unit_names[case.lost]} lost"
    limit = limits_of(case.plan, sheet.run.actuators)[0] if case.plan else "no speed will do"
    return [name, units, *case.times_s(np.radians(_QUOTED_DEG)).tolist(), limit]


def add_agility(sheet: Sheet) -> None:
    scenario = sheet.run.log.scenario
    if scenario.control.law == "off" or not scenario.actuators.controls_all_axes():
        return
    try:
        pairs = agility(scenario, math.radians(WIDEST_DEG))
    except InputError:  # a log always gets its report, even if its actuators cannot be planned for
        return
    degrees, plots, rows = WIDEST_DEG * np.linspace(0.0, 1.0, POINTS) ** 2, [], []
    for name, (whole, crippled) in zip(sheet.axis_names, pairs, strict=True):
        plot = Plot(f"Angle about {name} (°)" if len(pairs) > 1 else "Angle (°)", "Shortest time (s)")
        plot.path("All units", degrees, whole.times_s(np.radians(degrees)), color=0)
        rows.append(_row(sheet, name, whole))
        if crippled is not None:
            plot.path("One lost", degrees, crippled.times_s(np.radians(degrees)), color=1, dash="dash")
            rows.append(_row(sheet, name, crippled))
        plots.append(plot)
    note = 'From rest to rest, as guidance.profile = "fastest" would fly a rigid body with the starting momentum.'
    if any(crippled for _, crippled in pairs):
        note += " The lost unit is the one that leaves the least momentum about that axis, in the worse direction."
        note += " Its gimbal is stuck at its starting angle." * bool(sheet.run.actuators.gimbals)
    else:
        note += " No unit can be spared."
    sheet.heading("Agility")
    sheet.page.plot("Slew time against angle", *plots, note=note, columns=len(plots))
    sheet.page.table(["Axis", "Units", *(f"{angle:g}° (s)" for angle in _QUOTED_DEG), "Limited by"], rows)
